"""The farm in a steady wind: what it can give, and the state from which a run starts."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from farm_controller.interface import FarmModel
from reduced_models.floater.drivetrain import electrical_power_w
from reduced_models.floater.dynamics import OperatingPoint
from reduced_models.floater.equilibrium import resting_pose, rotor_torque_nm
from reduced_models.floater.rotor import dynamic_force_n
from reduced_models.parameters import Turbine
from reduced_models.symbolic import Array
from reduced_models.units import DEG
from reduced_models.wake.steady import ColumnWakes, WakeShape, initial_deficit_m_s
from turbine_controller.closed_loop import is_parked, trim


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
def _best_power_coefficients(turbine: Turbine) -> tuple[Array, Array]:
    """Tip-speed ratios, and at each the most electrical power over ½ρAu³ that any pitch gives."""
    limits, train = turbine.limits, turbine.drivetrain
    wind_m_s = 0.9 * limits.rated_wind_m_s
    pose = resting_pose(turbine, wind_m_s, limits.rated_speed_rad_s, limits.min_pitch_rad)
    ratios = np.r_[0:4:1.0, 4:9:0.25, 9:17:1.0]
    speeds = ratios * wind_m_s / turbine.rotor.radius_m
    pitches = limits.min_pitch_rad + np.array([0, 1, 2, 4, 6, 9, 14, 20]) * DEG
    torque_nm = np.array(
        [
            max(rotor_torque_nm(turbine, pose, wind_m_s, speed, pitch) for pitch in pitches)
            for speed in speeds
        ]
    )
    power_w = electrical_power_w(train, torque_nm.clip(min=0), speeds)
    return ratios, power_w / (dynamic_force_n(turbine, wind_m_s) * wind_m_s)


def wind_power_w(turbine: Turbine, wind_m_s: Array, speed_rad_s: Array) -> Array:
    """The most that a rotor at this speed can draw from the wind, as electrical power."""
    ratio = speed_rad_s * turbine.rotor.radius_m / np.maximum(wind_m_s, 0.1)
    coefficient = np.interp(ratio, *_best_power_coefficients(turbine))
    return np.asarray(coefficient * dynamic_force_n(turbine, wind_m_s) * wind_m_s)


def rated_torque_power_w(turbine: Turbine, speed_rad_s: Array) -> Array:
    return turbine.rated_power_w * speed_rad_s / turbine.limits.rated_speed_rad_s


def steady_power_w(turbine: Turbine, wind_m_s: Array, speed_rad_s: Array) -> Array:
    """What a turbine gives at this speed: that much, or what rated torque takes."""
    at_rated_torque_w = rated_torque_power_w(turbine, speed_rad_s)
    return np.minimum(wind_power_w(turbine, wind_m_s, speed_rad_s), at_rated_torque_w)


def greedy_command_rad_s(turbine: Turbine, wind_m_s: Array) -> Array:
    """The speed at which a turbine gives the most power, with no thought for its wake."""
    ratios, coefficients = _best_power_coefficients(turbine)
    speed_rad_s = ratios[coefficients.argmax()] * wind_m_s / turbine.rotor.radius_m
    limits = turbine.limits
    return np.asarray(np.clip(speed_rad_s, limits.min_speed_rad_s, limits.rated_speed_rad_s))


def available_power_w(turbine: Turbine, wind_m_s: Array) -> Array:
    """The most that a turbine gives steadily at each of these wind speeds."""
    power_w = steady_power_w(turbine, wind_m_s, greedy_command_rad_s(turbine, wind_m_s))
    return np.where(is_parked(turbine, wind_m_s), 0.0, power_w)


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
