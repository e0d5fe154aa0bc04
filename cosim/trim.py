"""The steady state from which a run starts."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from farm_controller.interface import FarmModel
from farm_controller.steady import greedy_command_rad_s
from reduced_models.floater.dynamics import OperatingPoint
from reduced_models.symbolic import Array, Indices
from turbine_controller.closed_loop import trim


@dataclass(frozen=True)
class FarmTrim:
    """An entry, or a row of (u, v, w), for each turbine."""

    commands_rad_s: Array
    rotor_winds_m_s: Array
    points: tuple[OperatingPoint, ...]

    @property
    def power_w(self) -> float:
        return sum(point.power_w for point in self.points)

    @property
    def thrust_n(self) -> Array:
        return np.array([point.thrust_n for point in self.points])


def farm_trim(model: FarmModel, free_wind_m_s: Array, setpoint_w: float | None) -> FarmTrim:
    """Greedy turbines under the one speed ceiling that comes nearest to the setpoint, if any."""
    turbine, limits, wakes = model.turbine, model.turbine.limits, model.wakes()
    free_m_s = np.linalg.norm(free_wind_m_s, axis=1)
    direction = free_wind_m_s / np.maximum(free_m_s, 1e-9)[:, None]

    def settle(ceiling_rad_s: float) -> FarmTrim:
        commands, points = np.zeros(len(free_m_s)), {}

        def thrust_n(turbines: Indices, winds_m_s: Array) -> Array:
            commands[turbines] = np.minimum(greedy_command_rad_s(turbine, winds_m_s), ceiling_rad_s)
            for i, wind_m_s in zip(turbines, winds_m_s, strict=True):
                points[i] = trim(turbine, model.gains, wind_m_s, commands[i])
            return np.array([points[i].thrust_n for i in turbines])

        winds_m_s = wakes.steady_winds_m_s(free_m_s, thrust_n)[:, None] * direction
        return FarmTrim(commands, winds_m_s, tuple(points[i] for i in sorted(points)))

    fastest = settle(limits.rated_speed_rad_s)
    if setpoint_w is None or fastest.power_w <= setpoint_w:
        return fastest
    slowest = settle(limits.min_speed_rad_s)
    if slowest.power_w >= setpoint_w:
        return slowest
    return settle(
        brentq(
            lambda ceiling: settle(ceiling).power_w - setpoint_w,
            limits.min_speed_rad_s,
            limits.rated_speed_rad_s,
            xtol=1e-4,
        )
    )
