"""How the MPCs' time and memory grow with the farm.

    python benchmarks/scaling.py DATA

Each farm's first 200 s on the test wave are recorded and replayed. Time is the mean CPU time of a
step. Memory is the most that the controller allocates, its tables included.
"""

import time
import tracemalloc

import numpy as np
from farm_runs import benchmark, markdown, parser
from recording import record

from farm_controller.mpc.controller import lpvtd_mpc, nl_mpc

FARMS = ((4, 2), (4, 20), (8, 2), (8, 10), (16, 2))


def step_times_s(make, scenario, recorded):
    mpc, clock_s = make(scenario.controller, scenario.farm_model()), []
    for now in recorded:
        start_s = time.process_time()
        mpc.step(now)
        clock_s.append(time.process_time() - start_s)
    return np.array(clock_s)


def measure(make, scenario, recorded):
    seconds = step_times_s(make, scenario, recorded).mean()
    tracemalloc.start()
    step_times_s(make, scenario, recorded[:3])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return 1e3 * seconds, peak / 1e6


if __name__ == "__main__":
    options, table = parser(__doc__).parse_args(), {}
    for rows, columns in FARMS:
        share = rows * columns / 8
        size = {"farm__rows": rows, "farm__columns": columns}
        size |= {"market__base_mw": 30 * share, "market__capacity_mw": 3 * share}
        scenario = benchmark(options.data, "a", duration_s=200, startup_s=20, **size)
        recorded = record(scenario)
        figures = [x for make in (nl_mpc, lpvtd_mpc) for x in measure(make, scenario, recorded)]
        table[f"{rows} × {columns}"] = figures
    first = next(iter(table.values()))
    lines = [
        [farm, *(f"{x:.1f} (× {x / base:.1f})" for x, base in zip(figures, first, strict=True))]
        for farm, figures in table.items()
    ]
    print(markdown(["Rows × columns", "NL-MPC (ms)", "(MB)", "LPVTD-MPC (ms)", "(MB)"], lines))
