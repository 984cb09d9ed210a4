import gc
import os
import re
import tempfile
from pathlib import Path

import pytest

import qpf_exact as qpf

MISSING_LIBRARY = re.compile(r"could not import|is not installed")


def forbid_missing_library(report):
    """CI installs every optional library, so there a test that is skipped for want of one fails."""
    if os.environ.get("CI") and report.skipped and isinstance(report.longrepr, tuple):
        reason = report.longrepr[-1]
        if MISSING_LIBRARY.search(reason):
            report.outcome, report.longrepr = "failed", f"CI must run this test. {reason}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return forbid_missing_library((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return forbid_missing_library((yield))


def pytest_collection_modifyitems(items):
    """Put the converters' tests and examples together, so that one worker imports their large libraries."""
    items.sort(key=lambda item: not re.search(r"converters\.(py|md)|read/libraries/", item.nodeid))


@pytest.fixture(autouse=True, scope="module")
def settled_objects():
    """Spare the garbage collector the millions of objects that earlier tests have imported."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def cache_folder(tmp_path_factory, monkeypatch):
    """Each test starts with an empty cache, away from the user's."""
    # mktemp would list all the earlier tests' folders to find a free number.
    folder = Path(tempfile.mkdtemp(prefix="cache-", dir=tmp_path_factory.getbasetemp()))
    monkeypatch.setenv("QPF_CACHE_DIR", str(folder))
    return folder


@pytest.fixture
def load(tmp_path):
    """A function that loads a model file with the given text."""

    def read(text, **options):
        (tmp_path / "model.toml").write_text(text)
        return qpf.load_model(tmp_path / "model.toml", **options)

    return read
