"""An installed program needs nothing from the checkout that it was built from."""

import os
import shutil
import tarfile

import pytest
from fmpy.validation import validate_fmu
from support import PLAIN_TARGET, ROOT, TARGET, compiles, execute, unoptimised

pytestmark = compiles


@pytest.fixture
def checkout(tmp_path):
    """The working tree, as a repository of its own."""
    folder = tmp_path / "checkout"
    listed = execute("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines()
    for name in filter(lambda name: (ROOT / name).exists(), listed):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        execute("git", *command, cwd=folder)
    return folder


def install(home, *source):
    """Unoptimised, and beside the dependencies that are already built, to save minutes."""
    quickly = ["--debug", "--target-dir", TARGET]
    quickly += [
        f"--config=profile.dev.package.fmuloop-{it}.opt-level=0" for it in ("master", "solver")
    ]
    binary_folder = unoptimised(PLAIN_TARGET / "fmu-binary")
    environment = os.environ | {"FMULOOP_BINARY_BUILD_DIR": str(binary_folder)}
    execute("cargo", "install", *source, "--root", home, *quickly, cwd=home, env=environment)


def assert_works(home):
    program = home / "bin" / "fmuloop"
    assert "kWh" in execute(program, "run", "house-heating-pi", cwd=home)
    execute(program, "export", "Pid", "-o", home)
    assert validate_fmu(str(home / "Pid.fmu")) == []
    execute(program, "new", home / "tank")
    assert (home / "tank/vendor/fmuloop-derive/src/lib.rs").exists()


def test_from_a_git_url(checkout, tmp_path):
    install(tmp_path, "--git", checkout.as_uri(), "fmuloop")
    shutil.rmtree(checkout)
    assert_works(tmp_path)


def test_from_the_packages(checkout, tmp_path):
    published = ["--workspace", "--exclude=fmuloop-python"]
    execute("cargo", "package", *published, "--no-verify", "--target-dir=out", cwd=checkout)
    unpacked = tmp_path / "unpacked"
    for crate in (checkout / "out" / "package").glob("*.crate"):
        with tarfile.open(crate) as archive:
            archive.extractall(unpacked, filter="data")
    shutil.rmtree(checkout)
    # The patches stand in for a registry that holds the other packages.
    folders = {folder.name.rsplit("-", 1)[0]: folder for folder in unpacked.iterdir()}
    main = folders.pop("fmuloop")
    patches = [f'--config=patch.crates-io.{name}.path="{path}"' for name, path in folders.items()]
    install(tmp_path, "--path", main, *patches)
    shutil.rmtree(unpacked)
    assert_works(tmp_path)
