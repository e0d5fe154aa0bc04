"""The arrays that the plugin shares with its host, listed once for Python and for C."""

from turbine_controller.commands import COMMANDS
from turbine_controller.signals import PLATFORM_POSE, PLATFORM_RATES, WIND

SETTINGS_VERSION = 1

RECORDS = {
    "status": 1,
    "time_s": 2,
    "step_s": 3,
    "blade_pitch_rad": 4,
    "generator_speed_rad_s": 20,
    "rotor_speed_rad_s": 21,
    "generator_torque_nm": 23,
    "hub_wind_m_s": 27,
    "generator_on": 35,
    "first_blade_demand_rad": 42,
    "pitch_demand_rad": 45,
    "torque_demand_nm": 47,
    "message_bytes": 49,
    "length": 129,
    **{name: 1001 + index for index, name in enumerate(PLATFORM_POSE + PLATFORM_RATES)},
}
"""The swap array's records, counted from 1 as in ServoDyn's manual."""

HOST_INPUTS = (*WIND, *(command.in_force for command in COMMANDS), "frequency_hz")
"""NaN stands for a value that the host does not give."""

LINK_COUNTERS = (
    "answers",
    "missed",
    "stale",
    "refused",
    "safe_s",
    "round_trips",
    "round_trip_sum_s",
    "round_trip_max_s",
)
"""`missed` counts the periods with no answer in time, `safe_s` the simulated time spent on the way
to the safe speed or at it."""
