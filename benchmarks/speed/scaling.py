"""The NL-MPC's time and memory on a recorded farm."""

import time
import tracemalloc

import numpy as np


def step_times_s(farm):
    """The CPU time of each whole step, summed over threads, and so as on one core."""
    mpc, times_s = farm.controller(), []
    for now in farm.steps:
        start_s = time.process_time()
        mpc.step(now)
        times_s.append(time.process_time() - start_s)
    if mpc.failed_solves:
        raise RuntimeError(f"{mpc.failed_solves} solves failed, so their time says nothing")
    return np.array(times_s)


def mean_steps_s(farms, rounds=3):
    """Each farm's mean step in its best round. They take turns, to meet the same disturbances."""
    return np.min([[step_times_s(farm).mean() for farm in farms] for _ in range(rounds)], axis=0)


def peak_bytes(farm):
    """The most that a controller allocates. What all controllers share is loaded beforehand."""
    farm.controller().step(farm.steps[0])
    tracemalloc.start()
    try:
        mpc = farm.controller()
        for now in farm.steps[:5]:
            mpc.step(now)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
