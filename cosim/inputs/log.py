"""Reading a log of setpoint and power, to score it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.inputs.signal import LARGEST_SIGNAL, POWER_UNITS_W
from cosim.scenario.schema import Market
from cosim.scoring.rules import SAMPLE_S, WINDOW_S, Regulation
from reduced_models.support.errors import InputError
from reduced_models.support.tables.clock import Timing, read_clock
from reduced_models.support.tables.header import WATTS
from reduced_models.support.tables.quantity import Quantity
from reduced_models.support.tables.series import Series, start_in
from reduced_models.support.tables.table import Column, Table, read_table
from reduced_models.symbolic import Array
from reduced_models.units import MW

_ASKED = r"set ?point|p ?set|p ?ref|sp|target|reference|demand|request(ed)?|command|soll(wert)?"
_NOT_DELIVERED = (
    r"avail\w*|avl|poss\w*|pot\w*|theor\w*|expected|forecast|estimated?|capa\w+|rated|reserve|"
    r"curtail\w*|lost|loss(es)?|aux\w*|reactive|apparent|q|factor|(?<!10 )min|max|std|error|base"
)
_SETPOINT = Quantity("setpoint", _ASKED, WATTS, unlike=_NOT_DELIVERED)
_POWER = Quantity(
    "power",
    r"(gen ?)?(power|pwr)|output|actual|measured|meter(ed)?|export(ed)?|delivered|production|"
    r"p|p ?gen|generation|response|(ist|wirk)?leistung",
    WATTS,
    unlike=f"{_ASKED}|{_NOT_DELIVERED}|limit",
)
_POWER_RANGE = (-0.5, 10)  # in largest setpoints


@dataclass(frozen=True)
class LogFormat:
    """What a log does not say for itself."""

    setpoint_column: str | None = None
    power_column: str | None = None
    unit: str | None = None
    period_s: float | None = None
    max_gap_s: float = 0.0


def read_log(path: Path, market: Market, form: LogFormat) -> tuple[Regulation, list[str]]:
    """The scored instants from `market.signal_start` to the end, and what was assumed."""
    table = read_table(path)
    clock, columns, notes = read_clock(table, Timing("--period-s", form.period_s))
    series = Series.of(table, clock, _setpoint_and_power(table, columns, form, notes))
    start_s = start_in(series, market.signal_start, "--start", notes)
    remedy = "move --start, or hold the last sample with --max-gap-s"
    used, holes = series.span(start_s, clock.time_s[-1] - start_s, form.max_gap_s, remedy, "")
    time_s, values = clock.time_s[used] - start_s, series.values[used]
    if time_s[-1] < WINDOW_S - SAMPLE_S:
        raise table.error(-1, f"too short: {time_s[-1]:g} s to score, and a window is 300 s")
    if (period_s := np.median(np.diff(time_s))) > max(1.05 * SAMPLE_S, form.max_gap_s):
        raise table.error(
            used.start + 1,
            f"samples are {period_s:g} s apart, and scoring needs one every 10 s; "
            "hold each with --max-gap-s",
        )
    base_w, capacity_w = market.base_mw * MW, market.capacity_mw * MW
    factors = [_watts(table, column, base_w, form, notes) for column in series.columns]
    setpoint_w, power_w = (values * factors).T
    _check_size(series, used, setpoint_w, power_w)
    if np.abs(setpoint_w - base_w).max() > LARGEST_SIGNAL * capacity_w:
        span = f"the setpoint spans {setpoint_w.min() / MW:.6g} to {setpoint_w.max() / MW:.6g} MW"
        band = f"{market.base_mw:g} ± {market.capacity_mw:g} MW"
        if np.abs(setpoint_w - base_w).min() > capacity_w:
            raise InputError(f"{path}: {span}, outside {band}; give --base-mw and --capacity-mw")
        notes.append(f"{path.name}: {span}, beyond {band}; check --base-mw and --capacity-mw.")
    return Regulation.from_record(time_s, setpoint_w, power_w, base_w, capacity_w), notes + holes


def _setpoint_and_power(
    table: Table, columns: list[Column], form: LogFormat, notes: list[str]
) -> list[Column]:
    path = table.path
    if len(columns) < 2:
        raise InputError(f"{path}: scoring needs a time, a setpoint and a power column")
    chosen = form.setpoint_column or form.power_column
    if len(columns) == 2 and not chosen and not any(column.name for column in columns):
        notes.append(f"{path.name}: it has no header, so the setpoint comes before the power.")
        return columns
    if not form.setpoint_column and not any(column.is_named(_ASKED) for column in columns):
        raise _SETPOINT.unclear(table, columns, None, "--setpoint-column")
    setpoint = _SETPOINT.choose(table, columns, form.setpoint_column, "--setpoint-column")
    others = [column for column in columns if column is not setpoint]
    power = _POWER.choose(table, others, form.power_column, "--power-column")
    notes.append(f"{path.name}: the setpoint is column {setpoint}, and the power {power}.")
    return [setpoint, power]


def _watts(table: Table, column: Column, base_w: float, form: LogFormat, notes: list[str]) -> float:
    """The column's unit: the option's, its heading's, or the one that puts it near the base."""
    if not form.unit or _POWER.has_other_unit(column):
        _POWER.read(table, column)  # refuses a unit that is not a power's
    if watts := POWER_UNITS_W.get(form.unit or "") or _POWER.factor(column):
        return watts
    for unit, watts in POWER_UNITS_W.items():
        if 0.1 < column.median * watts / base_w < 10:
            shown = unit.upper().replace("K", "k")
            notes.append(f"{table.path.name}: column {column} is taken to be in {shown} (--unit).")
            return watts
    raise InputError(
        f"{table.path}: column {column} has no unit, and is near {base_w / MW:g} MW in none "
        "of W, kW and MW; give --unit or --base-mw"
    )


def _check_size(series: Series, used: slice, setpoint_w: Array, power_w: Array) -> None:
    """A farm may miss its setpoint, but not by the factor that lies between two units."""
    asked_w, made_w = np.median(setpoint_w), np.median(power_w)
    if made_w > 100 * asked_w > 0 or any(
        0.5 * asked_w < made_w * k < 2 * asked_w for k in (1e3, 1e6)
    ):
        setpoint, power = series.columns
        raise InputError(
            f"{series.table.path}: in its unit, column {power} is about {made_w / MW:.6g} MW, "
            f"and {setpoint} {asked_w / MW:.6g} MW; correct the unit in the heading that is wrong"
        )
    low_w, high_w = np.multiply(_POWER_RANGE, np.quantile(np.abs(setpoint_w), 0.9))
    faulty = np.zeros(series.cells.shape, bool)
    both_w = np.column_stack([setpoint_w, power_w])
    faulty[used] = (both_w < low_w) | (both_w > high_w)
    series.refuse(faulty, "is no power of this farm; mend it, or move --start")
