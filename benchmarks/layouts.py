"""Regulation on real layouts at 10 m/s and 75 ± 10 % of greedy power, for docs/layouts.md.

    python benchmarks/layouts.py DATA [--farms ...] [--controllers ...] [--plant fastfarm]

DATA/farms holds the layouts. Greedy power is the mean of a greedy run on the reduced plant, in the
same wind. Horns Rev's positions are scaled from its 80 m rotor to ours.
"""

from pathlib import Path

from farm_runs import MPCS, SIGNALS, markdown, parser, run_all

from cosim.scenario import load_scenario
from cosim.scenario.layouts import read_layout

# The factor on the positions, and an aligned and an oblique direction.
FARMS = {
    "hywind_scotland": (1, (301, 295)),
    "kincardine": (1, (333, 325)),
    "hornsrev1": (126 / 80, (270, 285)),
}
SIGNAL, SIGNAL_START_S = SIGNALS["b"]


def site(data: Path, farm: str, direction_deg: float, duration_s: float):
    positions_m = read_layout(data / "farms" / f"{farm}.csv").positions_m
    settings = {
        "name": f"{farm}-{direction_deg}",
        "duration_s": duration_s,
        "farm.positions_m": [[FARMS[farm][0] * value for value in pair] for pair in positions_m],
        "wind.mean_m_s": 10,
        "wind.direction_deg": direction_deg,
        "market.signal": data / "pjm" / SIGNAL,
        "market.signal_start": SIGNAL_START_S,
        "market.base_mw": 1,
        "market.capacity_mw": 1,
        "controller.name": "greedy",
    }
    return load_scenario("a", settings)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--farms", nargs="+", default=list(FARMS), choices=list(FARMS))
    arguments.add_argument("--controllers", nargs="+", default=["dispatch", *MPCS])
    arguments.add_argument("--plant", default="reduced")
    arguments.add_argument("--duration", type=float, default=2900)
    arguments.add_argument("--aligned-only", action="store_true")
    options = arguments.parse_args()
    sites = {
        (farm, direction_deg): site(options.data, farm, direction_deg, options.duration)
        for farm in options.farms
        for direction_deg in FARMS[farm][1][: 1 if options.aligned_only else 2]
    }
    rows = []
    for (farm, direction_deg), greedy in run_all(sites, options).items():
        scored = greedy.farm["time_s"] >= greedy.scenario.startup_s
        greedy_mw = greedy.farm["power_w"][scored].mean() / 1e6
        bid = {
            "plant": options.plant,
            "market.base_mw": round(0.75 * greedy_mw, 2),
            "market.capacity_mw": round(0.1 * greedy_mw, 2),
        }
        runs = {
            name: load_scenario(greedy.scenario, bid | {"controller.name": name})
            for name in options.controllers
        }
        scores = [r.scores["pjm_2025"]["composite"] for r in run_all(runs, options).values()]
        rows.append([farm, f"{direction_deg}°", f"{greedy_mw:.1f}", *(f"{s:.3f}" for s in scores)])
    print(markdown(["Layout", "Wind from", "Greedy (MW)", *options.controllers], rows))


if __name__ == "__main__":
    main()
