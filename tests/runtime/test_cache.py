import os
import platform
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gpucd

TWICE = "from twice import twice; print(twice(0.25), twice(3), sum(twice.stats.cache_hits.values()))"


@pytest.fixture
def run(tmp_path):
    """Runs a script with a cache of its own, and returns the words that it prints."""
    (tmp_path / "twice.py").write_text("from gpucd.runtime.jit import kernel\ntwice = kernel(lambda x: 2 * x)")

    def run(script, **variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True).split()

    return run


def cached(tmp_path):
    return sorted(path for path in (tmp_path / "cache").rglob("*") if path.is_file())


def test_code_for_other_types_is_not_used(run, tmp_path):
    assert [run(TWICE), run(TWICE)] == [["0.5", "6", "0"], ["0.5", "6", "2"]]
    shutil.copy(*cached(tmp_path))
    assert run(TWICE) == ["0.5", "6", "1"]


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it names an x86 processor")
def test_code_for_another_processor_is_not_used(run, tmp_path):
    script = "from twice import twice; print(twice(3), len(twice.stats.cache_hits))"
    run(script)
    (ours,) = tmp_path.rglob("*.nbc")
    assert run(script, NUMBA_CPU_NAME="nehalem", NUMBA_CPU_FEATURES="") == ["6", "0"]
    (theirs,) = set(tmp_path.rglob("*.nbc")) - {ours}
    shutil.copy(theirs, ours)  # what a race between the two machines could leave
    assert [run(script), run(script)] == [["6", "0"], ["6", "1"]]


def test_damage_to_any_file_costs_only_a_compilation(run, tmp_path):
    script = (
        "import gpucd; result = gpucd.detect(gpucd.datasets.karate().graph, 'moga-net', backend='cpu', seed=0,"
        " generations=2); print(*result.labels, *result.scores.values())"
    )
    expected, chance = run(script), random.Random(0)
    damages = [
        lambda content, place: b"",
        lambda content, place: content[:place],
        lambda content, place: content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :],
        lambda content, place: content[:place].ljust(len(content), b"\0"),
    ]
    assert len(cached(tmp_path)) >= len(damages)
    for number, path in enumerate(cached(tmp_path)):
        content = path.read_bytes()
        path.write_bytes(damaged := damages[number % len(damages)](content, chance.randrange(len(content))))
        assert run(script) == expected, path.name
        assert path.read_bytes() != damaged


@pytest.mark.parametrize("name", ["_load_overload", "_cache_file"])
def test_a_numba_that_is_arranged_otherwise_gives_plain_caching(run, tmp_path, name):
    rearranged = (
        "import inspect, re; from numba.core import caching, dispatcher\n"
        f"exec(re.sub(r'\\b{name}\\b', 'renamed', inspect.getsource(caching)), vars(caching))\n"
        "dispatcher.FunctionCache = caching.FunctionCache\n"
    )
    assert [run(rearranged + TWICE), run(rearranged + TWICE)] == [["0.5", "6", "0"], ["0.5", "6", "2"]]
    assert list(tmp_path.rglob("*.nbi"))


def test_it_works_with_nowhere_to_keep_its_cache(tmp_path):
    """Files stand where the folders would go, which stops even a superuser."""
    shutil.copytree(Path(gpucd.__file__).parent, tmp_path / "gpucd", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path for path in tmp_path.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    environment = {"HOME": str(tmp_path / "home"), "PATH": os.environ["PATH"]}
    script = "import gpucd; print(gpucd.__file__, gpucd.evaluate([(0, 1)], [0, 1], 'modularity', 'cpu')['modularity'])"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.split() == [str(tmp_path / "gpucd" / "__init__.py"), "[-0.5]"], done.stderr
    assert "compiling" in done.stderr
