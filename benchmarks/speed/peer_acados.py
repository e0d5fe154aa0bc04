"""acados as a peer, where its package `acados_template` is installed.

Each turbine is a stage, and the state adds up the farm's errors, so HPIPM sees the structure.
"""

import functools
import tempfile
import time

import casadi as ca
import numpy as np
from acados_template import AcadosOcp, AcadosOcpSolver

from benchmarks.speed.peer_qps import _FAR, _TOLERANCE

_FOLDER = tempfile.TemporaryDirectory(prefix="acados-")


@functools.cache
def _solver(turbines, steps, choices, limits):
    ocp = AcadosOcp()
    model, cost, bounds, options = ocp.model, ocp.cost, ocp.constraints, ocp.solver_options
    model.name = f"farm_{limits}"
    model.x, model.u = ca.SX.sym("x", steps), ca.SX.sym("u", choices)
    model.p, ocp.parameter_values = ca.SX.sym("p", steps * choices), np.zeros(steps * choices)
    model.disc_dyn_expr = model.x + model.p.reshape((choices, steps)).T @ model.u
    cost.Vx, cost.Vu, cost.W = np.zeros((choices, steps)), np.eye(choices), np.eye(choices)
    cost.Vx_e, cost.W_e = np.eye(steps), np.eye(steps)
    cost.yref, cost.yref_e, bounds.x0 = np.zeros(choices), np.zeros(steps), np.zeros(steps)
    cost.zl = cost.zu = bounds.lg = bounds.lsg = bounds.usg = np.zeros(limits)
    cost.Zl = cost.Zu = np.ones(limits)
    bounds.idxbu, bounds.lbu, bounds.ubu = np.arange(choices), -np.ones(choices), np.ones(choices)
    bounds.C, bounds.D = np.zeros((limits, steps)), np.ones((limits, choices))
    bounds.ug, bounds.idxsg = np.full(limits, _FAR), np.arange(limits)
    ocp.dims.N = options.tf = turbines
    options.integrator_type, options.nlp_solver_type = "DISCRETE", "SQP_RTI"
    options.qp_solver, options.hpipm_mode = "PARTIAL_CONDENSING_HPIPM", "SPEED"
    options.qp_tol, options.qp_solver_iter_max = _TOLERANCE, 100
    ocp.code_export_directory = f"{_FOLDER.name}/{model.name}"
    return AcadosOcpSolver(ocp, json_file=f"{ocp.code_export_directory}.json", verbose=False)


class Acados:
    """`handover_s` is the time spent on its Python interface, which a user of C would not spend."""

    handover_s = 0.0

    def __call__(self, qp, lower, upper):
        start_s, posed = time.process_time(), qp.slack.shape[1]
        limits, blocks = 1 << (posed - 1).bit_length(), qp.damped_blocks  # few sizes to compile
        solver, spare = _solver(*qp.farm.shape, limits), (0, limits - posed)
        centres = -np.linalg.solve(blocks, qp.gradient[..., None])[..., 0]
        solver.reset()
        for k in range(len(blocks)):
            solver.set(k, "p", qp.farm[k].ravel())
            solver.cost_set(k, "W", blocks[k].copy(), api="new")
            solver.cost_set(k, "yref", centres[k].copy())
            solver.constraints_set(k, "lbu", lower[k].copy())
            solver.constraints_set(k, "ubu", upper[k].copy())
            solver.constraints_set(k, "D", np.pad(qp.of_slack[k], (spare, (0, 0))), api="new")
            solver.constraints_set(k, "lg", np.pad(-qp.slack[k], spare, constant_values=-1))
        solving_s = time.process_time()
        if status := solver.solve():
            raise RuntimeError(f"acados failed with status {status}")
        solving_s = time.process_time() - solving_s
        step = np.array([solver.get(k, "u") for k in range(len(blocks))])
        self.handover_s += time.process_time() - start_s - solving_s
        return step
