"""A turbine under its laws in continuous time: the MPCs' model, and its steady states."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from reduced_models.floater import dynamics, equilibrium
from reduced_models.floater.drivetrain import electrical_power_w
from reduced_models.floater.dynamics import DRIVETRAIN, POSE, RATES, OperatingPoint
from reduced_models.floater.equilibrium import FORE_AFT_STATES, fore_aft_pose
from reduced_models.floater.frames import Body
from reduced_models.floater.hull import still_water
from reduced_models.floater.rotor import rotor_loads
from reduced_models.parameters import Turbine
from reduced_models.symbolic import Array, Expr, ca
from turbine_controller.design import parameter_vector
from turbine_controller.gains import Gains
from turbine_controller.laws import FEEDBACK_AXES, LawParameters, low_pass_rate, turbine_demand

_INTEGRATOR_RANGE = (-2.0, 10.0)
_BISECTIONS = 34


@dataclass(frozen=True)
class LoopResponse:
    rates: Expr
    power_w: Expr
    speed_rad_s: Expr
    pitch_rad: Expr
    torque_nm: Expr
    thrust_n: Expr
    platform_pitch_rate_rad_s: Expr


@dataclass(frozen=True)
class ClosedLoop:
    """A model of the plant, followed in the state by the laws' integrator and filtered wind."""

    name: str
    states: int
    respond: Callable[[Turbine, LawParameters, Expr, Expr, Expr, Expr], LoopResponse]
    """(turbine, law, state, command, wind vector at the rotor, wind that the laws are told)."""
    plant_state: Callable[[Turbine, Expr, Expr, Expr, Expr], Expr]
    """(turbine, pose, rates, rotor speed, generator torque)."""


def _fore_aft(
    turbine: Turbine, law: LawParameters, state: Expr, command: Expr, wind: Expr, told_m_s: Expr
) -> LoopResponse:
    pose, rates, speed = fore_aft_pose(state[:2]), fore_aft_pose(state[2:4]), state[4]
    demand = turbine_demand(turbine, law, state[-2], state[-1], speed, pose, rates, command)
    plant, rotor = equilibrium.fore_aft_rates(
        turbine, state, demand.pitch_rad, demand.torque_nm, wind
    )
    train = turbine.drivetrain
    return LoopResponse(
        ca.vertcat(
            plant, demand.integrator_rate, low_pass_rate(state[-1], told_m_s, law.wind_filter_s)
        ),
        electrical_power_w(train, demand.torque_nm, train.gear_ratio * speed),
        speed,
        demand.pitch_rad,
        demand.torque_nm,
        rotor.thrust_n,
        state[3],
    )


def _whole(
    turbine: Turbine, law: LawParameters, state: Expr, command: Expr, wind: Expr, told_m_s: Expr
) -> LoopResponse:
    _, speed, generator_speed = ca.vertsplit(state[DRIVETRAIN])
    demand = turbine_demand(
        turbine, law, state[-2], state[-1], speed, state[POSE], state[RATES], command
    )
    control = ca.vertcat(demand.pitch_rad, demand.torque_nm, 0)
    plant = dynamics.turbine_response(turbine, state, control, wind, still_water(turbine.platform))
    return LoopResponse(
        ca.vertcat(
            plant.rates,
            demand.integrator_rate,
            low_pass_rate(state[-1], told_m_s, law.wind_filter_s),
        ),
        electrical_power_w(turbine.drivetrain, demand.torque_nm, generator_speed),
        speed,
        demand.pitch_rad,
        demand.torque_nm,
        plant.rotor.thrust_n,
        state[RATES][4],
    )


def _fore_aft_state(
    turbine: Turbine, pose: Expr, rates: Expr, speed: Expr, torque_nm: Expr
) -> Expr:
    return ca.vertcat(pose[list(FEEDBACK_AXES)], rates[list(FEEDBACK_AXES)], speed)


FORE_AFT = ClosedLoop("fore_aft", FORE_AFT_STATES + 2, _fore_aft, _fore_aft_state)
WHOLE = ClosedLoop("whole", dynamics.STATES + 2, _whole, dynamics.settled_shaft_state)


@functools.cache
def _steady_demand(turbine: Turbine) -> Expr:
    """(integrator, wind, speed, command, pose, parameters) ↦ surplus torque, pitch and torque."""
    law, pose, rates = LawParameters.symbols(), ca.SX.sym("pose", 6), ca.DM.zeros(6)
    integrator, wind, speed, command = ca.vertsplit(ca.SX.sym("input", 4))
    demand = turbine_demand(turbine, law, integrator, wind, speed, pose, rates, command)
    body = Body.from_state(pose, rates)
    rotor = rotor_loads(turbine, body, ca.vertcat(wind, 0, 0), speed, demand.pitch_rad)
    surplus_nm = rotor.torque_nm - turbine.drivetrain.gear_ratio * demand.torque_nm
    return ca.Function(
        "steady_demand",
        [integrator, wind, speed, command, pose, law.vector()],
        [surplus_nm, demand.pitch_rad, demand.torque_nm, demand.integrator_rate],
        {"never_inline": True, "cse": True},
    )


@functools.cache
def balanced_integrator(turbine: Turbine) -> Expr:
    """(wind, speed, pose, parameters) ↦ the integrator at which the laws hold that speed."""
    wind, speed = ca.SX.sym("wind"), ca.SX.sym("speed")
    pose, parameters = ca.SX.sym("pose", 6), LawParameters.symbols().vector()
    low, high = _INTEGRATOR_RANGE
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        surplus_nm, _, _, rate = _steady_demand(turbine)(
            middle, wind, speed, speed, pose, parameters
        )
        # Where no value balances, the anti-windup's push marks the end of the useful range.
        rise = ca.if_else(ca.fabs(rate) > 1e-9, rate > 0, surplus_nm > 0)
        low, high = ca.if_else(rise, middle, low), ca.if_else(rise, high, middle)
    return ca.Function("balanced_integrator", [wind, speed, pose, parameters], [(low + high) / 2])


def is_parked(turbine: Turbine, wind_m_s: Expr) -> Expr:
    limits = turbine.limits
    return (wind_m_s < limits.cut_in_m_s) + (wind_m_s > limits.cut_out_m_s)


def _running_trim(
    turbine: Turbine, parameters: Expr, wind_m_s: float, command_rad_s: float, pose: Array
) -> tuple[float, float, float, float]:
    """Speed, pitch, torque and integrator, with the platform held at this pose."""

    def balance(speed_rad_s: float) -> list[float]:
        integrator = balanced_integrator(turbine)(wind_m_s, speed_rad_s, pose, parameters)
        demand = _steady_demand(turbine)(
            integrator, wind_m_s, speed_rad_s, speed_rad_s, pose, parameters
        )
        return [float(value) for value in (*demand[:3], integrator)]

    speed_rad_s = command_rad_s
    surplus_nm, pitch_rad, torque_nm, integrator = balance(speed_rad_s)
    if surplus_nm < -1:  # too little wind for the command: the rotor freewheels below it
        speed_rad_s = brentq(
            lambda speed: equilibrium.rotor_torque_nm(turbine, pose, wind_m_s, speed, pitch_rad),
            0.3 * turbine.limits.min_speed_rad_s,
            command_rad_s,
        )
    return speed_rad_s, pitch_rad, torque_nm, integrator


@functools.lru_cache(maxsize=1024)
def _trim(
    turbine: Turbine, gains: Gains, wind_m_s: float, command_rad_s: float
) -> tuple[OperatingPoint, float]:
    parameters, pose = ca.DM(parameter_vector(turbine, gains)), np.zeros(6)
    speed_rad_s, pitch_rad, torque_nm, integrator = 0.0, turbine.limits.max_pitch_rad, 0.0, 0.0
    for _ in range(4):  # the platform's lean changes the torque a little
        if not is_parked(turbine, wind_m_s):
            speed_rad_s, pitch_rad, torque_nm, integrator = _running_trim(
                turbine, parameters, wind_m_s, command_rad_s, pose
            )
        pose = equilibrium.resting_pose(turbine, wind_m_s, speed_rad_s, pitch_rad)
    _, thrust_n = equilibrium.steady_rotor_loads(turbine, pose, wind_m_s, speed_rad_s, pitch_rad)
    train = turbine.drivetrain
    power_w = electrical_power_w(train, torque_nm, train.gear_ratio * speed_rad_s)
    point = OperatingPoint(
        wind_m_s, speed_rad_s, pitch_rad, torque_nm, thrust_n, power_w, tuple(pose.tolist())
    )
    return point, integrator


def trim(turbine: Turbine, gains: Gains, wind_m_s: float, command_rad_s: float) -> OperatingPoint:
    """Where the turbine settles in a steady wind under this command."""
    return _trim(turbine, gains, float(wind_m_s), float(command_rad_s))[0]


def trim_state(
    loop: ClosedLoop, turbine: Turbine, gains: Gains, wind_m_s: float, command_rad_s: float
) -> Array:
    """The same, as a state of this closed loop."""
    point, integrator = _trim(turbine, gains, float(wind_m_s), float(command_rad_s))
    plant = loop.plant_state(
        turbine,
        ca.DM(point.pose),
        ca.DM.zeros(6),
        point.rotor_speed_rad_s,
        point.generator_torque_nm,
    )
    return np.array([*plant.full().ravel(), integrator, wind_m_s])


@functools.cache
def _state_matrix(turbine: Turbine) -> Expr:
    law, state, command = (
        LawParameters.symbols(),
        ca.SX.sym("state", FORE_AFT.states),
        ca.SX.sym("command"),
    )
    wind = ca.SX.sym("wind")
    rates = FORE_AFT.respond(turbine, law, state, command, ca.vertcat(wind, 0, 0), wind).rates
    return ca.Function(
        "state_matrix", [state, command, wind, law.vector()], [ca.jacobian(rates, state)]
    )


def closed_loop_poles(
    turbine: Turbine, gains: Gains, wind_m_s: float, command_rad_s: float
) -> Array:
    """Eigenvalues of the fore-aft motion about its trim, in 1/s; they are complex."""
    state = trim_state(FORE_AFT, turbine, gains, wind_m_s, command_rad_s)
    matrix = _state_matrix(turbine)(
        state, command_rad_s, wind_m_s, parameter_vector(turbine, gains)
    )
    return np.asarray(np.linalg.eigvals(matrix.full()))
