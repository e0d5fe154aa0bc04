import pytest

from openfast_models.modules.fidelity import FIDELITIES
from openfast_models.modules.main import write_deck


@pytest.fixture
def deck(turbine, tmp_path):
    """Our own deck, which stands for a user's as well."""
    return write_deck(turbine, FIDELITIES["fast"], tmp_path / "deck")
