"""Budgets, kept fronts, their indicators, and rank tests."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.indicators.hv import HV
from pymoo.indicators.igd import IGD
from scipy.stats import mannwhitneyu

import gpucd
from gpucd import InputError, metrics
from gpucd.cli import main
from tests.helpers import assert_same_result

METHODS = [(name, {"population": 10}) for name in ("moga-net", "moead")]


@pytest.mark.parametrize("method", ["moga-net", "moead", "mopio", "apmoea", "ne-net", "memetic"])
def test_a_budget_is_used_and_not_passed(method, karate):
    size = {} if method == "memetic" else {"population": 10}
    result = gpucd.detect(karate, method, seed=0, evaluations=400, **size)
    assert 340 < result.evaluations <= 400


def test_the_count_is_of_the_rows_that_were_scored(karate, tmp_path):
    seen = []

    def counted(sums):
        seen.append(len(sums.size))
        return sums.size.max(axis=1)

    options = {"objectives": [counted, "intra"], "population": 10, "seed": 0, "evaluations": 95}
    whole = gpucd.detect(karate, "moead", **options)
    assert whole.evaluations == sum(seen[:-1]) == 90  # the last call scores the front for the result
    options["checkpoint"] = tmp_path / "state"
    gpucd.detect(karate, "moead", callback=lambda record: record["generation"] == 3, **options)
    resumed = gpucd.detect(karate, "moead", **options)
    assert_same_result(resumed, whole)
    resumed.save(tmp_path / "result.npz")
    assert gpucd.load(tmp_path / "result.npz").evaluations == 90


def test_the_indicators_of_a_study_equal_pymoo_s(karate):
    runs = gpucd.study(
        {"karate": karate}, METHODS, 2, evaluations=100, keep_fronts=True, objectives=["nra", "surprise"]
    )
    costs = [gpucd.Evaluator(karate, ["nra", "surprise"]).costs(front.labels) for front in runs["front"]]
    costs = [one[gpucd.selection.ranks(one) == 0] for one in costs]
    best = np.unique(np.concatenate(costs), axis=0)
    best = best[gpucd.selection.ranks(best) == 0]
    reference, *scaled = ((one - best.min(axis=0)) / np.ptp(best, axis=0) for one in (best, *costs))
    np.testing.assert_allclose(runs["hypervolume"], [HV(ref_point=[1.1, 1.1])(one) for one in scaled])
    np.testing.assert_allclose(runs["igd"], [IGD(reference)(one) for one in scaled])


def test_stored_fronts_open(karate, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "stored" / "study-1-front-1", tmp_path / "runs")
    monkeypatch.setattr("gpucd.studies.trial.detect", None)  # so nothing can run again
    runs = gpucd.study({"karate": karate}, METHODS[:1], 1, evaluations=100, keep_fronts=True, out=tmp_path)
    (front,) = runs["front"]
    assert front.objectives == {"community_score": True, "community_fitness": True}
    np.testing.assert_allclose(front.scores["modularity"], gpucd.evaluate(karate, front.labels)["modularity"])


def test_runs_that_were_stored_without_fronts_are_done_again(karate, tmp_path):
    plain = gpucd.study({"karate": karate}, METHODS, 1, evaluations=50, out=tmp_path)
    kept = gpucd.study({"karate": karate}, METHODS, 1, evaluations=50, out=tmp_path, keep_fronts=True)
    assert kept["modularity"].equals(plain["modularity"])
    assert all(len(front) for front in kept["front"])


def test_hypervolume_knows_what_a_user_maximises(karate, caplog):
    own = gpucd.Objective("largest", lambda sums: sums.size.max(axis=1), maximize=True)
    scores = gpucd.evaluate(karate, [np.zeros(34, int), np.arange(34) % 2], [own, "inter"])
    expected = 34 * 1 + 17 * (1 - scores["inter"][1])
    assert metrics.hypervolume(scores, [0, 2]) == pytest.approx(expected)
    assert metrics.hypervolume(dict(scores), [0, 2], objectives=[own, "inter"]) == pytest.approx(expected)
    assert "minimised" not in caplog.text
    metrics.hypervolume(dict(scores), [0, 2])
    assert "'largest' is taken to be minimised" in caplog.text


def made_up_runs():
    values = {"base": np.arange(8.0), "high": np.arange(8.0) + 20, "low": np.arange(8.0) - 5, "same": np.arange(8.0)}
    rows = [(method, value) for method, sample in values.items() for value in sample]
    frame = pd.DataFrame(rows, columns=["method", "modularity"])
    return values, frame.assign(graph="g", parameters="", error=None, igd=frame["modularity"])


def test_rank_tests_are_corrected_and_know_the_direction():
    values, runs = made_up_runs()
    table = gpucd.summarize(runs, baseline="base").set_index("method")
    raw = [mannwhitneyu(values[name], values["base"]).pvalue for name in ("high", "low", "same")]
    np.testing.assert_allclose(table["modularity p"][1:], np.multiply(raw, [3, 2, 1]))
    assert table["modularity verdict"].tolist() == ["", "+", "-", "≈"]
    assert table["igd verdict"].tolist() == ["", "-", "+", "≈"]
    latex = gpucd.summarize(runs, ["modularity"], baseline="base", format="latex")
    assert r"3.5000 $\pm$ 2.4495 $\approx$" in latex
    assert latex.isascii()
    with pytest.raises(InputError, match="not among the runs"):
        gpucd.summarize(runs, baseline="other")


def test_the_command_writes_the_paper_s_table(tmp_path):
    command = ["study", "karate", "--methods", "moga-net", "moead", "--seeds", "2", "--evaluations", "600"]
    assert main([*command, "--keep-fronts", "--baseline", "moead", "--out", str(tmp_path)]) == 0
    assert r"\approx" in (tmp_path / "summary.tex").read_text()
    assert pd.read_csv(tmp_path / "runs.csv")["hypervolume"].between(0, 1.21).all()
    assert main([*command, "--baseline", "mopio", "--out", str(tmp_path / "never")]) == 2
    assert not list(tmp_path.glob("never/runs/*"))
