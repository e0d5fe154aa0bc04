"""The farm in a steady wind: what it can give, and the state from which a run starts."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from farm_controller.interface import FarmModel
from reduced_models.floater.dynamics import OperatingPoint
from reduced_models.parameters import Turbine
from reduced_models.symbolic import Array
from reduced_models.wake.steady import ColumnWakes, WakeShape, initial_deficit_m_s
from turbine_controller.closed_loop import is_parked, trim
from turbine_controller.gains import Gains


@dataclass(frozen=True)
class FarmTrim:
    """An entry, or a row of (u, v, w), for each turbine."""

    commands_rad_s: Array
    rotor_winds_m_s: Array
    points: tuple[OperatingPoint, ...]

    @property
    def power_w(self) -> float:
        return sum(point.power_w for point in self.points)

    @property
    def thrust_n(self) -> Array:
        return np.array([point.thrust_n for point in self.points])


@functools.cache
def _power_curve(turbine: Turbine) -> tuple[Array, Array, Array]:
    """Winds, and at each the speed that gives the most power, and that power."""
    limits = turbine.limits
    winds = np.linspace(limits.cut_in_m_s, 1.1 * limits.rated_wind_m_s, 20)
    speeds = np.linspace(limits.min_speed_rad_s, limits.rated_speed_rad_s, 14)
    middle = (limits.cut_in_m_s + 2 * limits.rated_wind_m_s) / 3
    best = max(speeds, key=lambda speed: trim(turbine, Gains(), middle, speed).power_w)
    commands = np.clip(best * winds / middle, speeds[0], speeds[-1])  # a constant tip-speed ratio
    powers = [trim(turbine, Gains(), *at).power_w for at in zip(winds, commands, strict=True)]
    return winds, commands, np.array(powers)


def greedy_command_rad_s(turbine: Turbine, wind_m_s: Array) -> Array:
    """The speed at which a turbine gives the most power, with no thought for its wake."""
    winds, commands, _ = _power_curve(turbine)
    return np.interp(wind_m_s, winds, commands)


def available_power_w(turbine: Turbine, wind_m_s: Array) -> Array:
    """The most that a turbine gives steadily at each of these wind speeds."""
    winds, _, powers = _power_curve(turbine)
    return np.where(is_parked(turbine, wind_m_s), 0.0, np.interp(wind_m_s, winds, powers))


def _settle(model: FarmModel, free_wind_m_s: Array, ceiling_rad_s: float) -> FarmTrim:
    turbine, rows = model.turbine, model.layout.rows
    wakes = ColumnWakes(model.layout, WakeShape(turbine.rotor.radius_m, model.wake_expansion))
    commands, winds, points = [], [], []
    for free in free_wind_m_s:
        free_m_s, deficits = float(np.linalg.norm(free)), np.zeros(rows)
        for row in range(rows):
            wind_m_s = free_m_s - wakes.steady_gain[row] @ deficits
            commands.append(min(float(greedy_command_rad_s(turbine, wind_m_s)), ceiling_rad_s))
            points.append(trim(turbine, model.gains, wind_m_s, commands[-1]))
            winds.append(free * wind_m_s / max(free_m_s, 1e-9))
            deficits[row] = initial_deficit_m_s(turbine, wind_m_s, points[-1].thrust_n)
    return FarmTrim(np.array(commands), np.array(winds), tuple(points))


def farm_trim(model: FarmModel, free_wind_m_s: Array, setpoint_w: float | None) -> FarmTrim:
    """Greedy turbines under the one speed ceiling that comes nearest to the setpoint, if any."""
    limits = model.turbine.limits
    settle = functools.partial(_settle, model, free_wind_m_s)
    fastest = settle(limits.rated_speed_rad_s)
    if setpoint_w is None or fastest.power_w <= setpoint_w:
        return fastest
    slowest = settle(limits.min_speed_rad_s)
    if slowest.power_w >= setpoint_w:
        return slowest
    return settle(
        brentq(
            lambda ceiling: settle(ceiling).power_w - setpoint_w,
            limits.min_speed_rad_s,
            limits.rated_speed_rad_s,
            xtol=1e-4,
        )
    )
