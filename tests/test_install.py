import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from gpucd.runtime.native import store

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A wheel, unpacked."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def run(site, home, script):
    environment = {"PYTHONPATH": os.pathsep.join(map(str, [site, ROOT / "tests"])), "HOME": str(home)}
    if os.name == "nt":  # where Python cannot do without these
        environment |= {"USERPROFILE": str(home), "SYSTEMROOT": os.environ["SYSTEMROOT"]}
    return subprocess.check_output([sys.executable, "-c", script], cwd=home, env=environment, text=True)


@pytest.mark.slow
def test_the_wheel_has_the_kernels_and_runs_outside_the_checkout(site, tmp_path):
    names = [path.relative_to(site).as_posix() for path in site.rglob("*")]
    assert {Path(name).name for name in names if name.endswith((".cu", ".cuh"))} == {
        path.name for path in ROOT.glob("kernels/*.cu*")
    }
    assert all(name.startswith("gpucd") and len(name) <= 130 for name in names)  # half of a path on Windows
    assert not next(site.parent.glob("*.whl")).name.endswith("-any.whl")
    script = """
from gpucd.backends.cuda import sources
from gpucd.cli import main
print(sources.__file__, len(sources.signatures()) > 20)
main(["detect", "karate", "--method", "ne-net", "--backend", "numpy"])"""
    out = run(site, tmp_path, script)
    assert out.startswith(f"{site / 'gpucd' / 'backends' / 'cuda' / 'sources.py'} True")
    assert "communities in 34 nodes" in out


@pytest.mark.slow
@pytest.mark.skipif(not store.targets(), reason="wheels have no machine code for this processor")
def test_first_calls_compile_nothing_and_store_nothing(site, tmp_path):
    script = """
import sys, first_calls
first_calls.call_all([1000, 20_000])
print("numba" in sys.modules)"""
    assert run(site, tmp_path, script).split()[-1] == "False", "run `make ahead`"
    assert not list(tmp_path.iterdir()) and not list(site.rglob("__pycache__/kernels"))


@pytest.mark.skipif(not store.targets(), reason="wheels have no machine code for this processor")
@pytest.mark.parametrize("text", ["0 1\n1 2\n2 0\n2 3\n", "source,target,weight\nAnn,Bo,1.5\nBo,Cy,2\nCy,Di,1\n"])
def test_an_edge_list_becomes_a_csv_file_without_the_large_libraries(site, tmp_path, text):
    (tmp_path / "edges.txt").write_text(text)
    script = """
import sys
from gpucd.cli import main
main(["detect", "edges.txt", "--out", "out.csv"])
print(*sys.modules)"""
    loaded = set(run(site, tmp_path, script).split())
    assert not loaded & {"pandas", "networkx", "numba", "scipy.sparse", "scipy.special", "scipy.stats", "matplotlib"}
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 5


def test_shipped_code_gives_the_answer_of_code_compiled_here(site, tmp_path):
    script = """
import gpucd, first_calls
result = gpucd.detect(first_calls.planted(20_000), seed=0)
print(hash(tuple(result.front.labels.ravel().tolist())), result.scores)"""
    unshipped = "from gpucd.runtime.native import store; store.SHIPPED /= 'nothing'"
    assert run(site, tmp_path, script) == run(ROOT, tmp_path, unshipped + script)
