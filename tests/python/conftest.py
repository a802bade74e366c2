"""Tests of the installed package, which `tests/interop/test_wheel.py` runs."""

import subprocess
import sys
from pathlib import Path

import pytest


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::fmuloop.FmuloopWarning")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs the command that the wheel has installed."""

    def run(*arguments, status=0):
        program = Path(sys.executable).with_name("fmuloop")
        done = subprocess.run([program, *arguments], capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout if status == 0 else done.stderr

    return run
