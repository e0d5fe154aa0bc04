"""The reduced turbine under the same compiled plugin that OpenFAST loads."""

import numpy as np

from cosim.plants.interface import TurbineSetup, make_sample
from reduced_models.plant import OUTPUTS, ReducedTurbine
from reduced_models.symbolic import Array
from turbine_controller.plugin import Attachment, DisconCaller


class ReducedPlant:
    """Each step ends with the DISCON call for the instant that it reached. So a measurement has
    left before `advance` returns, and one process can step many turbines in turn."""

    def __init__(self, setup: TurbineSetup) -> None:
        cp_factor = setup.scenario.mismatch.cp_factor
        self._model = ReducedTurbine(
            setup.turbine, setup.start, setup.sea, setup.position_m, cp_factor
        )
        library, settings_file = setup.write_plugin()
        self._plugin = Attachment(library, settings_file)
        self._plugin.wind_m_s[:] = setup.wind_m_s
        self._discon = DisconCaller(library, settings_file, ReducedTurbine.STEP_S, OUTPUTS)
        self._demand = self._discon(self._model.outputs)

    def sample(self) -> list[float]:
        outputs = dict(zip(OUTPUTS, self._model.outputs.tolist(), strict=True))
        return make_sample(self._plugin.wind_m_s, outputs, self._plugin.telemetry)

    def advance(self, wind_end_m_s: Array, seconds: float) -> None:
        model, told_m_s, demand = self._model, self._plugin.wind_m_s, self._demand
        steps = round(seconds / model.STEP_S)
        change_m_s = (wind_end_m_s - told_m_s) / steps
        for wind_m_s in told_m_s + np.arange(1, steps + 1)[:, None] * change_m_s:
            model.step(*demand, wind_m_s)
            told_m_s[:] = wind_m_s
            demand = self._discon(model.outputs)
        self._demand = demand

    def set_command(self, *commands: float) -> None:
        self._plugin.set_command(*commands)

    def link_counters(self) -> list[float]:
        return list(self._plugin.counters.tolist())

    def close(self) -> None:
        self._plugin.close()
