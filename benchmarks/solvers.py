"""Our MPCs beside general solvers, in one run on the same recorded problems.

    python benchmarks/solvers.py DATA

Scenario a is recorded and replayed. Every solver starts from the same warm start, runs compiled
turbines on one core, and has its plan priced by the NL-MPC's cost. Times are CPU times. The general
solvers take seconds, so they get an even sample of the problems, and a limit on their iterations.
"""

import time

import casadi as ca
import numpy as np
from farm_runs import benchmark, markdown, parser
from general_nlp import general_nlp, parameters
from recording import record
from staged_nlp import StagedNlp

from farm_controller.mpc.controller import lpvtd_mpc, nl_mpc
from reduced_models.units import RPM

QUIET = {"print_level": 0, "max_iter": 40}
BARE = {"print_time": False, "calc_lam_p": False}
FINITE_DIFFERENCES = {
    "gradient_approximation": "finite-difference-values",
    "hessian_approximation": "limited-memory",
    "limited_memory_max_history": 100,
}
GENERAL = {
    "IPOPT, stock settings": ("ipopt", {"ipopt": QUIET | {"sb": "yes"}}),
    "Interior point on finite differences": ("ipopt", {"ipopt": QUIET | FINITE_DIFFERENCES}),
    "Fatrop, on our problem": ("fatrop", {"fatrop": QUIET}),
}


def timed(function, *arguments, **keywords):
    start = time.process_time()
    result = function(*arguments, **keywords)
    return time.process_time() - start, result


def general_solver(plugin, options, nlp):
    return ca.nlpsol("solver", plugin, nlp, options | BARE)


def step_times_s(make, scenario, recorded):
    mpc = make(scenario.controller, scenario.farm_model())
    return np.array([timed(mpc.step, now)[0] for now in recorded])


def side_by_side(scenario, recorded, sampled):
    """For each solver, the time and the cost on each sampled problem."""
    model = scenario.farm_model()
    mpc, linear = nl_mpc(scenario.controller, model), lpvtd_mpc(scenario.controller, model)
    bounds = dict(
        zip(("lbx", "ubx"), np.divide(mpc.formulation.command_range_rad_s, RPM), strict=True)
    )
    solvers, outcomes, staged = {}, {}, StagedNlp(model, mpc, {"fatrop": QUIET} | BARE)
    for index, now in enumerate(recorded[: max(sampled) + 1]):
        situation, linear_situation = mpc.observer.update(now), linear.observer.update(now)
        guess = mpc.warm_start(situation, now.time_s)
        plans = {"Our NL-MPC": timed(mpc.solve, situation, guess)}
        mpc.adopt(plans["Our NL-MPC"][1], now.time_s)
        if index not in sampled:
            continue
        plans["Our LPVTD-MPC"] = timed(linear.solve, linear_situation, guess)
        goal = mpc.cost.goal(situation)
        nlp, numbers = general_nlp(model, mpc, situation, goal), parameters(situation, goal)
        solvers = solvers or {name: general_solver(*kind, nlp) for name, kind in GENERAL.items()}
        for name, solver in solvers.items():
            seconds, found = timed(solver, x0=guess.ravel() / RPM, p=numbers, **bounds)
            plans[name] = seconds, found["x"].full().reshape(guess.shape) * RPM
            ours = mpc.residuals(situation, goal, plans[name][1], slopes=False).cost
            assert np.isclose(float(found["f"]), ours, rtol=1e-4), (name, found["f"], ours)
        start = staged.arguments(situation, goal, guess)
        theirs = staged.solver.get_function("nlp_f")(start["x0"], start["p"])
        assert np.isclose(float(theirs), mpc.residuals(situation, goal, guess, slopes=False).cost)
        seconds, found = timed(staged.solver, **start)
        plans["Fatrop in stages, with the wakes frozen"] = seconds, staged.plan(found, guess.shape)
        plans["The warm start, unimproved"] = np.nan, guess
        for name, (seconds, plan) in plans.items():
            cost = mpc.residuals(situation, goal, plan, slopes=False).cost
            outcomes.setdefault(name, []).append((seconds, cost))
    return {name: np.array(pairs).T for name, pairs in outcomes.items()}


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--problems", type=int, default=5)
    arguments.add_argument("--duration", type=float, default=2900)
    options = arguments.parse_args()
    scenario = benchmark(options.data, "a", duration_s=options.duration)
    recorded = record(scenario)

    rows = []
    for name, make in ("Our NL-MPC", nl_mpc), ("Our LPVTD-MPC", lpvtd_mpc):
        times_ms = 1e3 * step_times_s(make, scenario, recorded)
        figures = times_ms.mean(), np.percentile(times_ms, 99), times_ms.max()
        rows.append([name, *(f"{figure:.1f}" for figure in figures)])
    print(
        markdown([f"All {len(recorded)} steps", "Mean (ms)", "99th percentile", "Most"], rows),
        flush=True,
    )

    sampled = np.linspace(0.2, 0.99, options.problems) * len(recorded)
    outcomes = side_by_side(scenario, recorded, set(sampled.astype(int)))
    best = np.min([cost for _, cost in outcomes.values()], axis=0)
    ours_s = outcomes["Our NL-MPC"][0].mean()
    rows = [
        [
            name,
            f"{1e3 * seconds.mean():.1f}",
            f"{seconds.mean() / ours_s:.2f}",
            f"{(cost / best).mean():.3f} / {(cost / best).max():.3f}",
        ]
        for name, (seconds, cost) in outcomes.items()
    ]
    header = [
        f"{options.problems} problems",
        "Mean (ms)",
        "Over ours",
        "Cost over the best, mean / worst",
    ]
    print("\n" + markdown(header, rows))
