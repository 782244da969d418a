"""Puts the usual kernels into a wheel as machine code, so that a first run need not compile them."""

import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Precompile(BuildHookInterface):
    """An editable install is left out, since its source will change. A wheel with machine code is for one platform."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or os.environ.get("GPUCD_PRECOMPILE") == "0":
            return
        self._folder = tempfile.TemporaryDirectory()
        command = [sys.executable, "-m", "gpucd.runtime.native.ahead", self._folder.name]
        if subprocess.run(command, cwd=self.root).returncode:
            raise RuntimeError(
                "the kernels did not compile; set GPUCD_PRECOMPILE=0 to leave that to the first run, "
                "or run `make ahead` if you have changed a kernel's arguments"
            )
        build_data["tag"] = f"py3-none-{re.sub(r'[-.]', '_', sysconfig.get_platform())}"
        build_data["pure_python"] = False
        build_data["force_include"][self._folder.name] = "gpucd/runtime/native/shipped"
