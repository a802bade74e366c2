import pytest
from support import fmuloop


@pytest.fixture(scope="session")
def fmus(tmp_path_factory):
    """A folder with every built-in FMU."""
    folder = tmp_path_factory.mktemp("fmus")
    fmuloop("export", "--all", "-o", folder)
    return folder
