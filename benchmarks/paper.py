"""The paper reproduced: its table, and the counterparts of its four figures.

    python benchmarks/paper.py DATA

Both MPCs run scenarios a, b and c in the `paper` profile. The figures go to --out.
"""

import matplotlib.pyplot as plt
from farm_runs import MPCS, SIGNALS, benchmark, markdown, parser, run_all

from cosim.markets.pjm import REGULATION
from cosim.results.folder import channel, market_log

# Ampleman and Gayme, Simulation Results. They give the composites only as a lower bound.
PUBLISHED_COMPOSITE = "≥ 0.899"
PUBLISHED_PRECISION = {
    "nl-mpc": {"a": 0.986, "b": 0.986, "c": 0.984},
    "lpvtd-mpc": {"a": 0.979, "b": 0.981, "c": 0.979},
}
PUBLISHED_SOLVE_S = {"nl-mpc": 945, "lpvtd-mpc": 465}


def table(results):
    header = ["Controller", "Scenario", "Composite", "The paper's", "Precision", "The paper's"]
    header += ["Mean solve (s)", "The paper's"]
    rows = [
        [
            controller,
            name,
            f"{result.scores['paper']['composite']:.3f}",
            PUBLISHED_COMPOSITE,
            f"{result.scores['paper']['precision']:.3f}",
            PUBLISHED_PRECISION[controller][name],
            f"{result.summary['solve_time_s']['mean']:.3f}",
            PUBLISHED_SOLVE_S[controller],
        ]
        for (controller, name), result in results.items()
    ]
    return markdown(header, rows)


def panels(count, x_label="Time (s)"):
    figure, axes = plt.subplots(
        count, figsize=(9, 1 + 1.8 * count), sharex=True, layout="constrained", squeeze=False
    )
    axes[-1, 0].set_xlabel(x_label)
    return figure, axes[:, 0]


def winds(results):
    figure, axes = panels(2)
    for column, axis in enumerate(axes):
        for name in SIGNALS:
            result = results[MPCS[0], name]
            front = channel(result, "wind_m_s")[:, column * result.scenario.farm.rows]
            axis.plot(result.farm["time_s"], front, lw=0.6, label=f"scenario {name}")
        axis.set_ylabel(f"Column {column + 1} inflow (m/s)")
    return figure


def signals(results):
    figure, (axis,) = panels(1)
    for name in SIGNALS:
        farm = results[MPCS[0], name].farm
        axis.plot(farm["time_s"], farm["setpoint_w"] / 1e6, label=f"scenario {name}")
    axis.set_ylabel("Setpoint (MW)")
    return figure


def tracking(results):
    figure, axes = panels(3)
    for name, axis in zip(SIGNALS, axes, strict=True):
        for controller in MPCS:
            farm = results[controller, name].farm
            axis.plot(farm["time_s"], farm["power_w"] / 1e6, lw=0.7, label=controller)
        axis.plot(farm["time_s"], farm["setpoint_w"] / 1e6, "k--", lw=0.8, label="setpoint")
        scores = (f"{c} {results[c, name].scores['paper']['composite']:.3f}" for c in MPCS)
        axis.set_title(f"Scenario {name}: {', '.join(scores)}", fontsize=10)
        axis.set_ylabel("Power (MW)")
    return figure


def scoring(results):
    figure, axes = panels(3, "Five-minute window")
    for (controller, name), result in results.items():
        windows = REGULATION.windows.score(market_log(result))
        style = f"C{'abc'.index(name)}" + ("o-" if controller == MPCS[0] else "x--")
        for part, axis in zip(("precision", "delay", "correlation"), axes, strict=True):
            values = [window["paper"][part] for window in windows]
            axis.plot(range(1, len(values) + 1), values, style, label=f"{controller}, {name}")
            axis.set_ylabel(part.capitalize())
    return figure


if __name__ == "__main__":
    options = parser(__doc__).parse_args()
    runs = {
        (controller, name): benchmark(options.data, name, controller, controller__profile="paper")
        for controller in MPCS
        for name in SIGNALS
    }
    results = run_all(runs, options)
    print(table(results))
    for draw in (winds, signals, tracking, scoring):
        figure = draw(results)
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3
        )
        figure.savefig(options.out / f"paper-{draw.__name__}.png", dpi=80)
