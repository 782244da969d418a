"""Running the examples of a page of the manual."""

import re
import shlex
import sys
import types
from pathlib import Path

from gpucd.cli import main

ROOT = Path(__file__).parent.parent
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_examples(text, monkeypatch):
    """In order, and in one module. Of a `make` command, only the target is looked for."""
    monkeypatch.setitem(sys.modules, "example", module := types.ModuleType("example"))
    for language, code in EXAMPLE.findall(text):
        if language == "python":
            exec(code, vars(module))
            continue
        for program, *words in (shlex.split(line, comments=True) for line in code.splitlines()):
            if program == "make":
                assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text("utf-8")
            else:
                assert (program, main(words)) == ("gpucd", 0)
