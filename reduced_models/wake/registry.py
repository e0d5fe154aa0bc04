"""The wake models and the sums of wakes that a scenario may name."""

from collections.abc import Callable

from reduced_models.wake.advection import AdvectionWake
from reduced_models.wake.delay import DelayWake, PadeWake
from reduced_models.wake.interface import Wake
from reduced_models.wake.sums import WakeSum, linear_sum, root_sum_square

WAKES: dict[str, Callable[[float, float], Wake]] = {
    "advection": AdvectionWake,
    "delay": DelayWake,
    "pade": PadeWake,
}
SUMS: dict[str, WakeSum] = {"linear": linear_sum, "squares": root_sum_square}
