"""A module's settings, in the form that openfast-io writes."""

import functools
import runpy
import sys
from collections import defaultdict
from pathlib import Path
from types import ModuleType
from typing import Any

Settings = dict[str, Any]
_TOOLBOX = "rosco.toolbox"


def settings(**values: Any) -> Settings:
    """Every number that is not given is 0, which turns most of OpenFAST's features off."""
    return defaultdict(int, values)


def each(names: str, value: Any) -> Settings:
    return dict.fromkeys(names.split(), value)


def each_blade(name: str, value: Any) -> Settings:
    return {name.format(blade): value for blade in (1, 2, 3)}


@functools.cache
def _writer_class() -> Any:
    """From a copy of openfast-io's module that does not see ROSCO's toolbox, which would take
    seconds to load in every turbine's process, and which only writes ROSCO's settings."""
    hide = _TOOLBOX not in sys.modules
    if hide:
        sys.modules[_TOOLBOX] = ModuleType(_TOOLBOX)
    try:
        return runpy.run_module("openfast_io.FAST_writer")["InputWriter_OpenFAST"]
    finally:
        if hide:
            del sys.modules[_TOOLBOX]


def writer(folder: Path, name: str, modules: Settings) -> Any:
    deck = _writer_class()()
    deck.FAST_runDirectory, deck.FAST_namingOut = str(folder), name
    deck.fst_vt = defaultdict(dict, modules, outlist=defaultdict(dict))
    return deck
