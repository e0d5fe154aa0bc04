"""Reading a wind: a table, an OpenFAST uniform wind file, or a TurbSim field."""

import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cosim.inputs.wind_columns import SPEED
from cosim.scenario.schema import Wind
from reduced_models.parameters import Rotor
from reduced_models.support.errors import InputError
from reduced_models.support.tables.clock import Timing, read_clock
from reduced_models.support.tables.rows import check_size
from reduced_models.support.tables.series import Series
from reduced_models.support.tables.table import Column, Table, read_table
from reduced_models.symbolic import Array

MAX_FIELD_BYTES = 1_000_000_000

_FASTEST_M_S = 80
_COMPONENT = re.compile(r"(?:wind )?([uvw])(?: (\d+))?(?: (?:m s|mps|ms|km h|mph|knots))?")
_PERIODIC_FIELD = 8


class WindRecord(NamedTuple):
    time_s: Array
    wind_m_s: Array  # time, column, (u, v, w)
    notes: list[str]


def read_wind(path: Path, wind: Wind, rotor: Rotor, length_s: float) -> WindRecord:
    if path.suffix.lower() == ".bts":
        return _turbsim_field(path, rotor, length_s)
    table = read_table(path)
    timing = Timing("--set wind.period_s=SECONDS", wind.period_s)
    headed = table.has_header and path.suffix.lower() not in (".wnd", ".hh")
    if len(table.columns) in (8, 9) and not headed:
        return _uniform_wind(table, timing, length_s)
    clock, columns, notes = read_clock(table, timing)
    slots = _slots(table, columns)
    series = Series.of(table, clock, list(slots.values()))
    values = series.values * [SPEED.factor(c) or 1 for c in series.columns]
    used, holes = series.span(
        0,
        length_s,
        wind.max_gap_s,
        "mend it, or interpolate with --set wind.max_gap_s=SECONDS",
        "shorten --duration",
    )
    lowest = [-_FASTEST_M_S if axis else 0 for _, axis in slots]
    wrong = ((values < lowest) | (values > _FASTEST_M_S)) & (clock.time_s <= length_s)[:, None]
    series.refuse(wrong, f"is no wind speed; u lies in 0 to {_FASTEST_M_S} m/s")
    winds = np.zeros((len(values), 1 + max(slots)[0], 3))
    if len(slots) not in (winds.shape[1], 3 * winds.shape[1]):
        notes.append(f"{path.name}: where it has no column for v or w, that is 0.")
    winds[:, *np.transpose(list(slots))] = values
    return WindRecord(clock.time_s[used], winds[used], notes + holes)


def _slots(table: Table, columns: list[Column]) -> dict[tuple[int, int], Column]:
    """The file's column for each farm column and each of u, v and w."""
    named = [(m, c) for c in columns if (m := _COMPONENT.fullmatch(" ".join(c.words)))]
    if len(columns) > 1 and named:
        numbers = sorted({int(match[2] or 0) for match, _ in named})
        slots = {(numbers.index(int(m[2] or 0)), "uvw".index(m[1])): c for m, c in named}
        if len(slots) < len(named) or any((n, 0) not in slots for n in range(len(numbers))):
            raise InputError(f"{table.path}: each farm column needs one u, and at most one v and w")
        return slots
    if columns and len(columns) % 3 == 0 and not table.has_header:
        sizes = np.nansum(np.abs([column.numbers for column in columns]), axis=1).reshape(-1, 3)
        if np.all(sizes[:, 1:] < sizes[:, :1] / 2):
            return {divmod(place, 3): column for place, column in enumerate(columns)}
    remedy = "a header: speed for one speed, or u_1, v_1, w_1, u_2 ... for each farm column"
    return {(0, 0): SPEED.choose(table, columns, None, remedy)}


def _uniform_wind(table: Table, timing: Timing, length_s: float) -> WindRecord:
    """Time, speed, direction, vertical speed, three shears, gust and upflow, as InflowWind has."""
    clock, _, notes = read_clock(table, timing)
    series = Series.of(table, clock, table.columns)
    values = series.values
    series.refuse(~np.isfinite(values), "is not a number")
    speed, vertical = values[:, 1] + values[:, 7], values[:, 3]
    direction, upflow = np.radians(values[:, 2]), np.radians(values[:, 8:].sum(axis=1))
    level = speed * np.cos(upflow) - vertical * np.sin(upflow)
    rising = speed * np.sin(upflow) + vertical * np.cos(upflow)
    winds = np.column_stack([level * np.cos(direction), -level * np.sin(direction), rising])
    if (bad := np.flatnonzero((winds[:, 0] < 0) | (speed > _FASTEST_M_S))).size:
        cause = f"the wind along the columns must lie in 0 to {_FASTEST_M_S} m/s, from direction 0"
        raise table.error(bad[0], cause)
    time_s, name = values[0, 0] + clock.time_s, table.path.name
    if values[:, 4:7].any():
        notes.append(f"{name}: its shear is not used; the rotors get the hub-height wind.")
    if time_s[-1] < length_s:
        notes.append(f"{name}: its last wind holds from {time_s[-1]:g} s on, as in OpenFAST.")
    return WindRecord(time_s, winds[:, None], notes)


def _turbsim_field(path: Path, rotor: Rotor, length_s: float) -> WindRecord:
    """The mean over the grid points that lie in the rotor's disc."""
    from openfast_io.turbsim_file import TurbSimFile

    check_size(path, MAX_FIELD_BYTES)
    try:
        field = TurbSimFile(str(path))
    except (struct.error, ValueError, OSError, MemoryError) as error:
        raise InputError(f"{path}: not a whole TurbSim .bts file: {error}") from None
    except Exception:  # the reader's class for an empty file
        raise InputError(f"{path}: not a TurbSim .bts file") from None
    across_m, up_m, radius_m = field["y"], field["z"] - rotor.hub_height_m, rotor.radius_m
    disc = np.hypot(across_m[:, None], up_m) <= radius_m
    if not disc.any() or min(across_m[-1], -up_m[0], up_m[-1]) < 0.95 * radius_m:
        raise InputError(
            f"{path}: its grid does not cover the rotor, which is {2 * radius_m:g} m across at a "
            f"height of {rotor.hub_height_m:g} m; enlarge GridWidth and GridHeight in TurbSim"
        )
    winds = field["u"][:, :, disc].mean(axis=2).T
    step_s = float(field["dt"])
    if not (np.all(np.abs(winds) <= _FASTEST_M_S) and step_s > 0):
        raise InputError(f"{path}: its winds or its time step are not physical")
    notes = [f"{path.name}: averaged over the {disc.sum()} grid points in the rotor's disc."]
    if (record_s := step_s * len(winds)) < length_s - 1e-3:
        if field["ID"] != _PERIODIC_FIELD:
            raise InputError(
                f"{path}: too short: it covers {record_s:g} s, and {length_s:g} s are needed; "
                "shorten --duration"
            )
        notes.append(f"{path.name}: the field is periodic, and repeats every {record_s:g} s.")
        winds = np.tile(winds, (int(length_s // record_s) + 1, 1))
    return WindRecord(step_s * np.arange(len(winds), dtype=float), winds[:, None], notes)
