"""A study's folder: a file for each finished run, and the tables. See docs/stored-formats.md."""

import json
import logging
from pathlib import Path
from typing import Any

import pandas as pd

from gpucd.errors import InputError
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
            return dict(stored["outcome"])
        except FileNotFoundError:
            return None
        except InputError:
            raise
        except (KeyError, OSError, TypeError, ValueError) as error:
            raise container.damaged(path, "study", f"{error}; remove it to run it again") from None

    def save(self, trial: Trial, outcome: Row) -> None:
        """Keep a finished run."""
        stored = container.stamp("study") | {"run": trial.description, "outcome": outcome}
        _write(self._file(trial.key), json.dumps(stored, indent=1))

    def write_tables(self, frame: pd.DataFrame) -> None:
        """Every row, and the summary in each format."""
        _write(self._path / "runs.csv", as_csv(frame))
        for suffix, format in {"md": "markdown", "csv": "csv", "tex": "latex"}.items():
            _write(self._path / f"summary.{suffix}", summarize(frame, format=format))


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
    """A file that cannot be written must not end the study, whose table is returned all the same."""
    try:
        with files.atomic(path) as file:
            file.write(text.encode())
    except OSError as error:
        logging.getLogger("gpucd").warning("%s", error)
