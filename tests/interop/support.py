"""Runs the program under test."""

import io
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
# A copy, since the tests of installing build over the original.
PROGRAM = Path(shutil.copy(TARGET / "debug" / "fmuloop", TARGET / "fmuloop-under-test"))


def execute(*command, **options):
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{words}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def fmuloop(*arguments, **options):
    return execute(PROGRAM, *arguments, **options)


def simulate(*arguments):
    """The CSV of `fmuloop run`, as a structured array."""
    text = fmuloop("run", *arguments, "-o", "-")
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True, deletechars="")


def settings(values):
    return [f"--set={name}={json.dumps(value)}" for name, value in values.items()]


def write_table(path, columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, fmt="%.17g", delimiter=",", header=",".join(columns), comments="")
    return path


MODELS = [model["name"] for model in json.loads(fmuloop("list", "--json"))["models"]]
