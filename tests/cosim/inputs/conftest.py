import pytest

from cosim.inputs import load_inputs
from cosim.scenario import load_scenario


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def inputs():
    """Inputs for a run without start-up, with keys written as section__key."""

    def inputs(duration_s=6, **keys):
        overrides = {key.replace("__", "."): value for key, value in keys.items()}
        return load_inputs(
            load_scenario("a", {"startup_s": 0, "duration_s": duration_s} | overrides)
        )

    return inputs
