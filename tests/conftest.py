import signal
from pathlib import Path

import pytest

from reduced_models.support.errors import InputError

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"

# A shell's background job ignores Ctrl-C, and would pass that on to the processes under test.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the reference data is not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def openfast():
    from openfast_models.installation import find_openfast

    try:
        return find_openfast()
    except InputError:
        pytest.skip("OpenFAST is not on PATH, in the conda prefix or under OPENFAST_HOME")


@pytest.fixture(scope="session")
def turbine():
    from reduced_models.parameters import load_turbine

    return load_turbine()
