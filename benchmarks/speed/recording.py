"""Recorded problems: the measurements that the NL-MPC was given in a real run."""

import os
import pickle
import tempfile
from pathlib import Path

import cosim
from cosim.scenario import load_scenario
from farm_controller.mpc.controller import nl_mpc
from farm_controller.settings import ControllerSettings


class RecordingMpc:
    def __init__(self, model):
        self._mpc = nl_mpc(ControllerSettings(), model)

    def step(self, now):
        with Path(os.environ["RECORDING"]).open("ab") as file:
            pickle.dump(now, file)
        return self._mpc.step(now)


def record(scenario):
    with tempfile.TemporaryDirectory() as folder:
        path, steps = Path(folder, "measurements.pickle"), []
        os.environ["RECORDING"] = str(path)
        recorded = load_scenario(scenario, {"controller.name": f"{__file__}:RecordingMpc"})
        cosim.run(recorded, out=Path(folder, "run"))
        with path.open("rb") as file:
            while file.peek(1):
                steps.append(pickle.load(file))
        return steps
