"""Running all the roles on this machine."""

from cosim.launch.local import launch

__all__ = ["launch"]
