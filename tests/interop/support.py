"""Runs the program under test."""

import io
import json
import os
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from lxml import etree

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
PROGRAM = TARGET / "fmuloop-under-test"
# Where FMU binaries are built without optimisation, to save minutes.
PLAIN_TARGET = TARGET / "plain"

# These tests share build folders, so they run in turn, beside all the others.
compiles = pytest.mark.xdist_group("cargo")


def execute(*command, **options):
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{words}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def fmuloop(*arguments, **options):
    return execute(PROGRAM, *arguments, **options)


def unoptimised(folder):
    (folder / ".cargo").mkdir(parents=True, exist_ok=True)
    (folder / ".cargo/config.toml").write_text('[profile.release]\nopt-level = 0\nlto = "off"\n')
    return folder


def simulate(*arguments):
    """The CSV of `fmuloop run`, as a structured array."""
    text = fmuloop("run", *arguments, "-o", "-")
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True, deletechars="")


def assert_valid(path, version=2):
    """By the official schema, and by FMPy's further checks."""
    schema = Path(fmpy.__file__).parent / f"schema/fmi{version}/fmi{version}ModelDescription.xsd"
    with zipfile.ZipFile(path) as archive:
        description = etree.fromstring(archive.read("modelDescription.xml"))
    etree.XMLSchema(file=str(schema)).assertValid(description)
    assert validate_fmu(str(path)) == []


def settings(values):
    return [f"--set={name}={json.dumps(value)}" for name, value in values.items()]


def write_table(path, columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, fmt="%.17g", delimiter=",", header=",".join(columns), comments="")
    return path


MODELS = [model["name"] for model in json.loads(fmuloop("list", "--json"))["models"]]
