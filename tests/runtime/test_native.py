"""Kernels as machine code: how arguments reach them, and that stored code is used only where it is right."""

import os
import platform
import random
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import gpucd
from gpucd.runtime.jit import kernel
from gpucd.runtime.native import store

TWICE = "import sys; from twice import twice; print(twice(0.25), twice(3), 'numba' in sys.modules)"
COMPILED, LOADED = ["0.5", "6", "True"], ["0.5", "6", "False"]


class Pair(NamedTuple):
    values: np.ndarray
    factor: float


@kernel
def weighted_sum(pair, extra, key):
    total = 0.0
    for row in range(pair.values.shape[0]):
        for column in range(pair.values.shape[1]):
            total += pair.values[row, column] * (1 + row) * pair.factor
    return total + (0 if extra is None else extra), (key >> np.uint64(60), total > 0)


def test_each_kind_of_argument_gets_code_of_its_own():
    grid, key = np.arange(-2, 10).reshape(3, 4), np.uint64(2**64 - 1)
    grid.flags.writeable = False
    arrays = [grid, grid.T, grid[:, ::2], grid.astype(np.int8), grid.astype(np.uint8), grid / 2, grid[:0]]
    for values in arrays * 2:
        for extra in None, np.int32(3):
            total = (values.sum(axis=1) * np.arange(1, len(values) + 1)).sum() * 0.5
            assert weighted_sum(Pair(values, 0.5), extra, key) == (total + (extra or 0), (15, total > 0))
    with pytest.raises(TypeError, match="cannot take"):
        weighted_sum(Pair(grid.astype(grid.dtype.newbyteorder()), 0.5), None, key)
    with pytest.raises(OverflowError):
        weighted_sum(Pair(grid, 0.5), 2**64, key)


def test_an_old_numba_runs_what_is_compiled_and_refuses_to_compile(monkeypatch):
    pair, key = Pair(np.ones((1, 1)), 2.0), np.uint64(0)
    weighted_sum(pair, None, key)
    monkeypatch.setattr("numba.__version__", "0.61.2")
    monkeypatch.setattr(store, "find", lambda *_: None)
    assert weighted_sum(pair, None, key)[0] == 2
    with pytest.raises(gpucd.BackendError, match=r"takes Numba 0\.62 or later, and 0\.61\.2 is installed"):
        weighted_sum(pair, np.int16(1), key)


def test_a_call_keeps_no_reference():
    pair, key = Pair(np.ones((2, 2)), 1.0), np.uint64(5)
    weighted_sum(pair, None, key)
    before = [sys.getrefcount(one) for one in (pair, pair.values, key)]
    for _ in range(100):
        weighted_sum(pair, None, key)
    assert [sys.getrefcount(one) for one in (pair, pair.values, key)] == before


@pytest.fixture
def run(tmp_path):
    """Runs a script with a cache of its own, and returns the words that it prints."""
    (tmp_path / "twice.py").write_text("from gpucd.runtime.jit import kernel\n@kernel\ndef twice(x): return 2 * x")

    def run(script, **variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True).split()

    return run


def cached(tmp_path):
    return sorted(tmp_path.rglob("*.bin"))


def copy_of_package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__", "shipped")
    return shutil.copytree(Path(gpucd.__file__).parent, tmp_path / "gpucd", ignore=ignored)


@pytest.mark.slow
def test_code_for_other_types_is_not_used(run, tmp_path):
    assert [run(TWICE), run(TWICE)] == [COMPILED, LOADED]
    shutil.copy(*cached(tmp_path))
    assert [run(TWICE), run(TWICE)] == [COMPILED, LOADED]


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it names x86 processors")
def test_code_for_another_processor_is_not_used(run, tmp_path):
    run(TWICE)
    ours = cached(tmp_path)
    assert run(TWICE, NUMBA_CPU_NAME="nehalem", NUMBA_CPU_FEATURES="") == COMPILED
    for theirs, own in zip(sorted(set(cached(tmp_path)) - set(ours)), ours, strict=True):
        shutil.copy(theirs, own)
    assert [run(TWICE), run(TWICE)] == [COMPILED, LOADED]


@pytest.mark.skipif("generic" in store.TARGETS, reason="it names x86 processors")
@pytest.mark.parametrize(
    ("lacking", "narrow", "wide"), [("", b"v3", b"v4"), ("avx512vl", b"v3", b"v3"), ("bmi2", None, None)]
)
def test_shipped_code_needs_every_feature_of_its_level(monkeypatch, tmp_path, lacking, narrow, wide):
    features = (f"{'-+'[name != lacking]}{name}" for name in " ".join(store.TARGETS.values()).split())
    monkeypatch.setattr(store, "processor", lambda given=",".join(features): ("some", given))  # noqa: B008
    monkeypatch.setattr(store, "SHIPPED", tmp_path)
    for level in store.TARGETS:
        store.write(store.Code("name", level[-2:].encode()), tmp_path, level)
    assert [getattr(store.find("name", is_wide), "content", None) for is_wide in (False, True)] == [narrow, wide]


@pytest.mark.slow
def test_a_constant_from_another_module_is_never_stale(run, tmp_path):
    package = copy_of_package(tmp_path)
    (package / "near.py").write_text("from gpucd.far import (\n    FACTOR,\n)\n")
    (tmp_path / "twice.py").write_text(
        "from gpucd.near import FACTOR\nfrom gpucd.runtime.jit import kernel\n@kernel\ndef twice(x): return FACTOR * x"
    )
    for factor, expected in (2, COMPILED), (2, LOADED), (10, ["2.5", "30", "True"]):
        (package / "far.py").write_text(f"FACTOR = {factor}\n")
        assert run(TWICE) == expected


@pytest.mark.slow
def test_a_process_that_holds_older_source_stores_nothing_stale(run, tmp_path):
    run("import pathlib, time, twice; time.sleep(0.05); path = pathlib.Path('twice.py')\n"
        f"path.write_text(path.read_text().replace('2 * x', '10 * x'))\n{TWICE}")  # fmt: skip
    assert run(TWICE) == ["2.5", "30", "True"]


@pytest.mark.slow
def test_damage_to_a_file_costs_only_a_compilation(run, tmp_path):
    run(TWICE)
    damages = [
        lambda content, place: b"",
        lambda content, place: content[:place],
        lambda content, place: content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :],
        lambda content, place: content[:place].ljust(len(content), b"\0"),
    ]
    for damage, path in zip(damages, cached(tmp_path) * 2, strict=True):
        content = path.read_bytes()
        path.write_bytes(damage(content, random.Random(0).randrange(len(content) // 2)))
        assert run(TWICE) == COMPILED
    assert run(TWICE) == LOADED


@pytest.mark.slow
def test_it_works_with_nowhere_to_keep_its_cache(tmp_path):
    """Files stand where the folders would go, which stops even a superuser."""
    for folder in copy_of_package(tmp_path), *(path for path in tmp_path.rglob("gpucd/**/*") if path.is_dir()):
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    environment = {"HOME": str(tmp_path / "home"), "PATH": os.environ["PATH"]}
    script = "import gpucd; print(gpucd.__file__, gpucd.evaluate([(0, 1)], [0, 1], 'modularity', 'cpu')['modularity'])"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.split() == [str(tmp_path / "gpucd" / "__init__.py"), "[-0.5]"], done.stderr
    assert "compiling" in done.stderr
