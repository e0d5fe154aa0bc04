"""The receding-horizon loop: observe, improve the last plan by Gauss–Newton steps, apply."""

import contextlib
from dataclasses import replace

import numpy as np

from farm_controller.interface import FarmModel, Measurements
from farm_controller.mpc.box_qp import BoxQp
from farm_controller.mpc.cost import Cost, Goal, Residuals
from farm_controller.mpc.formulation import Formulation, formulate
from farm_controller.mpc.lpv import LpvTurbines
from farm_controller.mpc.nonlinear import NonlinearTurbines
from farm_controller.mpc.observer import FarmState, Observer
from farm_controller.mpc.prediction import TurbinePredictor, predict
from farm_controller.settings import ControllerSettings
from reduced_models.symbolic import Array
from reduced_models.units import RPM

_DAMPING = 1e-5 / RPM**2
_TRUST_RAD_S = 0.4 * RPM  # the furthest that one linearisation is believed
_CONVERGED = 0.02  # a change in cost, as a share of the cost, that is not worth another step


class Mpc:
    """A plan holds a value for each [turbine, command, block]."""

    def __init__(
        self,
        model: FarmModel,
        formulation: Formulation,
        turbines: TurbinePredictor,
        wake: str,
        linear: bool,
    ) -> None:
        self.formulation, self.turbines = formulation, turbines
        self.observer = Observer(model, formulation, model.wakes(wake))
        self.cost = Cost(model.turbine, formulation, turbines.horizon)
        self.failed_solves = 0
        self._linear = linear
        self._block_ends_s = np.cumsum(formulation.blocks_s)
        self._plan: Array | None = None
        self._planned_s = 0.0

    def step(self, measurements: Measurements) -> Array:
        with np.errstate(all="ignore"):
            state = self.observer.update(measurements)
            guess = self.warm_start(state, measurements.time_s)
            plan = None
            with contextlib.suppress(np.linalg.LinAlgError):
                plan = self.solve(state, guess)
        if plan is None:
            self.failed_solves += 1
            return guess[:, 0, 0]
        self.adopt(plan, measurements.time_s)
        return plan[:, 0, 0]

    def adopt(self, plan: Array, time_s: float) -> None:
        self._plan, self._planned_s = plan, time_s

    def warm_start(self, state: FarmState, time_s: float) -> Array:
        """The last good plan as it goes on from now; at first, the commands in force."""
        if self._plan is None:
            commands = np.clip(state.commands[..., None], *self.formulation.command_range_rad_s)
            return np.repeat(commands, len(self._block_ends_s), axis=-1)
        middles_s = self._block_ends_s - np.array(self.formulation.blocks_s) / 2
        return self._plan[
            ..., np.searchsorted(self._block_ends_s[:-1], time_s - self._planned_s + middles_s)
        ]

    def residuals(self, state: FarmState, goal: Goal, plan: Array, linearise: bool) -> Residuals:
        prediction = predict(self.turbines, state, plan, linearise)
        return self.cost.residuals(state, goal, plan, prediction)

    def solve(self, state: FarmState, plan: Array) -> Array | None:
        """A plan no worse than the one given, or None if the prediction breaks down."""
        self.turbines.start(state)
        goal = self.cost.goal(state)
        lowest, highest = self.formulation.command_range_rad_s
        for _ in range(self.formulation.iterations):
            residuals = self.residuals(state, goal, plan, linearise=True)
            commands = plan.reshape(len(plan), -1)
            step, promised = BoxQp(residuals, _DAMPING).solve(
                np.maximum(lowest - commands, -_TRUST_RAD_S),
                np.minimum(highest - commands, _TRUST_RAD_S),
            )
            if not np.isfinite(residuals.cost + promised + step.sum()):
                return None
            step = step.reshape(plan.shape)
            if self._linear or promised < _CONVERGED * residuals.cost:
                return np.clip(plan + step, lowest, highest)
            for size in (1.0, 0.4, 0.1):
                trial = np.clip(plan + size * step, lowest, highest)
                fall = residuals.cost - self.residuals(state, goal, trial, linearise=False).cost
                if fall > 0:
                    break
            else:
                break
            plan = trial
            as_promised = size == 1 and abs(fall - promised) < _CONVERGED * residuals.cost
            if as_promised and abs(step).max() < 0.999 * _TRUST_RAD_S:
                break
        return plan


def nl_mpc(settings: ControllerSettings, model: FarmModel) -> Mpc:
    formulation = formulate(settings, model)
    return Mpc(model, formulation, NonlinearTurbines(model, formulation), "advection", linear=False)


def lpvtd_mpc(settings: ControllerSettings, model: FarmModel) -> Mpc:
    formulation = replace(formulate(settings, model), iterations=1)
    wake = "pade" if settings.profile == "paper" else "delay"
    return Mpc(model, formulation, LpvTurbines(model, formulation), wake, linear=True)
