"""The NL-MPC's turbines: compiled Runge–Kutta steps of the closed loop, and their derivatives."""

import ctypes
import functools
import math

import numpy as np

from farm_controller.interface import FarmModel
from farm_controller.mpc.formulation import Formulation, Horizon
from farm_controller.mpc.observer import Output, Situation, loop_model
from farm_controller.mpc.prediction import Recursion
from reduced_models.floater.drivetrain import two_mass_rates
from reduced_models.floater.dynamics import DRIVETRAIN
from reduced_models.integration import exponential_rk4, rk4
from reduced_models.parameters import Turbine
from reduced_models.support.native import BoundCall, compile_functions
from reduced_models.symbolic import Array, Expr, ca
from reduced_models.wake.interface import Traced
from turbine_controller.closed_loop import WHOLE, ClosedLoop, closed_loop_poles
from turbine_controller.design import parameter_vector

_CHUNK = 5  # steps in one compiled call, so that no horizon needs its own code
_WHOLE_STEP_S = 2.0
_RK4_REACH = 2.6  # of |pole|·step; the method is stable up to 2.78


def _shaft_matrix(turbine: Turbine) -> Array:
    train = ca.SX.sym("train", 3)
    rates, _ = two_mass_rates(turbine.drivetrain, train, 0, 0)
    matrix = np.zeros((WHOLE.states, WHOLE.states))
    matrix[DRIVETRAIN, DRIVETRAIN] = ca.evalf(ca.jacobian(rates, train)).full()
    return matrix


@functools.cache
def step_functions(turbine: Turbine, loop: ClosedLoop) -> tuple[Expr, Expr]:
    """(state, inputs, step, held, parameters) ↦ next state and outputs; and with their Jacobian.

    The Jacobian is exact: the same Runge–Kutta step integrates the variational equations.
    """
    model = loop_model(turbine, loop)
    arguments = state, inputs, held, parameters = model.sx_in()
    step_s, both, options = ca.SX.sym("step_s"), ca.vertcat(state, inputs), {"cse": True}
    rates, outputs, _ = model(*arguments)

    def shared(name: str, results: list[Expr]) -> Expr:
        function = ca.Function(name, arguments, results, options | {"never_inline": True})
        return lambda at: function.call([at, inputs, held, parameters])

    def advance(function: Expr, start: Expr) -> Expr:
        if loop == WHOLE:
            return exponential_rk4(function, start, _WHOLE_STEP_S, _shaft_matrix(turbine))
        return rk4(function, start, step_s)

    def carried(name: str, expression: Expr) -> Expr:
        """The expression as a function of [x | dx/dz], giving [value | d value/dz]."""
        function = shared(name, [expression, ca.jacobian(expression, both)])

        def evaluate(at: Expr) -> Expr:
            value, jacobian = function(at[:, 0])
            return ca.horzcat(value, jacobian @ ca.vertcat(at[:, 1:], seed[loop.states :, :]))

        return evaluate

    seed = ca.SX.eye(both.numel())
    plain_rates = shared("rates", [rates])
    after = advance(lambda at: plain_rates(at)[0], state)
    plain = [after, *shared("outputs", [outputs])(after)]
    after = advance(carried("traced_rates", rates), ca.horzcat(state, seed[: loop.states, :]))
    ends = carried("traced_outputs", outputs)(after)
    traced = [after[:, 0], ends[:, 0], ca.vertcat(ends[:, 1:], after[:, 1:]).T]
    signature = [state, inputs, step_s, held, parameters]
    return (
        ca.Function("plain", signature, [ca.densify(result) for result in plain]),
        ca.Function("traced", signature, [ca.densify(result) for result in traced]),
    )


@functools.cache
def _library(turbine: Turbine, loop: ClosedLoop) -> ctypes.CDLL:
    chunks = []
    for step in step_functions(turbine, loop):
        state, held, parameters = (ca.MX.sym("input", step.numel_in(i)) for i in (0, 3, 4))
        inputs, steps_s = ca.MX.sym("inputs", 2, _CHUNK), ca.MX.sym("steps_s", 1, _CHUNK)
        states, *results = step.mapaccum(_CHUNK)(state, inputs, steps_s, held, parameters)
        signature = [state, inputs, steps_s, held, parameters]
        chunks.append(ca.Function(f"{step.name()}_chunk", signature, [states[:, -1], *results]))
    return compile_functions(f"predictor_{loop.name}", chunks)


def _horizon(model: FarmModel, formulation: Formulation) -> Horizon:
    blocks_s, limits = formulation.blocks_s, model.turbine.limits
    if formulation.loop == WHOLE:
        return Horizon.of(blocks_s, [round(block_s / _WHOLE_STEP_S) for block_s in blocks_s])
    fastest_1_s = max(
        abs(closed_loop_poles(model.turbine, model.gains, wind_m_s, command)).max()
        for wind_m_s in (
            0.8 * limits.rated_wind_m_s,
            1.2 * limits.rated_wind_m_s,
            limits.cut_out_m_s,
        )
        for command in formulation.command_range_rad_s
    )
    longest_s = _RK4_REACH / fastest_1_s
    counts = [max(2, math.ceil(block_s / min(longest_s, 4.0))) for block_s in blocks_s]
    counts[-1] += -sum(counts) % _CHUNK
    return Horizon.of(blocks_s, counts)


class NonlinearTurbines:
    def __init__(self, model: FarmModel, formulation: Formulation) -> None:
        loop, layout = formulation.loop, model.layout
        self.horizon = _horizon(model, formulation)
        columns, steps = layout.columns, len(self.horizon.steps_s)
        self._state, self._held = np.zeros((columns, loop.states)), np.zeros((columns, 4))
        self._inputs = np.zeros((columns, steps, 2))
        self._outputs = np.zeros((columns, steps, len(Output)))
        jacobians = np.zeros((columns, steps, len(Output) + loop.states, loop.states + 2))
        self._recursion = Recursion(jacobians.swapaxes(0, 1), 2, layout.rows * self.horizon.blocks)
        library, parameters = (
            _library(model.turbine, loop),
            parameter_vector(model.turbine, model.gains),
        )

        def bind(name: str, *results: Array) -> list[BoundCall]:
            return [
                BoundCall(
                    library,
                    name,
                    [
                        self._state[c],
                        self._inputs[c, part],
                        self.horizon.steps_s[part],
                        self._held[c],
                        parameters,
                    ],
                    [self._state[c], *(result[c, part] for result in results)],
                )
                for c in range(columns)
                for part in (slice(k, k + _CHUNK) for k in range(0, steps, _CHUNK))
            ]

        self._plain = bind("plain_chunk", self._outputs)
        self._traced = bind("traced_chunk", self._outputs, jacobians)

    def start(self, situation: Situation) -> None:
        self._situation = situation

    def respond(self, row: int, inputs: Traced) -> Traced:
        self._state[:], self._held[:] = self._situation.state[:, row], self._situation.held[:, row]
        self._inputs[:] = inputs.value
        for call in self._traced if inputs.slopes.size else self._plain:
            call()
        if inputs.slopes.size:
            return Traced(self._outputs, self._recursion(inputs.slopes))
        return Traced(self._outputs, np.empty((*self._outputs.shape, 0)))
