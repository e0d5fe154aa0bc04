"""What stands in for the turbines: the reduced model, OpenFAST or FAST.Farm."""

from cosim.plants.interface import TurbinePlant, TurbineSetup
from cosim.plants.reduced import ReducedPlant


def make_plant(setup: TurbineSetup) -> TurbinePlant:
    """One turbine of the scenario's plant, at time zero."""
    if setup.scenario.plant == "reduced":
        return ReducedPlant(setup)
    from cosim.plants.openfast import OpenFastPlant  # slow to import

    return OpenFastPlant(setup)
