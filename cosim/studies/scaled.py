"""Built-in cases, which are stated for the NREL 5 MW, at another turbine's winds and speeds."""

from typing import Any

from reduced_models.parameters import Turbine
from reduced_models.scaling import like_speed_rpm, like_wind_m_s


def scaled_cases(turbine: Turbine, node: Any, key: str = "") -> Any:
    """The tables of a file of cases. A key's unit says whether it is a wind or a speed."""
    if isinstance(node, dict):
        return {name: scaled_cases(turbine, value, name) for name, value in node.items()}
    if isinstance(node, list):
        return [scaled_cases(turbine, value, key) for value in node]
    if key.endswith("_m_s"):
        return like_wind_m_s(turbine, node)
    return like_speed_rpm(turbine, node) if key.endswith("_rpm") else node
