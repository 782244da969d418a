import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import gpucd
from gpucd.cli import main

QUICK = ["detect", "karate", "--method=moga-net", "--generations=2", "--backend=numpy", "--seed=0"]


@pytest.mark.slow
@pytest.mark.posix
@pytest.mark.parametrize("mode", ["a", "w"])
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/stderr", "/dev/fd/1", "link.csv"])
def test_a_log_behind_a_descriptor_stays_whole(tmp_path, name, mode):
    (tmp_path / "link.csv").symlink_to("/dev/stdout")
    with open(tmp_path / "log", mode) as log:
        print("before", file=log, flush=True)
        command = [sys.executable, "-m", "gpucd", *QUICK, "--drop-attributes", "-o", name]
        subprocess.run(command, stdout=log, stderr=log, cwd=tmp_path, check=True)
        print("after", file=log)
    lines = (tmp_path / "log").read_text().splitlines()
    assert [lines[0], lines[1], lines[-1]] == ["before", "node,community", "after"]
    assert [line.split(",")[0] for line in lines[2:36]] == list(map(str, range(34)))
    assert "in 34 nodes" in lines[36]


@pytest.mark.posix
def test_a_result_saved_to_a_descriptor_that_appends_opens(tmp_path, karate):
    result = gpucd.detect(karate, "moga-net", generations=1, backend="numpy")
    with open(tmp_path / "result.npz", "ab") as file:
        result.save(f"/dev/fd/{file.fileno()}")
    assert gpucd.load(tmp_path / "result.npz").membership == result.membership


@pytest.fixture
def held_open(tmp_path, monkeypatch):
    """Files named held.*, and a study's runs.csv, cannot be replaced, as on Windows while Excel shows them."""
    replace = os.replace

    def refusing(source, target):
        if Path(target).stem in ("held", "runs"):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "replace", refusing)
    Path("held.csv").write_text("old")


@pytest.mark.usefixtures("held_open")
class TestAFileThatCannotBeReplaced:
    def test_the_command_keeps_it_beside_and_writes_the_rest(self, capsys):
        Path("held.new.csv").write_text("the user's own")
        assert main([*QUICK, "--save=held.npz", "-oheld.csv", "-oother.csv"]) == 1
        assert [Path(name).read_text() for name in ("held.csv", "held.new.csv")] == ["old", "the user's own"]
        assert Path("held.new2.csv").read_text() == Path("other.csv").read_text()
        assert len(gpucd.load("held.new.npz").labels) == 34
        assert str(Path("held.new2.csv").resolve()) in capsys.readouterr().err

    def test_write_says_where_even_if_nothing_can_be_renamed(self, karate, monkeypatch):
        result = gpucd.detect(karate, "moga-net", generations=1, backend="numpy")
        monkeypatch.setattr(Path, "rename", lambda *_: os.replace("", "held"))
        with pytest.raises(OSError, match="The new file is ") as caught:
            result.write("held.csv")
        assert pd.read_csv(str(caught.value).split("The new file is ")[1])["community"].tolist() == list(result.labels)

    def test_a_search_goes_on_and_keeps_its_last_checkpoint(self, karate, caplog):
        options = {"generations": 3, "backend": "numpy"}
        result = gpucd.detect(karate, "moga-net", checkpoint="held.npz", **options)
        (kept,) = Path().glob("held.new*.npz")
        assert kept.name in caplog.messages[-1]
        assert gpucd.detect(karate, "moga-net", checkpoint=kept, **options).seed == result.seed

    def test_a_study_returns_its_rows_and_writes_its_other_tables(self, karate, caplog):
        runs = gpucd.study(karate, {"moga-net": {"generations": 1}}, 2, out="study", backend="numpy")
        assert len(runs) == len(pd.read_csv("study/runs.new.csv")) == 2
        assert Path("study/summary.md").exists() and "runs.new.csv" in caplog.text
