"""A farm controller of your own: integral control, with one speed for every turbine.

cosim run --controller examples/own_controller.py:CommonSpeed
"""

import numpy as np

import cosim
from farm_controller import FarmModel, Measurements


class CommonSpeed:
    """Built once, so it keeps its state from one period to the next."""

    def __init__(self, model: FarmModel) -> None:
        self.limits = model.turbine.limits
        self.speed_rad_s: float | None = None

    def step(self, now: Measurements) -> np.ndarray:
        if self.speed_rad_s is None:
            self.speed_rad_s = float(now["rotor_speed_rad_s"].mean())
        # At rated torque, power is proportional to speed.
        shortfall = 1 - now["power_w"][now.online].sum() / now.setpoint_w
        self.speed_rad_s = np.clip(
            self.speed_rad_s * (1 + 0.15 * shortfall),
            self.limits.min_speed_rad_s,
            self.limits.rated_speed_rad_s,
        )
        return np.full(len(now.online), self.speed_rad_s)


if __name__ == "__main__":
    result = cosim.run("a", {"controller.name": f"{__file__}:CommonSpeed"})
    print(result.scores)
