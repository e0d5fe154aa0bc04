"""The warnings in what OpenFAST and FAST.Farm write to the screen."""

import re
from collections.abc import Iterable, Iterator
from itertools import filterfalse, groupby

# A message opens with the routines that passed it up, and is wrapped over the next lines.
_ROUTINES = re.compile(r"^(?:\w+(?:\([\w, ]*\))?: ?)+")
_OPENING = re.compile(r"(?:T\d+:)?(?:FARM|FAST|Solver)_\w+:", re.IGNORECASE)
# Those that follow it in the same paragraph name only the routines in which they differ.
_FOLLOWING = re.compile(r"(?:T\d+:)?[A-Z][A-Za-z0-9]*[A-Z_][\w()]*:")
_NUMBER = re.compile(r"[-+]?\d[\d.]*(?:E[-+]?\d+)?")
# Any feathering brings these: the aerofoils stall, and the solver repeats a step, as the plugin
# expects.
_EXPECTED = re.compile("Temporarily turning off UA|designed for an explicit-loose coupling")
_FULL_PARAGRAPH = 8000  # OpenFAST cuts one off at 8196 characters, in the middle of a message
_SCREEN_WIDTH = 98
_MOST = 10


def messages(lines: Iterable[str]) -> Iterator[str]:
    """Each message on one line, without the routines' names."""
    for _, paragraph in groupby(map(str.strip, lines), key=bool):
        found: list[str] = []
        broken = False  # a word too long for a line is cut where the line ends
        for line in paragraph:
            if found and broken:
                found[-1] += line
            elif _OPENING.match(line) or (found and _FOLLOWING.match(line)):
                found.append(line)
            elif found:
                found[-1] += f" {line}"
            broken = len(line) >= _SCREEN_WIDTH and " " not in line
        whole = found if sum(map(len, found)) < _FULL_PARAGRAPH else found[:-1]
        yield from (_ROUTINES.sub("", message) for message in whole)


def distinct(warnings: Iterable[str]) -> list[str]:
    """The first of each unexpected kind, with its count. One kind differs only in numbers."""
    kinds: dict[str, tuple[str, int]] = {}
    for warning in filterfalse(_EXPECTED.search, warnings):
        kind = _NUMBER.sub("", warning)
        first, count = kinds.get(kind, (warning, 0))
        kinds[kind] = first, count + 1
    return [text + (f" ({n} like it)" if n > 1 else "") for text, n in kinds.values()][:_MOST]
