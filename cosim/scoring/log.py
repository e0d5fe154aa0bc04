"""What every product is scored on, whether a run or a real plant kept it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reduced_models.symbolic import Array

SAME_TIME_S = 1e-6


@dataclass(frozen=True)
class Log:
    """An entry for each time, which counts from the start of the test."""

    time_s: Array
    setpoint_w: Array
    power_w: Array
    base_w: Array
    capacity_w: float

    @property
    def asked(self) -> Array:
        """The setpoint less the baseline, in capacities."""
        return (self.setpoint_w - self.base_w) / self.capacity_w

    @property
    def given(self) -> Array:
        """The power less the baseline, in capacities."""
        return (self.power_w - self.base_w) / self.capacity_w


def rows_every(time_s: Array, step_s: float) -> NDArray[np.intp]:
    """The row in force at 0 s and after each step, as far as the record reaches."""
    instants_s = np.arange(0, time_s[-1] + SAME_TIME_S, step_s) if len(time_s) else np.empty(0)
    return np.searchsorted(time_s, instants_s + SAME_TIME_S) - 1
