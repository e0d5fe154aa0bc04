"""A table's times: seconds, clock times or dates, or a fixed period where it has none."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from reduced_models.support.errors import InputError
from reduced_models.support.tables.cells import DAY_S, date_readings, parse_stamp
from reduced_models.support.tables.table import Column, Table
from reduced_models.symbolic import Array

_TIME = r"t|(date)?time(stamp)?|date|s|secs?|seconds?|elapsed|zeit|temps|tiempo|tid|tijd"
_COUNTER = r"unnamed|index|idx|i|n|k|nr|no|id|row|step|count(er)?|samples?"
_UNITS_S = {"ms|milliseconds": 1e-3, "s|secs?|seconds": 1.0, "min|minutes": 60.0, "h|hours": 3600.0}


@dataclass(frozen=True)
class Clock:
    """Each row's time, from the first row. The rest is known if the file has clock times."""

    time_s: Array
    first_clock_s: float | None = None
    first_dates: tuple[datetime.date, ...] = ()  # two, if 8/1/2017 is all there is to go by

    def seconds_into(self, start: float | str) -> float:
        """Raises ValueError with the cause, if a clock time or date is not to be found."""
        if not isinstance(start, str):
            return start
        stamp = parse_stamp(start.strip())
        if stamp is None or (stamp.date and not date_readings(stamp.date)):
            raise ValueError("expected seconds, 16:30, 16:30:10 or 2017-08-02 16:30")
        if self.first_clock_s is None:
            raise ValueError("the file has no clock times; give seconds into the file")
        offset_s = 0.0 if stamp.clock_s is None else stamp.clock_s - self.first_clock_s
        if stamp.date is None:
            return offset_s % DAY_S
        if not self.first_dates:
            raise ValueError("the file has no dates; give a clock time or seconds")
        days = {
            (day - first).days for day in date_readings(stamp.date) for first in self.first_dates
        }
        starts_s = [DAY_S * day + offset_s for day in days]
        if stamp.clock_s is None:
            starts_s = [start_s for day in days for start_s in self._opening_s(day)]
        inside_s = [start_s for start_s in starts_s if 0 <= start_s <= self.time_s[-1]]
        if len(inside_s) > 1:
            raise ValueError("either the day or the month may come first; write 2017-08-02")
        if not inside_s:
            midnight = datetime.datetime.combine(self.first_dates[0], datetime.time())
            first, last = (
                midnight + datetime.timedelta(seconds=round(self.first_clock_s + time_s))
                for time_s in self.time_s[[0, -1]]
            )
            raise ValueError(f"the file runs from {first} to {last}")
        return inside_s[0]

    def _opening_s(self, day: int) -> Array:
        """That day's first sample, if any. A lone midnight only closes the day before."""
        times_s = self.time_s[(self.time_s + (self.first_clock_s or 0)) // DAY_S == day]
        lone = len(times_s) > 2 and times_s[1] - times_s[0] > 2 * (times_s[2] - times_s[1])
        return np.asarray(times_s[1:2] if lone else times_s[:1])


@dataclass(frozen=True)
class Timing:
    """How to time a file that has no times, and the option by which a user says so."""

    option: str
    period_s: float | None
    usual_period_s: float | None = None


def read_clock(table: Table, timing: Timing) -> tuple[Clock, list[Column], list[str]]:
    """The times, the columns that are neither time nor index, and notes on what was assumed."""
    columns = list(table.columns)
    counter, notes = None, []
    while len(columns) > 1 and _counts_rows(columns[0]):
        counter = columns.pop(0)
    times = _time_columns(columns)
    if counter and not times and not counter.name and not table.has_header:
        if timing.usual_period_s is None:
            times = [counter]
            notes.append(
                f"{table.path.name}: its first column is taken for seconds ({timing.option})."
            )
        elif counter.numbers[0] != 1 and timing.period_s is None:
            raise table.error(
                0,
                "the first column may count seconds or samples; name it time_s, or give the "
                f"time between samples with {timing.option}",
            )
    values = [c for c in columns if c not in times and not parse_stamp(c.cells[0])]
    if times and timing.period_s is None:
        return _checked(table, times, timing.option), values, notes
    period_s = timing.period_s or timing.usual_period_s
    if period_s is None:
        raise InputError(
            f"{table.path}: no time column; give the time between samples with {timing.option}"
        )
    cause = "its times are ignored" if times else "it has no times"
    notes = [f"{table.path.name}: {cause}, so samples are {period_s:g} s apart ({timing.option})."]
    start = table.row_numbers[0] - 1 if table.has_header else 0
    skipped = np.setdiff1d(np.arange(start + 1, table.row_numbers[-1]), table.row_numbers)
    if len(table.columns) == 1 and skipped.size:
        notes.append(
            f"{table.path.name}: rows without a value, as row {skipped[0]}, are no samples."
        )
    return Clock(period_s * np.arange(len(table.row_numbers), dtype=float)), values, notes


def day_numbers(dates: Sequence[str]) -> tuple[Array, tuple[datetime.date, ...]]:
    """Days since the first date, read in the order that keeps them closest together."""
    distinct = list(dict.fromkeys(dates))
    readings = list(zip(*map(date_readings, distinct), strict=True))
    strides = [sum(abs((b - a).days) for a, b in pairwise(days)) for days in readings]
    best = [days for days, stride in zip(readings, strides, strict=True) if stride == min(strides)]
    number = {text: (day - best[0][0]).days for text, day in zip(distinct, best[0], strict=True)}
    return np.array([number[text] for text in dates], float), tuple(days[0] for days in best)


def _counts_rows(column: Column) -> bool:
    unnamed = not column.words or (column.is_named(_COUNTER) and not column.is_named(_TIME))
    if not unnamed or parse_stamp(column.cells[0]) or len(column.cells) < 2:
        return False
    return bool(np.mean(np.diff(column.numbers) == 1) > 0.5 and not np.any(column.numbers % 1 > 0))


def _time_columns(columns: list[Column]) -> list[Column]:
    """The time's column, or the date's and the clock time's."""
    stamped = {c: stamp for c in columns if (stamp := parse_stamp(c.cells[0]))}
    dates = [c for c, stamp in stamped.items() if stamp.clock_s is None]
    clocks = [c for c, stamp in stamped.items() if stamp.date is None]
    if dates and clocks:
        return [dates[0], clocks[0]]
    named = [c for c in columns if c.is_named(_TIME) and not c.is_named("m s")]
    candidates = [c for c in stamped if len(set(c.cells[:50])) > 1 or not named] + named
    first = columns[0]
    if not candidates and len(columns) > 1 and not first.is_named(_COUNTER):
        steps = np.diff(first.numbers)
        return [first] if np.sum(steps > 0) >= 0.9 * len(steps) else []
    return candidates[:1]


def _checked(table: Table, times: list[Column], option: str) -> Clock:
    texts = [" ".join(parts) for parts in zip(*(column.cells for column in times), strict=True)]
    remedy = f"mend the file, or ignore its times with {option}"
    if first := parse_stamp(texts[0]):
        if first.unclear:
            cause = f"{texts[0]!r} may be hh:mm or mm:ss; write hh:mm:ss, or use {option}"
            raise table.error(0, cause)
        clock = _stamped(table, texts, remedy)
    else:
        time_s = times[0].numbers * _UNITS_S.get(times[0].unit(_UNITS_S) or "", 1.0)
        if (bad := np.flatnonzero(~np.isfinite(time_s))).size:
            raise table.error(bad[0], f"{texts[bad[0]][:40]!r} is not a time; {remedy}")
        if len(time_s) > 1 and 0 < np.median(np.diff(time_s)) < 9e-4:
            raise table.error(0, f"{texts[0]} looks like a spreadsheet's count of days; {remedy}")
        clock = Clock(time_s / (1000 if time_s[0] > 1e11 else 1))  # milliseconds since 1970
    steps_s = np.diff(clock.time_s)
    if (bad := np.flatnonzero(steps_s <= 0)).size:
        fault = "is repeated" if steps_s[bad[0]] == 0 else "is earlier than the one before"
        raise table.error(bad[0] + 1, f"the time {texts[bad[0] + 1]} {fault}; {remedy}")
    return replace(clock, time_s=np.round(clock.time_s - clock.time_s[0], 6))


def _stamped(table: Table, texts: list[str], remedy: str) -> Clock:
    stamps = []
    for index, text in enumerate(texts):
        stamp = parse_stamp(text)
        if not stamp or (stamp.date and not date_readings(stamp.date)):
            raise table.error(index, f"{text[:40]!r} is not a time; {remedy}")
        stamps.append(stamp)
        if bool(stamp.date) != bool(stamps[0].date):
            raise table.error(index, f"{text!r} is not written as the first time is; {remedy}")
    time_s = np.array([(stamp.clock_s or 0) - stamp.zone_s for stamp in stamps], float)
    first_dates: tuple[datetime.date, ...] = ()
    if stamps[0].date:
        days, first_dates = day_numbers([stamp.date or "" for stamp in stamps])
    else:
        days = np.cumsum(np.diff(time_s, prepend=time_s[0]) < -DAY_S / 2)
    return Clock(time_s + DAY_S * days, stamps[0].clock_s or 0, first_dates)
