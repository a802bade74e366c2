"""The Python package, built by pip and used where there is no Rust."""

import os
import shutil
import site
import sys

import pytest
from support import ROOT, compiles, execute
from test_slurm import cluster  # noqa: F401

pytestmark = compiles


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """The interpreter of a fresh environment that has the wheel."""
    home = tmp_path_factory.mktemp("wheel")
    unoptimised = "--config-settings=maturin.build-args=--profile dev"
    execute(sys.executable, "-m", "pip", "wheel", ROOT, "--no-deps", unoptimised, cwd=home)
    [wheel] = home.glob("fmuloop-*-abi3-*.whl")
    execute(sys.executable, "-m", "venv", home / "env")
    python = home / "env/bin/python"
    execute(python, "-m", "pip", "install", wheel, env=without_rust(os.environ))
    execute(python, "-c", "import fmuloop; fmuloop.System.open('Gain').run()", cwd=home, env={})
    # Only now does it see the test tools.
    [packages] = home.glob("env/lib/python*/site-packages")
    (packages / "test-tools.pth").write_text("\n".join(site.getsitepackages()))
    return python


def without_rust(environment):
    folders = environment["PATH"].split(os.pathsep)

    def has_tools(folder):
        return any(shutil.which(name, path=folder) for name in ("cargo", "rustc", "fmuloop"))

    return dict(environment) | {"PATH": os.pathsep.join(it for it in folders if not has_tools(it))}


def test_the_packages_own_tests(python):
    tests = ["-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/python"]
    execute(python, *tests, cwd=ROOT, env=without_rust(os.environ))


def test_the_stubs_match_the_module(python, tmp_path):
    settings = ["--mypy-config-file", ROOT / "pyproject.toml"]
    execute(python, "-m", "mypy.stubtest", "fmuloop._core", *settings, cwd=tmp_path)


def test_a_sweep_under_slurm(python, cluster, tmp_path):  # noqa: F811
    script = """if True:
        import fmuloop
        system = fmuloop.System.open("Integrator").configure(stop=4)
        system.drive({"time": [0, 4], "u": [0, 2]})
        gains = {"gain": range(5)}
        swept = fmuloop.sweep(system, gains, metric="y", output="out", slurm=True, tasks=2)
        assert swept["slurm_job"] > 0
        print(*swept.to_pandas()["y"])
    """
    printed = execute(python, "-c", script, cwd=tmp_path, env=without_rust(cluster))
    assert [float(word) for word in printed.split()] == pytest.approx([0, 4, 8, 12, 16])
