"""From a turbine and its tuning to the numbers that the laws run on."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_continuous_are
from scipy.optimize import brentq

from reduced_models.floater.equilibrium import fore_aft_model, resting_pose, rotor_torque_nm
from reduced_models.parameters import Turbine
from reduced_models.support.errors import InputError
from reduced_models.symbolic import Array
from reduced_models.units import DEG, RPM
from turbine_controller.derating import best_pitch_rad, stall_line
from turbine_controller.gains import Gains
from turbine_controller.laws import FEEDBACK_AXES, LawParameters, design_winds_m_s


@dataclass(frozen=True)
class LinearPlant:
    """dx/dt = A·x + B·β about a trim at rated torque.

    x is surge, platform pitch, their rates, the speed error and its integral.
    """

    trim_pitch_rad: float
    trim_pose: Array
    a: Array
    b: Array


def design_speed_rad_s(turbine: Turbine) -> float:
    """The farm's commands range from the least to the rated speed, and lie mostly near here."""
    return 0.4 * turbine.limits.min_speed_rad_s + 0.6 * turbine.limits.rated_speed_rad_s


@functools.cache
def linear_plant(turbine: Turbine, wind_m_s: float) -> LinearPlant:
    speed_rad_s, torque_nm = design_speed_rad_s(turbine), turbine.limits.rated_torque_nm
    shaft_nm = torque_nm * turbine.drivetrain.gear_ratio
    least_rad = best_pitch_rad(turbine, speed_rad_s * turbine.rotor.radius_m / wind_m_s)
    pose = np.zeros(6)

    def surplus_nm(pitch_rad: float) -> float:
        return rotor_torque_nm(turbine, pose, wind_m_s, speed_rad_s, pitch_rad) - shaft_nm

    for _ in range(3):  # the platform's lean changes the torque a little
        if surplus_nm(least_rad) < 0:
            raise InputError(
                f"{turbine.name}: the rotor cannot give rated torque at {wind_m_s} m/s"
            )
        pitch_rad = brentq(surplus_nm, least_rad, turbine.limits.max_pitch_rad)
        pose = resting_pose(turbine, wind_m_s, speed_rad_s, pitch_rad)
    state = [*pose[list(FEEDBACK_AXES)], 0, 0, speed_rad_s]
    by_state, by_pitch = fore_aft_model(turbine)(state, pitch_rad, torque_nm, wind_m_s)
    a, b = np.zeros((6, 6)), np.zeros((6, 1))
    a[:5, :5], a[5, 4], b[:5] = by_state.full(), 1, by_pitch.full()
    return LinearPlant(pitch_rad, pose, a, b)


def lqr_gain(plant: LinearPlant, gains: Gains) -> Array:
    """K of β = −K·x, which minimises ∫ xᵀQx + Rβ² dt."""
    q = np.diag(
        [
            0,
            0,
            gains.lqr_surge_rate,
            gains.lqr_platform_pitch_rate / DEG**2,
            gains.lqr_speed / RPM**2,
            gains.lqr_integral / RPM**2,
        ]
    )
    r = gains.lqr_blade_pitch / DEG**2
    return np.asarray((plant.b.T @ solve_continuous_are(plant.a, plant.b, q / r, np.eye(1)))[0])


def pitch_loop_bandwidth_rad_s(plant: LinearPlant, gain: Array) -> float:
    """The highest frequency at which the speed follows its command within 3 dB."""
    frequency = np.geomspace(0.005, 5, 600)
    closed = plant.a - plant.b * gain
    command = plant.b[:, 0] * gain[4] - np.eye(6)[5]
    response = np.linalg.solve(1j * frequency[:, None, None] * np.eye(6) - closed, command)[:, 4]
    return float(frequency[abs(response) >= 2**-0.5].max(initial=0))


@functools.cache
def torque_lipschitz_nm_s(turbine: Turbine) -> float:
    """L: the steepest |∂T_a/∂ω| in Region 2, at fine pitch and any speed in the allowed range."""
    limits = turbine.limits
    speeds = np.linspace(limits.min_speed_rpm, limits.max_speed_rpm, 33) * RPM
    torque_nm = [
        [
            rotor_torque_nm(turbine, np.zeros(6), wind, speed, limits.min_pitch_rad)
            for speed in speeds
        ]
        for wind in np.linspace(limits.cut_in_m_s, limits.rated_wind_m_s, 8)
    ]
    return float(np.abs(np.diff(torque_nm) / np.diff(speeds)).max())


def least_region2_kp_1_s(turbine: Turbine) -> float:
    """The paper's Proposition 1: Region 2 is stable if K_I > 0 and K_p > (1 − ν)·L/J_eq."""
    train = turbine.drivetrain
    return (1 - train.generator_efficiency) * torque_lipschitz_nm_s(turbine) / train.inertia_kg_m2


def check_gains(turbine: Turbine, gains: Gains) -> None:
    least = least_region2_kp_1_s(turbine)
    if gains.region2_kp_1_s <= least:
        raise InputError(
            f"gains.region2_kp_1_s: {gains.region2_kp_1_s:g} breaks the Region 2 stability "
            f"condition K_p > (1 − ν)·L/J = {least:.4f}"
        )


@functools.lru_cache(maxsize=64)
def parameter_vector(turbine: Turbine, gains: Gains, estimate_wind: bool = False) -> Array:
    """The laws' parameters, in the order in which compiled code reads them."""
    check_gains(turbine, gains)
    plants = [linear_plant(turbine, wind) for wind in design_winds_m_s(turbine)]
    schedule = [
        [plant.trim_pitch_rad, *plant.trim_pose[list(FEEDBACK_AXES)], *lqr_gain(plant, gains)]
        for plant in plants
    ]
    train = turbine.drivetrain
    rated_nm = turbine.limits.rated_torque_nm * train.gear_ratio
    stall_ratio, stall_pitch_rad = stall_line(turbine)
    values = gains.model_dump() | {
        "torque_per_pitch": -plants[0].b[4, 0] * train.inertia_kg_m2 / rated_nm,
        "stall_tip_speed_ratio": stall_ratio,
        "stall_pitch_rad": stall_pitch_rad,
        "estimate_wind": estimate_wind,
    }
    vector = np.array([*(values[name] for name in LawParameters.NAMES), *np.ravel(schedule)], float)
    vector.flags.writeable = False
    return vector
