"""Once a search has ended, no signal and no failed output costs the other outputs."""

import errno
import io
import os
import signal

import pandas as pd
import pytest

import gpucd
from gpucd.cli import main
from gpucd.results.result import Result

COMMAND = "detect", "karate", "--seed", "0", "--out", "a.csv", "--out", "b.json", "--save", "r.npz"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def _usual_handlers():
    before = signal.signal(signal.SIGINT, signal.default_int_handler), signal.signal(signal.SIGTERM, signal.SIG_DFL)
    yield
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    signal.signal(signal.SIGINT, before[0]), signal.signal(signal.SIGTERM, before[1])


@pytest.mark.usefixtures("_usual_handlers")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("step", ["select", "hierarchy", "save"])
def test_signals_after_the_search(monkeypatch, number, step):
    usual = getattr(Result, step)

    def disturbed(*arguments, **options):
        monkeypatch.setattr(Result, step, usual)
        signal.raise_signal(number)
        signal.raise_signal(number)
        return usual(*arguments, **options)

    monkeypatch.setattr(Result, step, disturbed)
    assert main([*COMMAND, "--hierarchy", "--select", "modularity"]) == 128 + number
    written = pd.read_csv("a.csv")
    assert (
        written["community"].tolist()
        == gpucd.load("r.npz").labels.tolist()
        == gpucd.read_partition("b.json", "karate").tolist()
    )
    assert (len(written.columns) == 2) == (step == "hierarchy")


def fill_the_disk_for(monkeypatch, name):
    def sync(descriptor):
        if any(draft.startswith(f".{name}") for draft in os.listdir()):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)


@pytest.mark.parametrize("name", ["r.npz", "a.csv", "b.json"])
def test_a_full_disk_costs_only_its_own_file(monkeypatch, capsys, name):
    fill_the_disk_for(monkeypatch, name)
    assert main(COMMAND) == 1
    assert set(os.listdir()) == {"r.npz", "a.csv", "b.json"} - {name}
    assert f"No space left on device: '{name}'" in capsys.readouterr().err


def test_a_checkpoint_that_cannot_be_written_does_not_end_the_search(monkeypatch, capsys):
    fill_the_disk_for(monkeypatch, "state.npz")
    assert main([*COMMAND, "--checkpoint", "state.npz", "--generations", "3"]) == 0
    assert gpucd.load("r.npz").stop_reason != "signal"
    assert capsys.readouterr().err.count("state.npz") == 1


def test_a_hierarchy_that_fails_leaves_the_partition(monkeypatch, capsys):
    monkeypatch.setattr(Result, "hierarchy", lambda *_, **__: [0] * 2**62)
    assert main([*COMMAND, "--hierarchy"]) == 1
    assert len(pd.read_csv("a.csv")) == 34 and "the hierarchy failed: MemoryError" in capsys.readouterr().err


def test_a_dash_is_standard_output(capsys):
    assert main(["detect", "karate", "--seed", "0", "--out", "-"]) == 0
    out, err = capsys.readouterr()
    assert pd.read_csv(io.StringIO(out))["community"].tolist() == gpucd.detect("karate", seed=0).labels.tolist()
    assert "modularity" in err and not os.listdir()
    for flags in ["--out", "-", "--json"], ["--checkpoint", "-"], ["--out", "-", "--save", "-"]:
        assert main(["detect", "karate", *flags]) == 2


DAYS = pd.Series(pd.date_range("2020-01-01", periods=6, freq="20D"))
LAYERS = {
    "periods": DAYS.dt.to_period("M"),
    "weeks": DAYS.dt.to_period("W"),
    "intervals": pd.cut(pd.Series(range(6)), 3),
    "intervals of dates": pd.cut(DAYS, 2),
    "durations": DAYS - DAYS[0],
    "times": (DAYS + pd.to_timedelta(range(6), "h")).dt.time,
}


@pytest.mark.parametrize("name", LAYERS)
def test_pandas_layers_are_saved(name):
    table = pd.DataFrame({"source": list("aabbcc"), "target": list("bcccaa"), "when": LAYERS[name]})
    result = gpucd.detect(table, "leiden", layer="when", coupling="ordinal")
    result.save("r.npz")
    loaded = gpucd.load("r.npz", result.graph)
    assert (loaded.kind.layers, loaded.membership) == (result.kind.layers, result.membership)
