"""Running a study's trials on dask.distributed."""

import uuid
from collections.abc import Generator
from typing import Any

from gpucd.studies.trial import Row, Subject, Trial, failure, perform
from gpucd.workers import cluster


def _perform_here(trial: Trial, shelf: str) -> Row:
    return perform(trial, cluster.from_shelf(shelf)[trial.graph])


def distribute(
    client: Any, trials: list[Trial], subjects: dict[str, Subject]
) -> Generator[tuple[Trial, Row], None, None]:
    """Each trial with its outcome, as they finish. Dask runs again what a lost worker had begun."""
    cluster.check_client(client)
    if not trials:
        return
    futures: dict[Any, Trial] = {}
    with cluster.Shelved(client, {trial.graph: subjects[trial.graph] for trial in trials}, futures) as shelf:
        for trial in trials:
            key = f"{trial.method.name}-{uuid.uuid4().hex}"
            futures[client.submit(_perform_here, trial, shelf.name, key=key)] = trial
        for future in cluster.distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # such as a run that killed each worker that tried it
                outcome = failure(error)
            yield futures.pop(future), outcome
