"""What drives a run: the setpoint and the wind, from files or from a seed."""

from cosim.inputs.drive import Inputs, load_inputs

__all__ = ["Inputs", "load_inputs"]
