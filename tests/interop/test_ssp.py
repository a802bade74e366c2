"""Exported packages, before the standard's schema and in libcosim."""

import json
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from libcosim_support import in_libcosim
from lxml import etree
from support import fmuloop, simulate

SCHEMAS = Path(fmpy.__file__).parent / "ssp" / "schema"
SYSTEMS = [system["name"] for system in json.loads(fmuloop("list", "--json"))["systems"]]


def schema(name):
    return etree.XMLSchema(file=str(SCHEMAS / f"SystemStructure{name}.xsd"))


@pytest.mark.parametrize("name", SYSTEMS)
def test_is_valid_and_self_contained(tmp_path, name):
    fmuloop("export", name, "-o", tmp_path / "system.ssp")
    with zipfile.ZipFile(tmp_path / "system.ssp") as package:
        root = etree.fromstring(package.read("SystemStructure.ssd"))
        assert set(root.xpath("//@source")) | {"SystemStructure.ssd"} == set(package.namelist())
    schema("Description").assertValid(root)
    for values in root.iterfind(".//{*}ParameterSet"):
        schema("ParameterValues").assertValid(values)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("house-heating-pi", []),
        ("gas-lift", ["--stop=30 min", "--record=well*_rate", "--record=company*.y"]),
    ],
)
def test_libcosim_agrees_with_our_jacobi(tmp_path, name, changes):
    ours = simulate(name, "--algorithm=jacobi", *changes)
    names = ours.dtype.names[1:]
    fmuloop("export", name, "-o", tmp_path / "system.ssp")
    theirs = in_libcosim(tmp_path / "system.ssp", names, len(ours) - 1)
    for column, values in zip(names, theirs.T, strict=True):
        np.testing.assert_allclose(values, ours[column][1:], rtol=1e-9, err_msg=column)
