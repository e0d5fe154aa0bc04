import pytest

from openfast_models.deck.input_file import InputFile
from openfast_models.modules.fidelity import FIDELITIES
from openfast_models.modules.main import write_deck


@pytest.fixture
def deck(turbine, tmp_path):
    """Our own deck, which stands for a user's as well."""
    return write_deck(turbine, FIDELITIES["fast"], tmp_path / "deck")


@pytest.fixture
def change(deck):
    """Change settings in the module file that this key of the main file names, or in that."""

    def change(key, **values):
        file = InputFile(InputFile(deck).file(key) if key else deck)
        file.update(**values)
        file.save()

    return change


@pytest.fixture
def rewrite(deck):
    """Pass a module file's text through a function."""

    def rewrite(key, edit):
        path = InputFile(deck).file(key)
        before = path.read_text()
        path.write_text(edit(before))
        assert path.read_text() != before

    return rewrite
