"""The farm's response to a plan, with its derivatives, row after row down the wind."""

from typing import Protocol

import numpy as np

from farm_controller.mpc.formulation import Horizon
from farm_controller.mpc.observer import Output, Situation
from reduced_models.symbolic import Array
from reduced_models.wake.interface import Traced, Upwind


class TurbinePredictor(Protocol):
    horizon: Horizon

    def start(self, situation: Situation) -> None: ...

    def respond(self, row: int, inputs: Traced) -> Traced:
        """From [column, step, (command, wind)] to [column, step, Output] at each step's end."""


class Recursion:
    """(y, x⁺) = M·(x, u) over the steps from x = 0, for many right-hand sides at once."""

    def __init__(self, matrices: Array, inputs: int, sides: int) -> None:
        """`matrices` is indexed [step, column, y then x⁺, x then u], and may change in place."""
        steps, columns, made, read = matrices.shape
        self._outputs, self._made = made - (read - inputs), made
        self._work = np.zeros((steps + 1, columns, made + inputs, sides))
        self._products = [
            (matrices[k], self._work[k, :, self._outputs :], self._work[k + 1, :, :made])
            for k in range(steps)
        ]

    def __call__(self, inputs: Array) -> Array:
        """From [column, step, u, side] to [column, step, y, side], valid until the next call."""
        self._work[:-1, :, self._made :] = inputs.swapaxes(0, 1)
        for product in self._products:
            np.matmul(*product)
        return self._work[1:, :, : self._outputs].swapaxes(0, 1)


def predict(predictor: TurbinePredictor, situation: Situation, plan: Array, slopes: bool) -> Traced:
    """Outputs [column, row, step, Output] under the commands [column, row, block].

    The derivatives are by the commands of the same column, the only ones that matter. The free
    wind is taken to stay as it is, so each rotor's wind changes only as its wakes do.
    """
    horizon = predictor.horizon
    (columns, rows, blocks), steps = plan.shape, len(horizon.steps_s)
    choices = rows * blocks * slopes
    shape = (columns, rows, steps, len(Output))
    result = Traced(np.zeros(shape), np.zeros((*shape, choices)))
    winds: list[Traced] = []
    shed: list[Traced] = []
    for row in range(rows):
        inputs = Traced(np.empty((columns, steps, 2)), np.zeros((columns, steps, 2, choices)))
        wind = Traced(inputs.value[:, :, 1], inputs.slopes[:, :, 1])
        inputs.value[:, :, 0] = plan[:, row, horizon.block]
        wind.value[:] = situation.inputs[:, row, 1:]
        if slopes:
            inputs.slopes[:, np.arange(steps), 0, row * blocks + horizon.block] = 1
        if row:
            coming = situation.wake.forecast(row, horizon.edges_s, Upwind(winds, shed))
            gain = situation.wake_gain[:, row, None]
            wind.value[:] -= gain * (coming.value - situation.deficit_m_s[:, row, None])
            wind.slopes[:] = -gain[..., None] * coming.slopes
        response = predictor.respond(row, inputs)
        running = situation.running[:, row]
        np.copyto(result.value[:, row], response.value, where=running[:, None, None])
        result.slopes[:, row] = response.slopes
        result.slopes[~running, row] = 0
        winds.append(wind)
        shed.append(
            Traced(
                result.value[:, row, :, Output.DEFICIT], result.slopes[:, row, :, Output.DEFICIT]
            )
        )
    return result
