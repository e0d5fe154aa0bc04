"""The default NL-MPC's problem in stages, which is the form that Fatrop is built for.

A wake's delay couples stages that lie far apart, and Fatrop allows none of that. So each rotor's
wind is frozen along the warm start, which gives Fatrop an easier problem than ours.
"""

import casadi as ca
import numpy as np
from general_nlp import compiled_step

from farm_controller.mpc.observer import Output
from farm_controller.mpc.prediction import predict
from reduced_models.units import MW, RPM
from turbine_controller.design import parameter_vector

REMEMBERED = [Output.SPEED, Output.PITCH, Output.TORQUE]


class _WindRecorder:
    def __init__(self, turbines):
        self._turbines, self.horizon, self.rows = turbines, turbines.horizon, []

    def respond(self, row, inputs):
        self.rows.append(inputs.value[..., 1].copy())
        return self._turbines.respond(row, inputs)


class StagedNlp:
    """A stage's state has a column for each turbine: its loop's state, its command in rpm, and its
    last speed, pitch and torque. Its controls are the farm's error and any new commands. With the
    error as a control, the Hessian falls into a small block for each turbine."""

    def __init__(self, model, mpc, options):
        self._mpc, self._form, self._horizon = mpc, mpc.formulation, mpc.turbines.horizon
        self._count, steps = model.layout.turbines, len(self._horizon.steps_s)
        self._units = ca.DM([1, 1, model.turbine.limits.rated_torque_nm])
        self._step = compiled_step(model.turbine, self._form.loop).map(self._count)
        self._law = parameter_vector(model.turbine, model.gains)
        size = self._form.loop.states + 1 + len(REMEMBERED)
        shapes = {"start": size, "held": 4, "fair": 1, "winds": steps}
        self._given = {name: ca.MX.sym(name, n, self._count) for name, n in shapes.items()}
        self._given["goal_w"] = ca.MX.sym("goal_w")
        plan_rpm = ca.MX.sym("plan", self._horizon.blocks, self._count)

        state, guess = ca.MX.sym("state", size, self._count), self._given["start"]
        unknowns, guesses, equations, commands, cost = [state], [guess], [], [], 0
        blocks = self._horizon.block.tolist()
        for k, block in enumerate(blocks):
            error_mw, first = ca.MX.sym("error"), k == 0 or block > blocks[k - 1]
            command = ca.MX.sym("command", 1, self._count) if first else None
            after, made_mw, local = self._stage(k, state, command)
            cost += local + (mpc.cost.tracking[k] * MW * error_mw) ** 2
            following = ca.MX.sym("state", size, self._count)
            equations += [following - after, error_mw - made_mw]
            equations += [state - self._given["start"]] * (k == 0)
            guess, made_mw, _ = self._stage(k, guess, plan_rpm[block, :] if first else None)
            unknowns += [error_mw, *[command] * first, following]
            guesses += [made_mw, *[plan_rpm[block, :]] * first, guess]
            commands += [command] * first
            state = following

        x, p, g = (ca.veccat(*parts) for parts in (unknowns, self._given.values(), equations))
        self._guess = ca.Function("guess", [plan_rpm, p], [ca.veccat(*guesses)])
        self._plan = ca.Function("plan", [x], [ca.vertcat(*commands).T])
        chosen = self._plan(np.arange(x.numel())).full().astype(int)
        bounds = np.tile([-np.inf, np.inf], (x.numel(), 1))
        bounds[chosen] = np.divide(self._form.command_range_rad_s, RPM)
        self._bounds = {"lbx": bounds[:, 0], "ubx": bounds[:, 1], "lbg": 0, "ubg": 0}
        options = options | {"structure_detection": "auto", "equality": [True] * g.numel()}
        self.solver = ca.nlpsol("staged", "fatrop", {"x": x, "p": p, "f": cost, "g": g}, options)

    def _stage(self, k, state, new_rpm):
        """The next state, the farm's error in MW, and the turbines' own costs."""
        form, given, step_s = self._form, self._given, self._horizon.steps_s[k]
        states = form.loop.states
        command_rpm = state[states, :] if new_rpm is None else new_rpm
        last = state[states + 1 :, :] * ca.repmat(self._units, 1, self._count)
        inputs = ca.vertcat(command_rpm * RPM, given["winds"][k, :])
        after, outputs = self._step(state[:states, :], inputs, step_s, given["held"], self._law)
        speed, (low, high) = outputs[Output.SPEED, :], form.speed_range_rad_s
        cost = step_s * (
            form.sharing * ca.sumsqr(command_rpm * RPM - given["fair"])
            + form.speed_limit * ca.sumsqr(speed - ca.fmin(ca.fmax(speed, low), high))
            + form.platform_rate * ca.sumsqr(outputs[Output.PLATFORM_RATE, :])
        )
        cost += form.pitch_rate / step_s * ca.sumsqr(outputs[Output.PITCH, :] - last[1, :])
        cost += form.torque_rate / step_s * ca.sumsqr(outputs[Output.TORQUE, :] - last[2, :])
        if new_rpm is not None:
            cost += form.gap * ca.sumsqr(last[0, :] - command_rpm * RPM)
        remembered = outputs[REMEMBERED, :] / ca.repmat(self._units, 1, self._count)
        error_mw = (ca.sum2(outputs[Output.POWER, :]) - given["goal_w"]) / MW
        return ca.vertcat(after, command_rpm, remembered), error_mw, cost

    def arguments(self, situation, goal, guess):
        """What `solver` takes, from the same warm start as ours."""
        recorder = _WindRecorder(self._mpc.turbines)
        predict(recorder, situation, guess, slopes=False)
        last = situation.outputs[..., REMEMBERED] / self._units.full().ravel()
        start = np.concatenate([situation.state, guess[..., :1] / RPM, last], axis=-1)
        parts = start, situation.held, goal.fair_speed_rad_s, np.stack(recorder.rows, axis=1)
        p = np.concatenate([*(part.ravel() for part in parts), [goal.power_w]])
        return {"x0": self._guess(guess.reshape(self._count, -1).T / RPM, p), "p": p} | self._bounds

    def plan(self, found, shape):
        return self._plan(found["x"]).full().reshape(shape) * RPM
