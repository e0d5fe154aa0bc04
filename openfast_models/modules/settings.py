"""A module's settings, in the form that openfast-io writes."""

from collections import defaultdict
from pathlib import Path
from typing import Any

Settings = dict[str, Any]


def settings(**values: Any) -> Settings:
    """Every number that is not given is 0, which turns most of OpenFAST's features off."""
    return defaultdict(int, values)


def each(names: str, value: Any) -> Settings:
    return dict.fromkeys(names.split(), value)


def each_blade(name: str, value: Any) -> Settings:
    return {name.format(blade): value for blade in (1, 2, 3)}


def writer(folder: Path, name: str, modules: Settings) -> Any:
    # Imported late: where ROSCO's toolbox is installed, openfast-io takes seconds to load it.
    from openfast_io.FAST_writer import InputWriter_OpenFAST

    deck = InputWriter_OpenFAST()
    deck.FAST_runDirectory, deck.FAST_namingOut = str(folder), name
    deck.fst_vt = defaultdict(dict, modules, outlist=defaultdict(dict))
    return deck
