"""Reading a log of setpoint and power, to score it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.inputs.signal import LARGEST_SIGNAL, POWER_UNITS_W
from cosim.scenario.schema import Market
from cosim.scoring.rules import SAMPLE_S, WINDOW_S, Regulation
from reduced_models.support.errors import InputError
from reduced_models.support.tables.clock import Timing, read_clock
from reduced_models.support.tables.series import Series, start_in
from reduced_models.support.tables.table import Column, Table, choose_column, read_table
from reduced_models.units import MW

_SETPOINT = r"set ?point|p ?set|p ?ref|sp|target|reference|demand|request(ed)?|command|soll(wert)?"
_POWER = r"(gen ?)?(power|pwr)|output|actual|measured|p|p ?gen|generation|response|leistung"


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
    start_s = start_in(series, market.signal_start, "--start")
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
    units = _units(series, base_w, form, notes)
    setpoint_w, power_w = (values * [POWER_UNITS_W[unit] for unit in units]).T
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
    setpoint = choose_column(path, columns, form.setpoint_column, _SETPOINT, "--setpoint-column")
    others = [column for column in columns if column is not setpoint]
    return [setpoint, choose_column(path, others, form.power_column, _POWER, "--power-column")]


def _units(series: Series, base_w: float, form: LogFormat, notes: list[str]) -> list[str]:
    """Each column's unit: the option, its name, or the one that puts it near the base power."""
    path, units = series.table.path, []
    for column in series.columns:
        unit = form.unit or column.unit(POWER_UNITS_W)
        if unit is None:
            typical = np.nanmedian(column.numbers)
            near = [u for u, watts in POWER_UNITS_W.items() if 0.1 < typical * watts / base_w < 10]
            if not near:
                raise InputError(
                    f"{path}: column {column} has no unit, and is near {base_w / MW:g} MW in none "
                    "of W, kW and MW; give --unit or --base-mw"
                )
            unit = near[0]
            shown = unit.upper().replace("K", "k")
            notes.append(f"{path.name}: column {column} is taken to be in {shown} (--unit).")
        units.append(unit)
    return units
