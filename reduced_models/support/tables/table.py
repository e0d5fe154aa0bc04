"""Finding the header and the data among a file's rows."""

import contextlib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from pathlib import Path

import numpy as np

from reduced_models.support.errors import InputError
from reduced_models.support.tables import cells
from reduced_models.support.tables.rows import SAMPLE_ROWS, Row, read_rows
from reduced_models.symbolic import Array

_UNIT = re.compile(r"[(\[].*[)\]]|[-%]|m?s|sec|min|h|[km]?w|m/s|deg|pu", re.I)


@dataclass(frozen=True, eq=False)
class Column:
    position: int  # from 1
    name: str
    cells: Sequence[str]
    decimal: str

    def __str__(self) -> str:
        return repr(self.name[:40]) if self.name else str(self.position)

    @cached_property
    def words(self) -> list[str]:
        """The name in lower case and in pieces: "PowerOut (kW)" is power, out, kw."""
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z]{3})(?=kW)", " ", self.name)
        spaced = re.sub(r"\b([km]) w\b", r"\1w", spaced, flags=re.I)
        return re.findall(r"[^\W\d_]+|\d+|%", spaced.lower())

    def is_named(self, pattern: str) -> bool:
        """Whether the pattern matches whole words of the name."""
        return bool(re.search(rf"(^| )({pattern})($| )", " ".join(self.words)))

    def unit(self, units: Mapping[str, float]) -> str | None:
        return next((unit for unit in units if self.is_named(unit)), None)

    @cached_property
    def numbers(self) -> Array:
        """NaN where a cell holds no number."""
        if self.decimal == ".":
            with contextlib.suppress(ValueError):
                return np.array(self.cells, dtype=float)
        return np.array([cells.parse_number(cell, self.decimal) for cell in self.cells])


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[Column]
    row_numbers: list[int]
    has_header: bool  # a row of names that is not a comment

    def error(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.path}: row {self.row_numbers[index]}: {cause}")


def read_table(path: Path) -> Table:
    """The columns that hold numbers or times. Titles, comments and empty rows are passed over."""
    rows, separator = read_rows(path)
    sample = [row.cells for row in rows[:SAMPLE_ROWS] if not row.comment and _has_number(row.cells)]
    if not sample:
        raise InputError(f"{path}: no rows of numbers were found")
    body = sample[len(sample) // 2 :]
    kept = [i for i, texts in enumerate(zip_longest(*body, fillvalue="")) if _mostly_values(texts)]
    width = Counter(map(len, body)).most_common(1)[0][0]
    first = next((i for i, row in enumerate(rows) if _is_data(row, kept)), None)
    if first is None:
        raise InputError(f"{path}: no column of numbers was found")
    while first and _is_spoilt_data(rows[first - 1], kept, width):
        first -= 1
    data = [row for row in rows[first:] if not row.comment]
    names = _names(rows[:first], width, separator == " ")
    has_header = bool(names) and not rows[first - 1].comment
    width = len(names) if has_header and len(names) > 1 else max(width, len(names))
    for row in data:
        if len(row.cells) > width:
            raise InputError(
                f"{path}: row {row.number}: {len(row.cells)} cells where {width} were expected; "
                "numbers with decimal commas need semicolons or tabs between them"
            )
    decimal = _decimal_mark(path, data, separator)
    texts = zip_longest(*(row.cells for row in data), [""] * width, fillvalue="")
    columns = [
        Column(place + 1, name, column[:-1], decimal)
        for place, (name, column) in enumerate(zip_longest(names, texts, fillvalue=""))
        if place in kept or any(map(cells.is_number, column)) or (name and not any(column))
    ]
    return Table(path, columns, [row.number for row in data], has_header)


def choose_column(
    path: Path, columns: Sequence[Column], choice: str | None, pattern: str, option: str
) -> Column:
    """The column that the user named, or else the only one so named, or the only one."""
    if not columns:
        raise InputError(f"{path}: it has no column of numbers besides the time")
    if choice:
        found = [c for c in columns if choice.lower() in (c.name.lower(), str(c.position))]
    else:
        filled = [c for c in columns if any(c.cells)] or list(columns)
        found = [c for c in columns if c.is_named(pattern)] or filled
    if len(found) != 1:
        listed = ", ".join(map(str, columns[:12]))
        cause = f"no column is {choice!r}" if choice else "it is unclear which column to read"
        raise InputError(f"{path}: {cause} (it has {listed}); name one with {option}")
    return found[0]


def _mostly_values(texts: Sequence[str]) -> bool:
    present = [text for text in texts if not cells.is_missing(text)]
    return bool(present) and 2 * sum(map(cells.is_value, present)) >= len(present)


def _has_number(texts: list[str]) -> bool:
    return any(map(cells.is_number, texts))


def _is_data(row: Row, kept: list[int]) -> bool:
    texts = [row.cells[place] if place < len(row.cells) else "" for place in kept]
    if row.comment or not texts or not texts[0]:
        return False
    stamp = cells.parse_stamp(texts[0])
    only_dates = stamp and stamp.clock_s is None and not _has_number(texts)
    fits = all(cells.is_value(text) or cells.is_missing(text) for text in texts)
    return fits and not only_dates


def _is_spoilt_data(row: Row, kept: list[int], width: int) -> bool:
    """A first row with a bad cell must be refused later, and not pass for a header."""
    numbered_by_pandas = row.cells == ["", *map(str, range(width - 1))]
    if row.comment or numbered_by_pandas:
        return False
    if width == 1:
        return bool(re.search(r"(?<![\w.])\d+[.,]\d+(?![\w.])", " ".join(row.cells)))
    texts = [row.cells[place] for place in kept if place < len(row.cells)]
    stamp = cells.parse_stamp(texts[0]) if len(texts) > 1 else None
    timed = stamp is not None and stamp.clock_s is not None
    return len(row.cells) <= width + 1 and (timed or _has_number(texts))


def _names(above: list[Row], width: int, blank_separated: bool) -> list[str]:
    """The names in the last row above the data, or in the last two if the last holds units."""
    if not above:
        return []
    names = above[-1].cells
    if len(above) > 1 and all(_UNIT.fullmatch(name) for name in names if name):
        names = [
            " ".join(pair).strip(" -") for pair in zip_longest(above[-2].cells, names, fillvalue="")
        ]
    if blank_separated and len(names) != width:
        line = " ".join(names)
        names = [line] if width == 1 else re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
        if len(names) == width - 1 > 1:  # an index, or a date before the time, has no name
            names = ["", *names]
        return names if len(names) == width else []
    return names if len(names) >= min(width, 2) else []


def _decimal_mark(path: Path, data: list[Row], separator: str) -> str:
    sample = data[:SAMPLE_ROWS] + data[:: len(data) // SAMPLE_ROWS + 1]
    proven = Counter(mark for row in sample for mark in cells.decimal_marks(row.cells))
    if proven:
        return proven.most_common(1)[0][0]
    for row in sample:
        for cell in row.cells:
            if "," in cell and cells.is_number(cell):
                if separator == ";":
                    return ","
                raise InputError(
                    f"{path}: row {row.number}: the comma in {cell!r} may mark decimals or "
                    "thousands; save the file with decimal points and no thousands separators"
                )
    return "."
