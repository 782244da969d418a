import io
import json
import os
import subprocess
import sys

import networkx as nx
import pytest

import gpucd
from gpucd.cli import main

TRIANGLES = "a b\nb c\nc a\nc d\nd e\ne f\nf d\n"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.txt").write_text(TRIANGLES)
    (tmp_path / "truth.txt").write_text("a b c\nd e f\n")

    def run(line, status=0):
        assert main(line.split()) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in line and out else err if status else out

    return run


def test_detect_reports_and_writes(run, tmp_path, backend):
    line = f"detect g.txt --seed 5 --backend {backend} --truth truth.txt --out p.csv --out p.gexf --save r.npz --json"
    report = run(line)
    expected = {"method": "memetic", "backend": backend, "seed": 5, "n_nodes": 6, "n_edges": 7, "n_communities": 2}
    assert report.items() >= expected.items()
    assert (report["scores"]["modularity"], report["agreement"]["nmi"]) == (pytest.approx(5 / 14), 1)
    assert (tmp_path / "p.csv").read_text() == "node,community\na,0\nb,0\nc,0\nd,1\ne,1\nf,1\n"
    assert gpucd.load("r.npz").scores == report["scores"]
    assert "NMI 1.0000" in run("detect p.gexf --truth-attr community")


def test_detect_takes_the_methods_parameters(run):
    report = run("detect karate --method moead --objectives kkm,ratio_cut --set migration=0.5 --generations 2 --json")
    assert report["parameters"].items() >= {"objectives": ["kkm", "ratio_cut"], "migration": 0.5}.items()
    report = run("detect karate --objective modularity --initial karate --time-limit 60 --patience 9 --json")
    assert (round(report["scores"]["modularity"], 5), report["stop_reason"]) == (0.41979, "stalled")


def test_evaluate_scores_each_file(run, write):
    write("one.txt", "1 1 1 1 1 1")
    report = run("evaluate g.txt truth.txt one.txt --objectives modularity,nra --resolution 2 --json")
    expected = nx.community.modularity(nx.parse_edgelist(TRIANGLES.splitlines()), ["abc", "def"], resolution=2)
    assert [one["scores"]["modularity"] for one in report["partitions"]] == pytest.approx([expected, -1])
    assert run("evaluate karate karate --truth karate").split()[1:3] == ["modularity", "0.371466"]


def test_info_reads_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"from,to,weight\nx,y,2\ny,y,1\n")))
    expected = {"format": "csv", "n_nodes": 2, "n_edges": 2, "n_self_loops": 1, "weighted": True}
    assert run("info - --json").items() >= expected.items()
    assert "edges 78" in " ".join(run("info karate").split())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("detect nowhere.csv", "nowhere.csv"),
        ("detect g.txt --method louvain", "choose from"),
        ("detect g.txt --seed many", "--seed"),
        ("detect g.txt --set speed=9", "unknown parameter 'speed'"),
        ("detect g.txt --out missing/p.csv", "does not exist"),
        ("detect g.txt --out p.xlsx", "gexf"),
        ("detect g.txt --save g.txt", "also reads"),
        ("detect g.txt --plot p.doc", "png"),
        ("detect karate --truth truth.txt", "not in the graph"),
        ("info g.txt --weight 3 --unweighted", "contradict"),
        ("study g.txt --out s --methods moead:migration=3", "migration"),
    ],
)
def test_bad_input_exits_with_2_before_any_search(run, monkeypatch, line, cause):
    monkeypatch.setattr("gpucd.loop._evolve", None)
    assert cause in run(line, 2)


def test_a_missing_extra_gives_its_command(run, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("gpucd.plot")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert 'pip install ".[plot]"' in run("detect karate --plot p.png", 2)


@pytest.mark.parametrize(("terminal", "flags", "shown"), [(True, [], True), (True, ["-q"], False), (False, [], False)])
def test_the_bar_is_for_terminals(capsys, monkeypatch, terminal, flags, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    main(["detect", "karate", *flags])
    assert ("generations" in capsys.readouterr().err) == shown


def test_a_study_says_that_a_run_failed(run, tmp_path):
    line = "study g.txt karate --methods memetic moga-net:population=4,1000000000 --seeds 2 --out s --plot s.png --json"
    report = run(line + " --truth truth.txt karate", 1)
    assert (report["n_runs"], report["n_failed"]) == (12, 4)
    assert {path.name for path in (tmp_path / "s").iterdir()} == {
        "runs",
        "runs.csv",
        *(f"summary.{x}" for x in ("csv", "md", "tex")),
    }
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_output_survives_a_narrow_encoding(encoding):
    command = [sys.executable, "-m", "gpucd", "detect", "--help"]
    out = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert b"Modularity density's" in out
