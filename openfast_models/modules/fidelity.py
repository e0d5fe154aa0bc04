"""How finely our deck resolves the turbine."""

from dataclasses import dataclass
from typing import Literal

FidelityName = Literal["fast", "full"]


@dataclass(frozen=True)
class Fidelity:
    step_s: float
    stiff_modes: bool
    """The shaft, the yaw bearing, edgewise bending, and the blades' and tower's second modes."""
    blade_nodes: int
    tower_nodes: int
    detailed_aerodynamics: bool
    """Every blade station, dynamic inflow and the flow round the tower."""
    braces: bool
    member_division_m: float
    radiation_memory_s: float
    line_segments: int
    line_step_s: float


FIDELITIES: dict[FidelityName, Fidelity] = {
    "fast": Fidelity(
        step_s=0.25,
        stiff_modes=False,
        blade_nodes=8,
        tower_nodes=5,
        detailed_aerodynamics=False,
        braces=False,
        member_division_m=15.0,
        radiation_memory_s=30.0,
        line_segments=14,
        line_step_s=0.0125,
    ),
    "full": Fidelity(
        step_s=0.025,
        stiff_modes=True,
        blade_nodes=17,
        tower_nodes=20,
        detailed_aerodynamics=True,
        braces=True,
        member_division_m=3.0,
        radiation_memory_s=60.0,
        line_segments=20,
        line_step_s=0.005,
    ),
}
