import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_wheel_has_the_kernels_and_runs_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        names = wheel.namelist()
    assert {Path(name).name for name in names if name.endswith((".cu", ".cuh"))} == {
        path.name for path in ROOT.glob("kernels/*.cu*")
    }
    assert all(name.startswith("gpucd") for name in names)
    script = """
from gpucd.backends.cuda import sources
from gpucd.cli import main
print(sources.__file__, len(sources.signatures()) > 20)
main(["detect", "karate", "--method", "ne-net", "--backend", "numpy"])"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    out = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert out.startswith(f"{tmp_path / 'site' / 'gpucd' / 'backends' / 'cuda' / 'sources.py'} True")
    assert "communities in 34 nodes" in out
