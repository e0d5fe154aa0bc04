"""The MPCs' cost, as a sum of squares.

The paper's is Q_e·∫(P_sp − ΣP)² dt + Q_ω·Σ(ω(t_q) − ω_c^q)². The default profile weighs near
errors most, and adds wear, an even share of the load, and soft limits on the rotor's speed.
"""

from dataclasses import dataclass

import numpy as np

from farm_controller.mpc.formulation import Formulation, Horizon
from farm_controller.mpc.observer import FarmState, Output
from farm_controller.mpc.prediction import Linearised, Prediction
from farm_controller.steady import (
    greedy_command_rad_s,
    rated_torque_power_w,
    steady_power_w,
    wind_power_w,
)
from reduced_models.parameters import Turbine
from reduced_models.symbolic import Array

_LEAST_SHARE = 0.96  # of their fair speed, down to which the rotors may be spent


@dataclass(frozen=True)
class Residuals:
    """Derivatives are by each turbine's choices: its commands in each block.

    A turbine's local terms also depend on the choices upwind. The Gauss–Newton Hessian leaves that
    out, and `gradient` does not.
    """

    farm: Linearised  # values [step], Jacobian [turbine, step, choice]
    local: Linearised  # values [turbine, term], Jacobian [turbine, term, choice]
    gradient: Array  # [turbine, choice], of half the cost

    @property
    def cost(self) -> float:
        return float(np.square(self.farm.value).sum() + np.square(self.local.value).sum())


@dataclass(frozen=True)
class Goal:
    """What one solve aims at."""

    power_w: float
    fair_speed_rad_s: Array  # of each turbine


class Cost:
    def __init__(self, turbine: Turbine, formulation: Formulation, horizon: Horizon) -> None:
        self._turbine, self._form = turbine, formulation
        steps_s = horizon.steps_s
        urgency = np.exp(-(horizon.edges_s[1:] - steps_s / 2) / formulation.memory_s)
        self.tracking = np.sqrt(formulation.tracking * (urgency + formulation.far_share) * steps_s)
        self._ceilings_rad_s = np.linspace(*formulation.command_range_rad_s, 12)
        self._first_steps = np.searchsorted(horizon.block, np.arange(horizon.blocks))
        self._sharing = np.sqrt(formulation.sharing * np.array(formulation.blocks_s))
        self._speed_limit = np.sqrt(formulation.speed_limit * steps_s)
        self._platform = np.sqrt(formulation.platform_rate * steps_s)
        self._travel = {
            Output.PITCH: np.sqrt(formulation.pitch_rate / steps_s),
            Output.TORQUE: np.sqrt(formulation.torque_rate / steps_s),
        }

    def goal(self, state: FarmState) -> Goal:
        """The setpoint, or as much of it as the wind and a little of the rotors' energy can give.

        Aiming higher would spend the rotors' speed, stall them, and so give less.
        """
        turbine, running = self._turbine, state.running
        wind_m_s, speed_rad_s = state.wind_m_s, state.outputs[..., Output.SPEED]
        power_w = state.setpoint_w - state.unmodelled_power_w
        greedy = greedy_command_rad_s(turbine, wind_m_s)
        capped = np.minimum(self._ceilings_rad_s[:, None], greedy[running])
        farm_w = steady_power_w(turbine, wind_m_s[running], capped).sum(axis=1)
        fair = np.minimum(np.interp(power_w, farm_w, self._ceilings_rad_s), greedy)
        if self._form.reserve_s:
            power_w = min(power_w, self._reach_w(wind_m_s, speed_rad_s, fair)[running].sum())
        return Goal(power_w, fair)

    def _reach_w(self, wind_m_s: Array, speed_rad_s: Array, fair_rad_s: Array) -> Array:
        """What each rotor can draw, with the energy that it has to spare or must win back."""
        turbine = self._turbine
        drawn_w = np.minimum(wind_power_w(turbine, wind_m_s, speed_rad_s), turbine.rated_power_w)
        least_rad_s = _LEAST_SHARE * fair_rad_s
        spare_j = turbine.drivetrain.inertia_kg_m2 / 2 * (speed_rad_s**2 - least_rad_s**2)
        # Under pitch control less power means less speed, so only a rotor whose torque has
        # yielded can give up power to speed up.
        yielded_w = np.maximum(rated_torque_power_w(turbine, speed_rad_s) - drawn_w, 0)
        return np.asarray(drawn_w + np.maximum(spare_j / self._form.reserve_s, -yielded_w))

    def residuals(
        self, state: FarmState, goal: Goal, plan: Array, prediction: Prediction
    ) -> Residuals:
        outputs, (count, _, blocks) = prediction.outputs, plan.shape
        inputs = outputs.jacobian.shape[-1]
        # Each signal below is indexed [turbine, step or block, its value and then its derivatives].
        commands = np.zeros((count, blocks, 1 + inputs))
        commands[..., 0], commands[..., 1:] = plan[:, 0], np.eye(blocks, inputs)

        def since_now(output: Output) -> Array:
            signal = np.zeros((count, 1 + len(self.tracking), 1 + inputs))
            signal[:, 0, 0] = state.running * state.outputs[:, output]
            signal[:, 1:, 0] = outputs.value[..., output]
            signal[:, 1:, 1:] = outputs.jacobian[:, :, output]
            return signal

        speed = since_now(Output.SPEED)
        terms = [np.sqrt(self._form.gap) * (speed[:, self._first_steps] - commands)]
        if self._form.sharing:
            commands[..., 0] -= goal.fair_speed_rad_s[..., None]
            terms.append(self._sharing[:, None] * commands)
        if self._form.speed_limit:
            beyond = speed[:, 1:]
            beyond[..., 0] -= np.clip(beyond[..., 0], *self._form.speed_range_rad_s)
            weight = self._speed_limit * (beyond[..., 0] != 0) * state.running[..., None]
            terms.append(weight[..., None] * beyond)
        if self._form.platform_rate:
            terms.append(self._platform[:, None] * since_now(Output.PLATFORM_RATE)[:, 1:])
        for output, weight in self._travel.items():
            if weight.any():
                terms.append(weight[:, None] * np.diff(since_now(output), axis=1))
        local = np.concatenate(terms, axis=1)
        value, jacobian = local[..., 0], local[..., 1:]

        error = self.tracking * (outputs.value[..., Output.POWER].sum(axis=0) - goal.power_w)
        direct = self.tracking[:, None] * outputs.jacobian[:, :, Output.POWER]
        whole = prediction.by_commands(np.concatenate([direct, value[:, None] @ jacobian], axis=1))
        farm = Linearised(error, whole[:, :-1])
        gradient = whole[:, -1] + error @ farm.jacobian
        return Residuals(farm, Linearised(value, jacobian[..., : whole.shape[-1]]), gradient)
