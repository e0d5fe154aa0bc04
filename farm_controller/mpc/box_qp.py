"""The bounded least-squares step, in time that grows only linearly with the turbines.

Turbines meet chiefly in the farm's power, so the Hessian is one block for each turbine plus a term
whose rank is the number of steps. General QP solvers would factorise it whole.
"""

import numpy as np
from numpy.typing import NDArray

from farm_controller.mpc.cost import Residuals
from reduced_models.symbolic import Array

_ITERATIONS = 30
_TOLERANCE = 1e-7  # of the cost


class BoxQp:
    """Minimise 2·g·d + |J·d|² + damping·|d|² for lower ≤ d ≤ upper; d is [turbine, choice]."""

    def __init__(self, residuals: Residuals, damping: float) -> None:
        local, farm = residuals.local, residuals.farm
        transposed = local.jacobian.swapaxes(1, 2)
        self._identity = np.eye(transposed.shape[1])
        self._blocks = transposed @ local.jacobian + damping * self._identity
        self._coupling = farm.jacobian.swapaxes(1, 2).copy()  # [turbine, choice, step]
        self._gradient = residuals.gradient
        self._cost = residuals.cost

    def _curvature(self, step: Array) -> Array:
        power = step.ravel() @ self._coupling.reshape(step.size, -1)
        return np.asarray((self._blocks @ step[..., None])[..., 0] + self._coupling @ power)

    def _newton(self, gradient: Array, free: NDArray[np.bool_]) -> Array:
        """−H⁻¹·g on the free variables, by Woodbury's identity."""
        blocks = np.where(free[:, :, None] & free[:, None], self._blocks, self._identity)
        sides = np.concatenate([gradient[..., None], self._coupling], axis=-1) * free[..., None]
        solved = (np.linalg.inv(blocks) @ sides).reshape(free.size, -1)
        inner = sides.reshape(free.size, -1)[:, 1:].T @ solved
        power = np.linalg.solve(inner[:, 1:] + np.eye(len(inner)), inner[:, 0])
        return np.asarray((solved[:, 1:] @ power - solved[:, 0]).reshape(free.shape))

    def solve(self, lower: Array, upper: Array) -> tuple[Array, float]:
        """The step, and the fall in cost that it promises.

        The active set is guessed anew from each Newton point (Hintermüller, Ito and Kunisch),
        which takes a few rounds. Should the guesses cycle, projected Newton steps go on from the
        best feasible point, and those always descend.
        """
        at_lower = (lower >= 0) & (self._gradient > 0)
        at_upper = (upper <= 0) & (self._gradient < 0)
        best, best_fall = np.zeros_like(lower), 0.0
        for _ in range(_ITERATIONS // 3):
            step = at_lower * lower + at_upper * upper
            step += self._newton(self._gradient + self._curvature(step), ~(at_lower | at_upper))
            gradient = self._gradient + self._curvature(step)
            next_lower = np.where(at_lower, gradient > 0, step < lower)
            next_upper = np.where(at_upper, gradient < 0, step > upper)
            if (next_lower == at_lower).all() and (next_upper == at_upper).all():
                return step, -float(np.vdot(step, self._gradient + gradient))
            at_lower, at_upper = next_lower, next_upper
            feasible = np.clip(step, lower, upper)
            if (fall := self._fall(feasible)) > best_fall:
                best, best_fall = feasible, fall
        return self._descend(best, lower, upper)

    def _fall(self, step: Array) -> float:
        return -float(np.vdot(step, 2 * self._gradient + self._curvature(step)))

    def _descend(self, step: Array, lower: Array, upper: Array) -> tuple[Array, float]:
        fall = self._fall(step)
        for _ in range(_ITERATIONS):
            gradient = self._gradient + self._curvature(step)
            active = ((step <= lower) & (gradient > 0)) | ((step >= upper) & (gradient < 0))
            direction = self._newton(gradient, ~active)
            # A variable on its bound that Newton would push out stays there too.
            while (
                out := ((step <= lower) & (direction < 0)) | ((step >= upper) & (direction > 0))
            ).any():
                active |= out
                direction = self._newton(gradient, ~active)
            with np.errstate(divide="ignore", invalid="ignore"):
                room = np.where(direction > 0, upper - step, lower - step) / direction
            first_bound = min(1.0, room[direction != 0].min(initial=1.0) * (1 + 1e-9))
            trials = [
                np.clip(step + size * direction, lower, upper) for size in (1, 0.3, first_bound)
            ]
            trial = max(trials, key=self._fall)
            gain = self._fall(trial) - fall
            if gain <= 0 or (gain < _TOLERANCE * self._cost and first_bound == 1):
                break
            step, fall = trial, fall + gain
        return step, fall
