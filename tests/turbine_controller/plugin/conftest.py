import itertools

import numpy as np
import pytest

from turbine_controller.design import parameter_vector
from turbine_controller.gains import Gains
from turbine_controller.plugin import (
    Attachment,
    DisconCaller,
    PluginSettings,
    build_plugin,
    write_settings,
)
from turbine_controller.plugin.layout import LINK_COUNTERS
from turbine_controller.signals import SENSORS, TELEMETRY


class Bench:
    """The compiled library on a rotor that is held still in time: 10.5 rpm in 14 m/s."""

    def __init__(self, library, path, step_s):
        self.attachment = Attachment(library, path)
        self.discon = DisconCaller(library, path, step_s, SENSORS)
        given = {
            "rotor_speed_rad_s": 1.1,
            "generator_speed_rad_s": 97 * 1.1,
            "blade_pitch_rad": 0.16,
            "generator_torque_nm": 43000.0,
            "wind_u_m_s": 14.0,
        }
        self.sensors = np.array([given.get(name, 0.0) for name in SENSORS])

    def step(self, calls=1):
        self.attachment.wind_m_s[:] = self.sensors[4:7]
        return [self.discon(self.sensors) for _ in range(calls)][-1]

    def __getitem__(self, name):
        if name in LINK_COUNTERS:
            return self.attachment.counters[LINK_COUNTERS.index(name)]
        return self.attachment.telemetry[TELEMETRY.index(name)]


@pytest.fixture
def settings_file(turbine, tmp_path):
    numbers = itertools.count()

    def write(estimate_wind=False, **changes):
        parameters = parameter_vector(turbine, Gains(), estimate_wind).tolist()
        given = {"turbine": 1, "commands": [1.1], "parameters": parameters} | changes
        path = tmp_path / f"plugin {next(numbers)}.txt"
        write_settings(PluginSettings(**given), path)
        return path

    return write


@pytest.fixture
def bench(turbine, settings_file):
    made = []

    def make(step_s=0.05, **changes):
        made.append(Bench(build_plugin(turbine), settings_file(**changes), step_s))
        return made[-1]

    yield make
    for each in made:
        each.attachment.close()
