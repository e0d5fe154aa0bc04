"""The default NL-MPC's problem as one CasADi expression, for general solvers.

It takes the same turbine steps, and restates the wake and the cost. `solvers.py`
checks that both statements give the same cost. The unknowns are the commands in rpm.
"""

import functools

import casadi as ca
import numpy as np

from farm_controller.mpc.nonlinear import step_functions
from farm_controller.mpc.observer import Output
from reduced_models.support.native import compile_functions
from reduced_models.units import RPM
from reduced_models.wake.steady import ColumnWakes, WakeShape
from turbine_controller.design import parameter_vector


def _numbers(situation, goal):
    """For each turbine, all that changes from one problem to the next."""
    wake, (columns, rows) = situation.wake, situation.running.shape
    for column, row in np.ndindex(columns, rows):
        turbine, at = column * rows + row, (column, row)
        yield {
            "state": situation.state[at],
            "held": situation.held[at],
            "outputs": situation.outputs[at],
            "wind": situation.inputs[at][1:] + situation.wake_gain[at] * situation.deficit_m_s[at],
            "wake_gain": [situation.wake_gain[at]],
            "fair": [goal.fair_speed_rad_s[at]],
            "wake_start": [wake._grid_m[0] + wake._drift_m[turbine]],
            "wake": wake._strength_m_s[turbine],
        }


def parameters(situation, goal):
    turbines = _numbers(situation, goal)
    return np.concatenate([[goal.power_w], *(part for each in turbines for part in each.values())])


@functools.cache
def compiled_step(turbine, loop):
    """The step, with the first and second derivatives that CasADi looks for beside it."""
    step = step_functions(turbine, loop)[0]
    functions = [step, step.forward(1), step.reverse(1), step.reverse(1).forward(1)]
    return ca.external(step.name(), compile_functions("general_step", functions)._name)


def _deficit(wakes, cell_m, steps_s, rows_apart, source, wind, shed):
    distance_m, share = wakes.distance_m[rows_apart, 0], wakes.share[rows_apart, 0]
    edges_m = ca.vertcat(0, ca.cumsum(steps_s * wind))
    origin_m = distance_m - (edges_m[:-1] + edges_m[1:]) / 2
    cells = source["wake"].numel()
    table = ca.interpolant("q", "linear", [np.arange(cells, dtype=float)], 1)
    place = ca.fmax((origin_m - source["wake_start"]) / cell_m, 0)
    x_m = ca.repmat(origin_m, 1, edges_m.numel()) + ca.repmat(edges_m.T, origin_m.numel(), 1)
    onset = ca.erf(x_m / (wakes.shape.radius_m * 2**0.5)) / 2
    return share * (table(place.T, source["wake"]).T + (onset[:, 1:] - onset[:, :-1]) @ shed)


def _turbine_cost(form, horizon, turbine, commands, outputs):
    steps_s = ca.DM(horizon.steps_s)
    since_now = ca.vertcat(turbine["outputs"].T, outputs)
    starts = np.searchsorted(horizon.block, range(horizon.blocks)).tolist()
    speed, (low, high) = outputs[:, Output.SPEED], form.speed_range_rad_s
    return (
        form.gap * ca.sumsqr(since_now[starts, Output.SPEED] - commands)
        + form.sharing * ca.dot(ca.DM(form.blocks_s), (commands - turbine["fair"]) ** 2)
        + form.speed_limit * ca.dot(steps_s, (speed - ca.fmin(ca.fmax(speed, low), high)) ** 2)
        + form.platform_rate * ca.dot(steps_s, outputs[:, Output.PLATFORM_RATE] ** 2)
        + form.pitch_rate * ca.dot(1 / steps_s, ca.diff(since_now[:, Output.PITCH]) ** 2)
        + form.torque_rate * ca.dot(1 / steps_s, ca.diff(since_now[:, Output.TORQUE]) ** 2)
    )


def general_nlp(model, mpc, situation, goal):
    """{"x", "p", "f"} for casadi.nlpsol; the situation and goal give only the sizes."""
    form, horizon, layout = mpc.formulation, mpc.turbines.horizon, model.layout
    wakes = ColumnWakes(layout, WakeShape(model.turbine.rotor.radius_m, model.wake_expansion))
    steps_s, law = ca.DM(horizon.steps_s), parameter_vector(model.turbine, model.gains)
    rollout = compiled_step(model.turbine, form.loop).mapaccum(steps_s.numel())
    plan_rpm, power_w = ca.MX.sym("plan", horizon.blocks, layout.turbines), ca.MX.sym("goal")
    turbines = [
        {name: ca.MX.sym(name, len(part)) for name, part in each.items()}
        for each in _numbers(situation, goal)
    ]
    cost, error_w, winds, sheds = 0, -power_w, [], []
    for index, turbine in enumerate(turbines):
        wind = ca.repmat(turbine["wind"], steps_s.numel())
        for apart in range(1, index % layout.rows + 1):
            source = turbines[index - apart], winds[-apart], sheds[-apart]
            wind -= turbine["wake_gain"] * _deficit(
                wakes, situation.wake._cell_m, steps_s, apart, *source
            )
        commands = plan_rpm[:, index] * RPM
        inputs = ca.horzcat(commands[horizon.block.tolist()], wind).T
        outputs = rollout(turbine["state"], inputs, steps_s.T, turbine["held"], law)[1].T
        cost += _turbine_cost(form, horizon, turbine, commands, outputs)
        error_w += outputs[:, Output.POWER]
        winds.append(wind)
        sheds.append(outputs[:, Output.DEFICIT])
    symbols = ca.vertcat(power_w, *(part for each in turbines for part in each.values()))
    return {"x": ca.vec(plan_rpm), "p": symbols, "f": cost + ca.sumsqr(mpc.cost.tracking * error_w)}
