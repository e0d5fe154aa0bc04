"""Reading a regulation signal."""

from pathlib import Path

import numpy as np

from cosim.scenario.schema import Market
from reduced_models.support.tables.clock import Timing, read_clock
from reduced_models.support.tables.series import Series, column_date, start_in
from reduced_models.support.tables.table import choose_column, read_table
from reduced_models.symbolic import Array
from reduced_models.units import MW

PJM_PERIOD_S = 2.0
LARGEST_SIGNAL = 1.025  # real RegD overshoots ±1 by up to 2 %
POWER_UNITS_W = {"mw": MW, "kw": 1e3, "w": 1.0}

_SHARES = {"fraction": 1.0, "percent": 1e-2, "permille": 1e-3}
_SIGNAL = r"signal|reg ?[ad]?|regulation|set ?point"


def _read_series(path: Path, market: Market) -> tuple[Series, float, list[str]]:
    """The whole file, the seconds into it at which the test starts, and notes."""
    table = read_table(path)
    timing = Timing("--set market.signal_period_s=SECONDS", market.signal_period_s, PJM_PERIOD_S)
    clock, columns, notes = read_clock(table, timing)
    if columns and all(map(column_date, columns)) and not market.signal_column:
        series = Series.of_days(table, clock, columns)
    else:
        option = "--set market.signal_column=NAME"
        column = choose_column(path, columns, market.signal_column, _SIGNAL, option)
        series = Series.of(table, clock, [column])
    return series, start_in(series, market.signal_start, "--signal-start"), notes


def signal_extent_s(path: Path, market: Market) -> tuple[float, float]:
    """Seconds into the file of `market.signal_start`, and of the last sample."""
    series, start_s, _ = _read_series(path, market)
    return start_s, float(series.clock.time_s[-1])


def read_signal(path: Path, market: Market, length_s: float) -> tuple[Array, Array, list[str]]:
    """Times from `market.signal_start` on, the signal in capacities, and notes."""
    series, start_s, notes = _read_series(path, market)
    signal = _in_capacities(series, market)
    used, holes = series.span(
        start_s,
        length_s,
        market.signal_max_gap_s,
        "move --signal-start, or hold the signal with --set market.signal_max_gap_s=SECONDS",
        "shorten --duration or move --signal-start",
    )
    return series.clock.time_s[used] - start_s, signal[used, 0], notes + holes


def _in_capacities(series: Series, market: Market) -> Array:
    column, values = series.columns[0], series.values
    unit = market.signal_unit or column.unit(POWER_UNITS_W) or "fraction"
    if not market.signal_unit and column.is_named("%|percent|pct"):
        unit = "percent"
    if unit in POWER_UNITS_W:
        signal = (values * POWER_UNITS_W[unit] / MW - market.base_mw) / market.capacity_mw
        cause = (
            f"is a setpoint in {unit} outside {market.base_mw:g} ± {market.capacity_mw:g} MW; "
            "set market.base_mw and market.capacity_mw, or --signal-unit"
        )
    else:
        signal = values if column.cells[0].endswith("%") else values * _SHARES[unit]
        cause = f"is outside ±{1 / _SHARES[unit]:g}; {_unit_hint(values, market)}"
    series.refuse(np.isfinite(signal) & (np.abs(signal) > LARGEST_SIGNAL), cause)
    return signal


def _unit_hint(values: Array, market: Market) -> str:
    finite = values[np.isfinite(values)]
    if not finite.size or np.median(np.abs(finite)) <= LARGEST_SIGNAL:
        return "mend it, or give the signal's scale with --signal-unit"
    for unit, watts in POWER_UNITS_W.items():
        if np.all(np.abs(finite * watts / MW / market.base_mw - 1) < 0.5):
            return f"if the file holds the setpoint itself, use --signal-unit {unit}"
    if np.abs(finite).max() <= 100 * LARGEST_SIGNAL:
        return "use --signal-unit percent if it is scaled by 100, or mw if it is a setpoint"
    return "use --signal-unit permille if it is scaled by 1000, or kw or w if it is a setpoint"
