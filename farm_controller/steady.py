"""What a turbine can give in a steady wind."""

import functools

import numpy as np

from reduced_models.floater.drivetrain import electrical_power_w
from reduced_models.floater.equilibrium import resting_pose, rotor_torque_nm
from reduced_models.floater.rotor import dynamic_force_n
from reduced_models.parameters import Turbine
from reduced_models.symbolic import Array
from reduced_models.units import DEG
from turbine_controller.closed_loop import is_parked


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
