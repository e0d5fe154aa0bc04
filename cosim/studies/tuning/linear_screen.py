"""What can be held against a set of gains without simulating."""

import itertools

import numpy as np

from farm_controller.steady import steady_power_w
from reduced_models.parameters import Turbine
from reduced_models.units import RPM
from turbine_controller import design
from turbine_controller.closed_loop import closed_loop_poles
from turbine_controller.gains import Gains

_WINDS_OVER_RATED = (0.6, 0.8, 0.95, 1.0, 1.05, 1.15, 1.4, 2.0)
_COMMANDS = 4
_POWER_SHARES = (np.inf, 0.9, 0.3)


def objection(turbine: Turbine, gains: Gains, least_damping: float = 0.0) -> str | None:
    """Why these gains are not worth a run, or None."""
    if gains.region2_kp_1_s <= (least := design.least_region2_kp_1_s(turbine)):
        return f"breaks the Region 2 condition: K_p is not above {least:.4f}"
    return design.too_fast(turbine, gains) or _unstable(turbine, gains, least_damping)


def _unstable(turbine: Turbine, gains: Gains, least_damping: float) -> str | None:
    """Without a margin a search ends on the edge, where short cases cannot see a slow mode."""
    limits = turbine.limits
    winds_m_s = [min(x * limits.rated_wind_m_s, limits.cut_out_m_s) for x in _WINDS_OVER_RATED]
    commands_rpm = np.linspace(limits.min_speed_rpm, limits.rated_speed_rpm, _COMMANDS)
    for wind_m_s, rpm, share in itertools.product(winds_m_s, commands_rpm, _POWER_SHARES):
        limit_w = share * float(steady_power_w(turbine, np.array(wind_m_s), np.array(rpm * RPM)))
        poles = closed_loop_poles(turbine, gains, wind_m_s, rpm * RPM, limit_w)
        if (poles.real > -least_damping * abs(poles)).any():
            fault = "linearly unstable" if poles.real.max() > 0 else "too lightly damped"
            limited = f", limited to {share:.0%} of the power" if share < 1 else ""
            return f"{fault}: at {wind_m_s:.1f} m/s and {rpm:.1f} rpm{limited}"
    return None
