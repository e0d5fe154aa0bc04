"""Time-delay wakes: the steady deficit of the advection wake, late by the travel time τ."""

from abc import ABC, abstractmethod

import numpy as np

from reduced_models.layout import GridLayout
from reduced_models.parameters import Turbine
from reduced_models.symbolic import Array
from reduced_models.wake.interface import Traced, Upwind
from reduced_models.wake.steady import (
    ColumnWakes,
    WakeShape,
    advection_speed_m_s,
    initial_deficit_m_s,
)


class _LinearWake(ABC):
    """With τ frozen at its present value, the deficits to come are linear in δu₀."""

    def __init__(self, turbine: Turbine, layout: GridLayout, expansion: float) -> None:
        self._turbine = turbine
        self._column = ColumnWakes(layout, WakeShape(turbine.rotor.radius_m, expansion))
        self._distance_m = np.maximum(self._column.distance_m, layout.row_spacing_m)
        self._speed_m_s = np.ones((layout.columns, layout.rows))
        self._shed_m_s = np.zeros((layout.columns, layout.rows))

    def _shed(self, rotor_winds_m_s: Array, thrust_n: Array) -> None:
        speed_m_s = np.linalg.norm(rotor_winds_m_s, axis=1)
        self._speed_m_s.flat[:] = advection_speed_m_s(speed_m_s)
        self._shed_m_s.flat[:] = initial_deficit_m_s(self._turbine, speed_m_s, thrust_n)

    @abstractmethod
    def _response(self, row: int, edges_s: Array) -> tuple[Array, Array]:
        """The delayed δu₀ as past + kernel·δu₀, indexed [column, upwind row, step(, step)]."""

    def forecast(self, row: int, edges_s: Array, upwind: Upwind) -> Traced:
        past, kernel = self._response(row, edges_s)
        gain = self._column.steady_gain[row, :row]
        columns, _, steps = past.shape
        kernel = (gain[:, None, None] * kernel).swapaxes(1, 2).reshape(columns, steps, -1)
        value = np.concatenate([shed.value for shed in upwind.deficit_m_s], axis=1)
        slopes = np.concatenate([shed.slopes for shed in upwind.deficit_m_s], axis=1)
        return Traced(gain @ past + (kernel @ value[..., None])[..., 0], kernel @ slopes)


class DelayWake(_LinearWake):
    """A true delay: δu₀ arrives when the air that left with it has covered the distance."""

    _RECORD_RADII = 0.25  # the spacing of the record, along the distance travelled

    def settle(self, rotor_winds_m_s: Array, thrust_n: Array) -> None:
        self._shed(rotor_winds_m_s, thrust_n)
        self._cell_m = self._RECORD_RADII * self._turbine.rotor.radius_m
        cells = int(self._distance_m.max() / self._cell_m) + 2
        self._record_m_s = np.repeat(self._shed_m_s[..., None], cells, axis=-1)
        self._travelled_m = np.zeros_like(self._speed_m_s)

    def advance(self, rotor_winds_m_s: Array, thrust_n: Array, step_s: float) -> None:
        self._shed(rotor_winds_m_s, thrust_n)
        written = self._travelled_m // self._cell_m
        self._travelled_m += self._speed_m_s * step_s
        new = (self._travelled_m // self._cell_m - written)[..., None]
        cells = self._record_m_s.shape[-1]  # a ring
        fresh = (np.arange(cells) - written[..., None] - 1) % cells < new
        self._record_m_s = np.where(fresh, self._shed_m_s[..., None], self._record_m_s)

    def _recorded_m_s(self, behind_m: Array) -> Array:
        """δu₀ now this far behind the first rows; `behind_m` is indexed [column, row, any]."""
        rows = slice(behind_m.shape[1])
        cell = ((self._travelled_m[:, rows, None] - behind_m) // self._cell_m).astype(int)
        return np.take_along_axis(self._record_m_s[:, rows], cell % self._record_m_s.shape[-1], -1)

    def deficits_m_s(self) -> Array:
        arrived = self._recorded_m_s(self._distance_m.T[None])
        return np.asarray((self._column.steady_gain.T * arrived).sum(axis=1))

    def _response(self, row: int, edges_s: Array) -> tuple[Array, Array]:
        speed_m_s = self._speed_m_s[:, :row, None]
        left_s = edges_s - self._distance_m[row, :row, None] / speed_m_s
        steps_s = np.diff(edges_s)
        # Each step takes the mean of δu₀ over its own span of time, τ earlier.
        covered_s = np.minimum(np.maximum(left_s[..., None] - edges_s[:-1], 0), steps_s)
        kernel = (covered_s[:, :, 1:] - covered_s[:, :, :-1]) / steps_s[:, None]
        behind_m = np.maximum(-speed_m_s * (left_s[..., :-1] + steps_s / 2), 0)
        return (1 - kernel.sum(axis=-1)) * self._recorded_m_s(behind_m), kernel


class PadeWake(_LinearWake):
    """The paper's first-order Padé filter (1 − τs/2)/(1 + τs/2), with τ = x/(u·√(1 − C_T)).

    Its state m = 2χ/τ follows m⁺ = 𝒜·m + (1 − 𝒜)·δu₀ with 𝒜 = exp(−2Δt/τ), and gives 2m − δu₀.
    The limit on C_T bounds τ.
    """

    def settle(self, rotor_winds_m_s: Array, thrust_n: Array) -> None:
        self._shed(rotor_winds_m_s, thrust_n)
        self._state_m_s = np.repeat(self._shed_m_s[:, None], len(self._distance_m), axis=1)

    def _rate_1_s(self) -> Array:
        """2/τ, indexed [column, waked row, waking row]; u·√(1 − C_T) is u − δu₀."""
        return 2 * (self._speed_m_s - self._shed_m_s)[:, None] / self._distance_m

    def advance(self, rotor_winds_m_s: Array, thrust_n: Array, step_s: float) -> None:
        self._shed(rotor_winds_m_s, thrust_n)
        gap_m_s = self._shed_m_s[:, None] - self._state_m_s
        self._state_m_s -= np.expm1(-step_s * self._rate_1_s()) * gap_m_s

    def deficits_m_s(self) -> Array:
        arrived = 2 * self._state_m_s - self._shed_m_s[:, None]
        return np.asarray((self._column.steady_gain * arrived).sum(axis=-1))

    def _response(self, row: int, edges_s: Array) -> tuple[Array, Array]:
        middle_s = (edges_s[:-1] + edges_s[1:]) / 2
        age_s = np.maximum(middle_s[:, None] - edges_s, 0)
        kept = np.exp(-self._rate_1_s()[:, row, :row, None, None] * age_s)
        past = 2 * kept[..., 0] * self._state_m_s[:, row, :row, None]
        return past, 2 * np.diff(kept) - np.eye(len(middle_s))
