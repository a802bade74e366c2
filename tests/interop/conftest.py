import os
import sys
from pathlib import Path

import pytest
from support import fmuloop


@pytest.fixture(scope="session")
def fmus(tmp_path_factory):
    """A folder with every built-in FMU."""
    folder = tmp_path_factory.mktemp("fmus")
    fmuloop("export", "--all", "-o", folder)
    return folder


@pytest.fixture(scope="session")
def fmus3(tmp_path_factory):
    """The same in FMI 3."""
    folder = tmp_path_factory.mktemp("fmus3")
    fmuloop("export", "--all", "--fmi=3", "-o", folder)
    return folder


@pytest.fixture
def activated(tmp_path, monkeypatch):
    """The program finds this Python on its PATH, and has an empty cache of binaries."""
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
