"""The bounded least-squares step, in time that grows only linearly with the turbines.

Turbines meet chiefly in the farm's power, so the Hessian is one block for each turbine plus a term
whose rank is the number of steps. General QP solvers would factorise it whole.
"""

import numpy as np
from numpy.typing import NDArray

from farm_controller.mpc.cost import Residuals
from reduced_models.symbolic import Array

_GUESSES, _DESCENTS = 8, 20
_TOLERANCE = 1e-4  # of the cost


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


class BoxQp:
    """Minimise 2·g·d + |J·d|² + damping·|d|² + |min(s + S·d, 0)|² for lower ≤ d ≤ upper.

    d is [turbine, choice], and the last term holds the soft limits.
    """

    def __init__(self, residuals: Residuals, damping: float) -> None:
        local, self._soft = residuals.local, residuals.soft
        transposed, self._soft_t = local.jacobian.swapaxes(1, 2), self._soft.jacobian.swapaxes(1, 2)
        self._identity = np.eye(transposed.shape[1])
        self._blocks = transposed @ local.jacobian + damping * self._identity
        self._coupling = residuals.farm.jacobian.swapaxes(1, 2).copy()  # [turbine, choice, step]
        self._flat = self._coupling.reshape(-1, self._coupling.shape[-1])
        broken = np.minimum(self._soft.value, 0)
        self._gradient = residuals.gradient - _times(self._soft_t, broken)
        self._broken, self._cost = float(np.vdot(broken, broken)), residuals.cost

    def _slack(self, step: Array) -> Array:
        return self._soft.value + _times(self._soft.jacobian, step)

    def _smooth_gradient(self, step: Array) -> Array:
        power = step.ravel() @ self._flat
        return self._gradient + _times(self._blocks, step) + self._coupling @ power

    def _newton(self, gradient: Array, free: NDArray[np.bool_], broken: NDArray[np.bool_]) -> Array:
        """−H⁻¹·g on the free variables, by Woodbury's identity."""
        blocks = self._blocks
        if broken.any():
            blocks = blocks + (self._soft_t * broken[:, None]) @ self._soft.jacobian
        blocks = np.where(free[:, :, None] & free[:, None], blocks, self._identity)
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
        broken, tried = self._soft.value < 0, [np.zeros_like(lower)]
        for _ in range(_GUESSES):
            step = at_lower * lower + at_upper * upper
            gradient = self._smooth_gradient(step) + _times(
                self._soft_t, broken * self._slack(step)
            )
            step += self._newton(gradient, ~(at_lower | at_upper), broken)
            slack = self._slack(step)
            gradient = self._smooth_gradient(step) + _times(self._soft_t, broken * slack)
            guess = (
                np.where(at_lower, gradient > 0, ~at_upper & (step < lower)),
                np.where(at_upper, gradient < 0, ~at_lower & (step > upper)),
                slack < 0,
            )
            if all(map(np.array_equal, guess, (at_lower, at_upper, broken))):
                return step, self._fall(step)
            at_lower, at_upper, broken = guess
            tried.append(step.clip(lower, upper))
        return self._descend(max(tried, key=self._fall), lower, upper)

    def _fall(self, step: Array) -> float:
        broken = np.minimum(self._slack(step), 0)
        smooth = np.vdot(step, self._gradient + self._smooth_gradient(step))
        return self._broken - float(np.vdot(broken, broken)) - float(smooth)

    def _descend(self, step: Array, lower: Array, upper: Array) -> tuple[Array, float]:
        fall = self._fall(step)
        for _ in range(_DESCENTS):
            slack = np.minimum(self._slack(step), 0)
            gradient = self._smooth_gradient(step) + _times(self._soft_t, slack)
            fixed = ((step <= lower) & (gradient > 0)) | ((step >= upper) & (gradient < 0))
            direction = self._newton(gradient, ~fixed, slack < 0)
            # A variable on its bound that Newton would push out stays there too.
            while (
                out := ((step <= lower) & (direction < 0)) | ((step >= upper) & (direction > 0))
            ).any():
                fixed |= out
                direction = self._newton(gradient, ~fixed, slack < 0)
            with np.errstate(divide="ignore", invalid="ignore"):
                room = np.where(direction > 0, upper - step, lower - step) / direction
            first_bound = min(1.0, room[direction != 0].min(initial=1.0) * (1 + 1e-9))
            sizes = (1, 0.3, 0.05, first_bound)
            trials = [np.clip(step + size * direction, lower, upper) for size in sizes]
            trial = max(trials, key=self._fall)
            gain = self._fall(trial) - fall
            if gain <= 0:
                break
            step, fall = trial, fall + gain
            if gain < _TOLERANCE * self._cost and first_bound > 0.1:
                break
        return step, fall
