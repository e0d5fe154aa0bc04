"""When, and how much, a change in one turbine's thrust reaches a rotor that it half shades.

    python benchmarks/wake_arrival.py [--out DIR]

The second turbine stands 7 diameters downwind and half a diameter to the side, in a steady 10 m/s.
Once the wake stands, the first turbine's power is limited. It runs on the reduced plant and in
FAST.Farm.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import cosim
from reduced_models.units import MW, RPM

STEP_AT_S, DURATION_S, MEAN_OVER_S = 200, 400, 40
CASE = {
    "farm.positions_m": [[0, 0], [882, 63]],
    "wind.mean_m_s": 10,
    "wind.turbulence": 0,
    "market.base_mw": 7,
    "market.capacity_mw": 1,
    "duration_s": DURATION_S,
    "controller.name": f"{__file__}:LimitTheFirst",
}


class LimitTheFirst:
    def __init__(self, model):
        pass

    def step(self, now):
        limit_w = 1.5 * MW if now.time_s >= STEP_AT_S else np.inf
        return {"rotor_speed_rad_s": np.array([11, 10]) * RPM, "power_limit_w": [limit_w, np.inf]}


def step_of(signal):
    """The signal's means before the step and at the end, and when it passes halfway between."""
    before = signal.loc[STEP_AT_S - MEAN_OVER_S : STEP_AT_S].mean()
    after = signal.loc[DURATION_S - MEAN_OVER_S :].mean()
    passed = ((signal - before) / (after - before)).loc[STEP_AT_S:] > 0.5
    return before, after, passed.idxmax()


def figures(result):
    turbines = result.turbines.set_index("time_s")
    first, second = (turbines[turbines.turbine == number] for number in (1, 2))
    thrust_n, wind_m_s = step_of(first.thrust_n), step_of(second.wind_m_s)
    return {
        "First turbine's thrust before (kN)": thrust_n[0] / 1e3,
        "First turbine's thrust after (kN)": thrust_n[1] / 1e3,
        "Second turbine's wind before (m/s)": wind_m_s[0],
        "Second turbine's wind after (m/s)": wind_m_s[1],
        "Delay between the two half-way points (s)": wind_m_s[2] - thrust_n[2],
    }


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--out", type=Path, default=Path("runs/wake_arrival"))
    out = arguments.parse_args().out
    table = {
        plant: figures(cosim.run("a", CASE | {"plant": plant}, out=out / plant))
        for plant in ("reduced", "fastfarm")
    }
    print(pd.DataFrame(table).round(2).to_string())
