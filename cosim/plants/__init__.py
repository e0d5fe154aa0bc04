"""What stands in for the turbines: the reduced model, OpenFAST or FAST.Farm."""

import importlib

from cosim.plants.interface import TurbinePlant, TurbineSetup

_CLASSES = {"reduced": "ReducedPlant", "openfast": "OpenFastPlant"}


def make_plant(setup: TurbineSetup) -> TurbinePlant:
    """One turbine of the scenario's plant, at time zero."""
    name = setup.scenario.plant
    module = importlib.import_module(f"cosim.plants.{name}")
    plant: TurbinePlant = getattr(module, _CLASSES[name])(setup)
    return plant
