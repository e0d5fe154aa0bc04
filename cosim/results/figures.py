"""The figures of summary.json, computed from a run's tables.

They cover the time after the start-up, or all of a run that ended within it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from cosim.results.folder import Result, regulation
from cosim.scoring import wear
from cosim.scoring.rules import score, scored_rows
from farm_controller.steady import available_power_w
from reduced_models.parameters import load_turbine
from reduced_models.symbolic import Array

WOHLER_EXPONENTS = {
    "tower_base_moment_nm": 4,
    "shaft_torque_nm": 4,
    "mooring_tension_n": 3,
    "blade_root_moment_nm": 10,
}


def summarise(result: Result) -> dict[str, Any]:
    figures = {"scores": score(regulation(result))} | _solves(result.solves)
    if len(result.farm) < 2:
        return figures
    farm, turbines = (counted_part(result, table) for table in (result.farm, result.turbines))
    time_s = farm["time_s"].to_numpy()
    return figures | {
        "simulated_s": time_s[-1],
        "tracking": _tracking(farm),
        "energy_mwh": np.trapezoid(farm["power_w"], time_s) / 3.6e9,
        "wind_limited_s": np.diff(time_s) @ wind_is_the_limit(result)[-len(farm) : -1],
        "rotor_rpm": {"min": turbines["rotor_rpm"].min(), "max": turbines["rotor_rpm"].max()},
        "loads": _loads(turbines, time_s[-1] - time_s[0]),
    }


def counted_part(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    startup_s = result.scenario.startup_s
    ended_within = result.farm["time_s"].iloc[-1] <= startup_s
    return table if ended_within else table[table["time_s"] >= startup_s]


def farm_available_power_w(result: Result) -> Array:
    """For each row of farm.csv, the most that the turbines could give steadily in their winds."""
    turbines = result.turbines
    turbine = load_turbine(result.scenario.farm.turbine)
    each_w = pd.Series(available_power_w(turbine, turbines["wind_m_s"].to_numpy()))
    return each_w.groupby(turbines["time_s"]).sum().reindex(result.farm["time_s"]).to_numpy()


def wind_is_the_limit(result: Result) -> np.ndarray:
    return np.asarray(farm_available_power_w(result) < result.farm["setpoint_w"].to_numpy())


def _solves(solves: pd.DataFrame) -> dict[str, Any]:
    if solves.empty:
        return {}
    times_s = solves["solve_time_s"]
    statistics = {"mean": times_s.mean(), "p99": times_s.quantile(0.99), "max": times_s.max()}
    return {"solve_time_s": statistics, "failed_solves": int(solves["failed"].sum())}


def _tracking(farm: pd.DataFrame) -> dict[str, float]:
    error_w = (farm["power_w"] - farm["setpoint_w"]).abs()
    time_s = farm["time_s"].to_numpy()
    scored = np.isin(np.arange(len(farm)), scored_rows(time_s - time_s[0]))
    return {
        "mean_error_scored_w": error_w[scored].mean(),
        "mean_error_between_w": error_w[~scored].mean(),
        "max_error_w": error_w.max(),
    }


def _loads(turbines: pd.DataFrame, duration_s: float) -> dict[str, Any]:
    def over_turbines(channel: str, measure: Callable[..., float], *more: float) -> Any:
        if channel not in turbines or turbines[channel].isna().all():
            return None
        each = [
            measure(series.dropna().to_numpy(), *more) if series.notna().any() else 0.0
            for _, series in turbines.groupby("turbine")[channel]
        ]
        return {"mean": float(np.mean(each)), "max": max(each), "turbines": each}

    fatigue = {
        f"del_{channel}": over_turbines(channel, wear.damage_equivalent_load, duration_s, exponent)
        for channel, exponent in WOHLER_EXPONENTS.items()
    }
    return fatigue | {
        "pitch_travel_deg": over_turbines("blade_pitch_deg", wear.travel),
        "torque_travel_nm": over_turbines("generator_torque_nm", wear.travel),
        "platform_pitch_std_deg": over_turbines("platform_pitch_deg", np.std),
        "platform_pitch_peak_deg": over_turbines("platform_pitch_deg", lambda x: np.abs(x).max()),
        "region_switches": over_turbines("blend", wear.region_switches),
    }
