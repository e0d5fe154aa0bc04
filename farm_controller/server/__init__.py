"""The farm controller's end of the control link."""

from farm_controller.server.faults import LinkFaults
from farm_controller.server.serving import ControlServer, Period, Solve

__all__ = ["ControlServer", "LinkFaults", "Period", "Solve"]
