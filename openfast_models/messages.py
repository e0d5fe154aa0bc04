"""The warnings in what OpenFAST and FAST.Farm write to the screen."""

import re
from collections.abc import Iterable, Iterator
from itertools import filterfalse

# A message opens with the routines that passed it up, and is wrapped over the next lines.
_ROUTINES = re.compile(r"(?:[\w()]+: ?)*[\w()]+:")
_OPENING = re.compile(r"(?:T\d+:)?(?:FARM|FAST|Solver)_\w+:", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d[\d.]*(?:E[-+]?\d+)?")
# Any feathering brings these: the aerofoils stall, and the solver repeats a step, as the plugin
# expects.
_EXPECTED = re.compile("Temporarily turning off UA|designed for an explicit-loose coupling")
_MOST = 10


def messages(lines: Iterable[str]) -> Iterator[str]:
    """Each message on one line, without the routines' names."""
    words = ""
    for line in map(str.strip, lines):
        opens = _OPENING.match(line)
        if words and (opens or not line):
            yield _ROUTINES.sub("", words, count=1).strip()
            words = ""
        if opens or words:
            words += f"{line} "
    if words:
        yield _ROUTINES.sub("", words, count=1).strip()


def distinct(warnings: Iterable[str]) -> list[str]:
    """The first of each unexpected kind, with its count. One kind differs only in numbers."""
    kinds: dict[str, tuple[str, int]] = {}
    for warning in filterfalse(_EXPECTED.search, warnings):
        kind = _NUMBER.sub("", warning)
        first, count = kinds.get(kind, (warning, 0))
        kinds[kind] = first, count + 1
    return [text + (f" ({n} like it)" if n > 1 else "") for text, n in kinds.values()][:_MOST]
