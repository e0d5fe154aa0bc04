"""Reading the wind of a site's whole record, such as a year of a hindcast."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from cosim.inputs import wind_columns
from cosim.scenario.schema import Wind
from reduced_models.parameters import Rotor
from reduced_models.support.tables.clock import Clock, Timing, read_clock
from reduced_models.support.tables.series import Series
from reduced_models.support.tables.table import Table, read_table
from reduced_models.symbolic import Array


class SiteWind(NamedTuple):
    """An entry for each of the table's rows; NaN where the row has none."""

    table: Table
    clock: Clock
    speed_m_s: Array
    direction_deg: Array | None  # where it comes from, clockwise from north
    notes: list[str]


def read_site_wind(path: Path, wind: Wind, rotor: Rotor) -> SiteWind:
    """At the hub: linear in the height's logarithm, if the file has heights on both sides of it."""
    table, hub_m = read_table(path), rotor.hub_height_m
    clock, columns, notes = read_clock(table, Timing("--set wind.period_s=SECONDS", wind.period_s))
    levels = [] if wind.column else wind_columns.levels(columns)
    at = {level.height_m: level for level in levels if level.height_m}
    low_m = max((height_m for height_m in at if height_m <= hub_m), default=0)
    high_m = min((height_m for height_m in at if height_m >= hub_m), default=0)
    if len(at) == len(levels) and 0 < low_m < high_m:
        found = [wind_columns.read_level(table, columns, at[z_m]) for z_m in (low_m, high_m)]
        upper = np.log(hub_m / low_m) / np.log(high_m / low_m)
        shares = [1 - upper, upper]
        notes.append(
            f"{path.name}: the wind at the hub's {hub_m:g} m is interpolated between "
            f"{found[0].columns[0]} and {found[1].columns[0]} ({wind_columns.OPTION})."
        )
    else:
        found, shares = [wind_columns.at_the_hub(table, columns, wind.column, hub_m)], [1]
    nearest = found[int(np.argmax(shares))]
    notes += nearest.notes[len(found) - 1 :]
    speed_m_s = np.zeros(len(clock.time_s))
    for level, share in zip(found, shares, strict=True):
        faulty = level.wrong | ~np.isfinite(Series.of(table, clock, level.columns).values)
        speed_m_s += share * np.where(faulty.any(axis=1), np.nan, level.wind_m_s[:, 0, 0])
    missing = np.isnan(speed_m_s)
    if missing.mean() > 0.5:
        table.refuse(nearest.columns[0], missing, "is no wind speed, and nor are most of the rest")
    if missing.any():
        row = table.row_numbers[int(np.argmax(missing))]
        notes.append(f"{path.name}: row {row} has no wind speed (the first of {missing.sum()}).")
    return SiteWind(table, clock, speed_m_s, nearest.direction_deg, notes)
