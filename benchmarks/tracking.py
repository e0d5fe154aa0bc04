"""The tables of docs/results.md.

    python benchmarks/tracking.py DATA SUITE...

scores     every controller in scenarios a, b and c
unseen     both MPCs on twelve other windows of RegD, each in another synthetic wind
low-wind   a wind that often cannot deliver the setpoint
sensors    noise, delay, estimated wind, and a plant that differs from the model
wear       the trade of tracking against wear, and its picture
openfast   both MPCs on OpenFAST, and the NL-MPC there in waves; the README's picture
"""

import matplotlib.pyplot as plt
import numpy as np
from farm_runs import MPCS, SIGNALS, benchmark, markdown, parser, run_all

from cosim.markets.pjm import REGULATION
from cosim.results.folder import market_log
from cosim.results.reach import wind_is_the_limit
from farm_controller.settings import ControllerSettings

RULES = [rule.name for rule in REGULATION.rules]
WEAR = (0.3, 1, 3, 10, 30)
HARDEST_UNSEEN = 6  # from 0
LOADS = {
    "Pitch travel (deg)": ("pitch_travel_deg", 1, 0),
    "Torque travel (kN m)": ("torque_travel_nm", 1e3, 0),
    "Tower DEL (MN m)": ("del_tower_base_moment_nm", 1e6, 2),
    "Shaft DEL (kN m)": ("del_shaft_torque_nm", 1e3, 0),
    "Mooring DEL (kN)": ("del_mooring_tension_n", 1e3, 1),
    "Platform pitch σ (deg)": ("platform_pitch_std_deg", 1, 2),
    "Region switches": ("region_switches", 1, 1),
}


def composites(result):
    return [result.scores[rule]["composite"] for rule in RULES]


def score_table(results):
    def row(label, result):
        summary = result.summary
        errors = [
            summary["tracking"][f"mean_error_{part}_w"] / 1e6 for part in ("scored", "between")
        ]
        return [
            label,
            *(f"{value:.3f}" for value in composites(result)),
            "{:.3f} / {:.3f}".format(*errors),
            "{min:.2f}–{max:.2f}".format(**summary["rotor_rpm"]),
            f"{summary['wind_limited_s']:.0f}",
            f"{summary['energy_mwh']:.2f}",
            summary["failed_solves"],
        ]

    header = ["Run", *RULES, "Error at / between scored instants (MW)", "Rotor (rpm)"]
    header += ["Wind-limited (s)", "Energy (MWh)", "Failed solves"]
    print(markdown(header, [row(*item) for item in results.items()]), end="\n\n")


def scores(options):
    controllers = (*MPCS, "pi", "greedy")
    runs = {f"{c}, {s}": benchmark(options.data, s, c) for c in controllers for s in SIGNALS}
    score_table(run_all(runs, options))


def unseen_case(options, number, controller, **changes):
    day = options.data / "pjm" / SIGNALS["bc"[number % 2]][0]
    changes |= {"market__signal": day, "market__signal_start": 3600 + 6900 * number}
    name = "abc"[number % 3]
    return benchmark(options.data, name, controller, wind__file=None, seed=101 + number, **changes)


def unseen(options):
    rows = []
    for controller in MPCS:
        results = run_all(
            {f"{controller}, {n + 1}": unseen_case(options, n, controller) for n in range(12)},
            options,
        )
        score_table(results)
        table = np.array([composites(result) for result in results.values()])
        rows.append([controller, *(f"{rule.mean():.3f} / {rule.min():.3f}" for rule in table.T)])
    print(markdown(["Mean / worst", *RULES], rows), end="\n\n")


def low_wind(options):
    runs = {
        f"{controller}, a, wind × 0.9": benchmark(options.data, "a", controller, wind__scale=0.9)
        for controller in (*MPCS, "greedy")
    }
    score_table(run_all(runs, options))


def deliverable_composite(result):
    """The mean `paper` composite of the five-minute windows in which the wind never fell short."""
    short_s = result.farm["time_s"][wind_is_the_limit(result)] - result.scenario.startup_s
    kept = [
        window["paper"]["composite"]
        for number, window in enumerate(REGULATION.windows.score(market_log(result)))
        if window["paper"]["composite"]
        and not short_s.between(300 * number, 300 * (number + 1)).any()
    ]
    return f"{np.mean(kept):.3f} in {len(kept)} windows" if kept else "no such window"


def sensors(options):
    runs = {}
    for factor in (1.3, 0.7):
        mismatch = {"mismatch__cp_factor": 0.95, "mismatch__wake_expansion_factor": factor}
        for name in SIGNALS:
            label = f"noise, C_P × 0.95, k_w × {factor}, {name}"
            runs[label] = benchmark(options.data, name, sensors__noise=True, **mismatch)
    results = run_all(runs, options)
    score_table(results)
    rows = [[label, deliverable_composite(result)] for label, result in results.items()]
    print(markdown(["Run", "paper, where the wind can deliver"], rows), end="\n\n")


def wear(options):
    runs = {f"wear {w:g}": benchmark(options.data, "a", controller__wear=w) for w in WEAR}
    runs["paper profile"] = benchmark(options.data, "a", controller__profile="paper")
    runs["greedy"] = benchmark(options.data, "a", "greedy")
    results = run_all(runs, options)

    def load(result, title):
        key, unit, _ = LOADS[title]
        return result.summary["loads"][key]["mean"] / unit

    rows = [
        [label, *(f"{value:.3f}" for value in composites(result))]
        + [f"{load(result, title):.{digits}f}" for title, (_, _, digits) in LOADS.items()]
        for label, result in results.items()
    ]
    print(markdown(["Scenario a", *RULES, *LOADS], rows), end="\n\n")

    hardest = {
        f"wear {w}, unseen window {HARDEST_UNSEEN + 1}": unseen_case(
            options, HARDEST_UNSEEN, "nl-mpc", controller__wear=w
        )
        for w in (1, 2, 3)
    }
    score_table(run_all(hardest, options))

    figure, axes = plt.subplots(1, 3, figsize=(11, 3.4), sharey=True, layout="constrained")
    *curve, paper, greedy = results.values()
    for axis, title in zip(axes, list(LOADS)[:3], strict=True):
        points = [(load(result, title), composites(result)[2]) for result in curve]
        axis.plot(*zip(*points, strict=True), "o-", label="default profile, by wear")
        for setting, point in zip(WEAR, points, strict=True):
            weight = "bold" if setting == ControllerSettings().wear else "normal"
            axis.annotate(f"{setting:g}", point, (5, -9), textcoords="offset points", weight=weight)
        axis.plot(load(paper, title), composites(paper)[2], "s", label="paper profile")
        axis.axvline(
            load(greedy, title), color="grey", ls="--", label="greedy, which does not track"
        )
        axis.set_xlabel(title)
    axes[0].set_ylabel("pjm_2025")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(options.out / "wear.png", dpi=90)


def openfast(options):
    runs = {
        f"{c}, {s}": benchmark(options.data, s, c, plant="openfast") for c in MPCS for s in SIGNALS
    }
    sea = {"sea__hs_m": 3, "sea__tp_s": 9}
    runs["nl-mpc, a, Hs 3 m, Tp 9 s"] = benchmark(options.data, "a", plant="openfast", **sea)
    results = run_all(runs, options)
    score_table(results)

    farm = results["nl-mpc, b"].farm.set_index("time_s") / 1e6
    figure, axis = plt.subplots(figsize=(10, 2.8), layout="constrained")
    axis.plot(farm["setpoint_w"], "k", lw=2.2, alpha=0.35, label="setpoint, from PJM's RegD")
    axis.plot(farm["power_w"], lw=0.8, label="eight OpenFAST turbines under the NL-MPC")
    axis.set(xlabel="Time (s)", ylabel="Farm power (MW)", xlim=(400, 2900))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(options.out / "tracking.png", dpi=90)


if __name__ == "__main__":
    suites = {
        f.__name__.replace("_", "-"): f for f in (scores, unseen, low_wind, sensors, wear, openfast)
    }
    arguments = parser(__doc__)
    arguments.add_argument("suites", nargs="+", choices=suites)
    options = arguments.parse_args()
    for suite in options.suites:
        suites[suite](options)
