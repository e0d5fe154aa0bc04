"""Recorded problems: the measurements that the NL-MPC was given in a real run."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np

import cosim
from cosim.scenario import load_scenario
from farm_controller.interface import Measurements
from farm_controller.mpc.controller import nl_mpc
from farm_controller.settings import ControllerSettings


class RecordingMpc:
    def __init__(self, model):
        self._mpc = nl_mpc(ControllerSettings(), model)

    def step(self, now):
        channels = {name: values.tolist() for name, values in now.channels.items()}
        with Path(os.environ["RECORDING"]).open("a") as file:
            print(
                json.dumps([now.time_s, now.setpoint_w, now.online.tolist(), channels]), file=file
            )
        return self._mpc.step(now)


def record(scenario):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "measurements.jsonl")
        os.environ["RECORDING"] = str(path)
        recorded = load_scenario(scenario, {"controller.name": f"{__file__}:RecordingMpc"})
        cosim.run(recorded, out=Path(folder, "run"))
        return [
            Measurements(
                time_s, setpoint_w, np.array(online), {k: np.array(v) for k, v in channels.items()}
            )
            for time_s, setpoint_w, online, channels in map(
                json.loads, path.read_text().splitlines()
            )
        ]
