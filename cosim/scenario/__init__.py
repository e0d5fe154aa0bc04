"""What to simulate: the schema of a scenario, and its TOML file."""

from cosim.scenario.files import dump_scenario, load_scenario
from cosim.scenario.schema import Scenario

__all__ = ["Scenario", "dump_scenario", "load_scenario"]
