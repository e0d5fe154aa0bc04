"""Our problem as a user of CasADi would linearise it: in one call of generated, compiled code.

The turbine's step, the cost's weights and the forecast of the wakes are the product's.
"""

import ctypes

import casadi as ca
import numpy as np

from benchmarks.speed.peer_qps import Qp
from farm_controller.mpc.nonlinear import step_functions
from farm_controller.mpc.observer import Output
from reduced_models.support.native import BoundCall, build_library, generate_c
from turbine_controller.design import parameter_vector

_FLAGS = ("-std=gnu89", "-O3", "-march=native", "-ffp-contract=fast")


def _forecast_winds_m_s(state, horizon):
    """[turbine, step]: the wakes that are on their way arrive, and each rotor sheds as now."""
    wakes, steps = state.wakes, len(horizon.steps_s)
    edges, winds_m_s = wakes.graph.edges, np.repeat(state.wind_m_s[:, None], steps, axis=1)
    coming = wakes.wake.forecast(
        edges.source, edges.distance_m, horizon.edges_s, winds_m_s[edges.source]
    )
    strength_m_s, shed_m_s = coming.past_m_s, state.outputs[edges.source, Output.DEFICIT]
    strength_m_s[coming.near] += coming.kernel.sum(axis=-1) * shed_m_s[coming.near, None]
    lost_m_s, _ = wakes.add(edges, edges.share[:, None] * strength_m_s)
    return winds_m_s - state.wake_gain[:, None] * (lost_m_s - state.deficit_m_s[:, None])


def _step_without_wind_derivatives(turbine, loop):
    step = step_functions(turbine, loop)[1]
    arguments = step.sx_in()
    after, outputs, transposed = step(*arguments)
    return ca.Function("step", arguments, [after, outputs, transposed[:-1, :]])


def _turbine_function(model, mpc):
    """One turbine's part of the QP. Jacobians are transposed, with a row for each choice."""
    loop, horizon, cost = mpc.formulation.loop, mpc.turbines.horizon, mpc.cost
    step = _step_without_wind_derivatives(model.turbine, loop)
    choices = loop.commands * horizon.blocks
    sizes = loop.states, 4, len(Output), choices, len(horizon.block), loop.commands
    arguments = start, disturbance, now, plan, winds, fair = [ca.MX.sym("in", n) for n in sizes]
    parameters = ca.DM(parameter_vector(model.turbine, model.gains))

    state, of_state, outputs, of_outputs = start, ca.DM.zeros(choices, loop.states), [], []
    for k, block in enumerate(horizon.block):
        applied = (block + horizon.blocks * np.arange(loop.commands)).tolist()
        inputs = ca.vertcat(plan[applied], winds[k])
        state, output, matrix = step(state, inputs, horizon.steps_s[k], disturbance, parameters)
        chained = ca.horzcat(of_state, np.eye(choices)[:, applied]) @ matrix
        of_output, of_state = ca.horzsplit(chained, [0, len(Output), chained.size2()])
        outputs.append(output)
        of_outputs.append(of_output)

    weights = ca.sparsify(ca.DM(cost._weights))
    shares = ca.DM(cost._sharing) * ca.vec(ca.repmat(fair.T, horizon.blocks, 1))
    values = weights @ ca.vertcat(now, *outputs, plan) - cost._offsets
    values -= ca.vertcat(shares, ca.DM.zeros(values.numel() - choices))
    of_values = ca.horzcat(*of_outputs, np.eye(choices)) @ weights[:, len(Output) :].T
    local, soft = ca.vertsplit(values, [0, cost._squares, values.numel()])
    of_local, of_soft = ca.horzsplit(of_values, [0, cost._squares, values.numel()])
    power = ca.vertcat(*(output[int(Output.POWER)] for output in outputs))
    of_power = ca.horzcat(*(each[:, int(Output.POWER)] for each in of_outputs))
    results = of_local @ of_local.T, of_local @ local, power, of_power, soft, of_soft
    return ca.Function("turbine", arguments, [ca.densify(each) for each in results])


class CasadiModel:
    def __init__(self, model, mpc):
        count, turbine = model.layout.turbines, _turbine_function(model, mpc)
        farm = turbine.map("farm", "serial", count, [], [])
        library = build_library("peer", {"peer.c": generate_c("peer", [farm])}, _FLAGS)
        self._inputs = [np.zeros((count, turbine.numel_in(i))) for i in range(turbine.n_in())]
        shapes = (turbine.size_out(i)[::-1] for i in range(turbine.n_out()))
        self._results = [np.zeros((count, *shape)).squeeze() for shape in shapes]
        self._call = BoundCall(ctypes.CDLL(str(library)), "farm", self._inputs, self._results)
        self._tracking, self._horizon = mpc.cost.tracking, mpc.turbines.horizon

    def qp(self, state, goal, plan):
        choices, winds_m_s = plan.reshape(len(plan), -1), _forecast_winds_m_s(state, self._horizon)
        given = state.loop_states, state.disturbance, state.outputs, choices, winds_m_s, goal.fair
        for array, values in zip(self._inputs, given, strict=True):
            array[:] = values
        self._call()
        blocks, gradient, power_w, of_power, slack, of_slack = self._results
        tracking = goal.scale * self._tracking
        error, farm = tracking * (power_w.sum(axis=0) - goal.power_w), tracking[:, None] * of_power
        return Qp(blocks, farm, gradient + error @ farm, slack, of_slack)
