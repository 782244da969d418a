"""A study's folder: a file for each finished run, and the tables. See docs/stored-formats.md."""

import contextlib
import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpucd.errors import InputError
from gpucd.results.front import Front
from gpucd.runtime import files
from gpucd.storage import container
from gpucd.studies.summary import as_csv, summarize
from gpucd.studies.trial import Row, Trial


class Folder:
    """A folder that exists and can be written."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def _file(self, key: str) -> Path:
        return self._path / "runs" / f"{key}.json"

    def load(self, trial: Trial) -> Row | None:
        """The outcome of a run, if it was saved."""
        path = next(filter(Path.exists, map(self._file, (trial.key, *trial.former_keys))), self._file(trial.key))
        try:
            stored = json.loads(path.read_bytes())
            container.check_stamp(path, "study", stored)
            return dict(stored["outcome"]) | (self._front(path) if trial.keeps_front else {})
        except FileNotFoundError:
            return None
        except InputError:
            raise
        except (KeyError, OSError, TypeError, ValueError) as error:
            raise container.damaged(path, "study", f"{error}; remove it to run it again") from None

    @staticmethod
    def _front(of_run: Path) -> Row:
        """A run that was stored without its front counts as missing."""
        path = of_run.with_suffix(".npz")
        path.stat()
        header, arrays = container.read(path, "front")
        return {
            "front": Front(
                arrays["labels"], dict(zip(header["scores"], arrays["scores"], strict=True)), header["objectives"]
            )
        }

    def save(self, trial: Trial, outcome: Row) -> None:
        """Keep a finished run."""
        outcome = dict(outcome)
        if front := outcome.pop("front", None):
            header = {"scores": list(front.scores), "objectives": front.objectives}
            arrays = {"labels": front.labels, "scores": np.array(list(front.scores.values()))}
            with _despite_failure():
                container.write(self._file(trial.key).with_suffix(".npz"), "front", header, arrays, compress=True)
        stored = container.stamp("study") | {"run": trial.description, "outcome": outcome}
        _write(self._file(trial.key), json.dumps(stored, indent=1))

    def write_tables(self, frame: pd.DataFrame, baseline: str | None = None) -> None:
        """Every row, and the summary in each format."""
        _write(self._path / "runs.csv", as_csv(frame.drop(columns="front", errors="ignore")))
        for suffix, format in {"md": "markdown", "csv": "csv", "tex": "latex"}.items():
            _write(self._path / f"summary.{suffix}", summarize(frame, format=format, baseline=baseline))


def open_folder(name: Any) -> Folder:
    """Make the folder if need be, and fail now if it cannot be written."""
    path = files.as_path(name)
    try:
        (path / "runs").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {name}: {error.strerror}") from None
    files.check_writable(path / "runs.csv")
    files.check_writable(path / "runs" / "run.json")
    return Folder(path)


def _write(path: Path, text: str) -> None:
    with _despite_failure(), files.atomic(path) as file:
        file.write(text.encode())


@contextlib.contextmanager
def _despite_failure() -> Iterator[None]:
    """A file that cannot be written must not end the study, whose table is returned all the same."""
    try:
        yield
    except OSError as error:
        logging.getLogger("gpucd").warning("%s", error)
