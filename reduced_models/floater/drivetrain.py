"""The two-mass drivetrain, the generator, and the limits of both actuators."""

from reduced_models.parameters import Drivetrain, Limits
from reduced_models.symbolic import Expr, ca, clip
from reduced_models.units import DEG


def shaft_torque_nm(train: Drivetrain, twist_rad: Expr, twist_rate_rad_s: Expr) -> Expr:
    """Q_s = kφ + b·dφ/dt."""
    return (
        train.shaft_stiffness_nm_rad * twist_rad + train.shaft_damping_nm_s_rad * twist_rate_rad_s
    )


def two_mass_rates(
    train: Drivetrain, state: Expr, rotor_torque_nm: Expr, generator_torque_nm: Expr
) -> tuple[Expr, Expr]:
    """d/dt of (φ, Ω, ω), and Q_s: J_r·dΩ/dt = Q_a − Q_s and J_g·dω/dt = Q_s/N − Q_g."""
    twist_rate = state[1] - state[2] / train.gear_ratio
    shaft_nm = shaft_torque_nm(train, state[0], twist_rate)
    rates = ca.vertcat(
        twist_rate,
        (rotor_torque_nm - shaft_nm) / train.rotor_inertia_kg_m2,
        (shaft_nm / train.gear_ratio - generator_torque_nm) / train.generator_inertia_kg_m2,
    )
    return rates, shaft_nm


def rigid_acceleration(train: Drivetrain, rotor_torque_nm: Expr, generator_torque_nm: Expr) -> Expr:
    """dΩ/dt = (Q_a − N·Q_g)/J_eq: the two masses on a shaft that does not twist."""
    return (rotor_torque_nm - train.gear_ratio * generator_torque_nm) / train.inertia_kg_m2


def electrical_power_w(train: Drivetrain, torque_nm: Expr, generator_speed_rad_s: Expr) -> Expr:
    """P = η·Q_g·ω."""
    return train.generator_efficiency * torque_nm * generator_speed_rad_s


def actuate(limits: Limits, present: Expr, demand: Expr, step_s: Expr) -> Expr:
    """The (pitch, torque) nearest to the demand that the actuators reach in one step."""
    reach = step_s * ca.DM([limits.max_pitch_rate_deg_s * DEG, limits.max_torque_rate_nm_s])
    lowest = ca.DM([limits.min_pitch_rad, 0])
    highest = ca.DM([limits.max_pitch_rad, limits.max_torque_nm])
    return clip(clip(demand, lowest, highest), present - reach, present + reach)
