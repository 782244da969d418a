"""A plug-in that skips a test, or a file of tests, if it needs a package that this Python cannot have.

Anywhere else a missing package is a failure, so that no test is left out unseen.
"""

import re
import sys

import pytest

# As the `dev` extra of pyproject.toml leaves them out; anndata comes with scanpy.
_NEEDS = re.compile(r"No module named '(anndata|h5py|infomap|pymoo|scanpy)\b")


def _excused(report):
    if sys.version_info >= (3, 15) and report.failed and (missing := _NEEDS.search(report.longreprtext)):
        reason = f"Skipped: {missing[1]} has no wheels for this Python"
        report.outcome, report.longrepr = "skipped", (report.fspath, 0, reason)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _excused((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _excused((yield))
