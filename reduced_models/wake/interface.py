"""What a controller needs of a wake model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from reduced_models.symbolic import Array


@dataclass(frozen=True)
class Traced:
    """Values, and along one more axis their derivatives by whatever the caller is choosing."""

    value: Array
    slopes: Array

    @classmethod
    def zeros_like(cls, other: "Traced") -> "Traced":
        return cls(np.zeros(other.value.shape), np.zeros(other.slopes.shape))


@dataclass(frozen=True)
class Upwind:
    """The inflow and δu₀ of each row so far, each indexed [column, coming step]."""

    wind_m_s: Sequence[Traced]
    deficit_m_s: Sequence[Traced]


class Wake(Protocol):
    """Rotor winds have a row of (u, v, w) for each turbine."""

    def settle(self, rotor_winds_m_s: Array, thrust_n: Array) -> None:
        """Start from the wakes that these winds and thrusts would have left for ever."""

    def advance(self, rotor_winds_m_s: Array, thrust_n: Array, step_s: float) -> None: ...

    def deficits_m_s(self) -> Array:
        """The speed that each rotor loses now, indexed [column, row]."""

    def forecast(self, row: int, edges_s: Array, upwind: Upwind) -> Traced:
        """The speed that this row loses in each of the steps between these times from now."""
