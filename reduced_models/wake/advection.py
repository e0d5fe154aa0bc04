"""The advection wake: ∂δu/∂t + U·∂δu/∂x = −w·δu + U·δu₀·G/d², with w = 2U·d'/d.

For q = d²·δu this is ∂q/∂t + U·∂q/∂x = U·δu₀·G. U depends on time alone, so q is kept on a grid
that drifts with the wind, where each point only gathers δu₀·∫G dx. That has no numerical
diffusion and no limit on the step; the grid's error is that of interpolating between points.
"""

import numpy as np
from numpy.typing import NDArray

from reduced_models.layout import GridLayout
from reduced_models.parameters import Turbine
from reduced_models.symbolic import Array
from reduced_models.wake.interface import Traced, Upwind
from reduced_models.wake.steady import (
    LEAST_ADVECTION_M_S,
    ColumnWakes,
    WakeShape,
    advection_speed_m_s,
    initial_deficit_m_s,
)

_INLET_RADII = 5  # upwind of the rotor, where G has vanished


class AdvectionWake:
    """The wakes of a grid of turbines. Winds are rows of (u, v, w), a row for each turbine."""

    def __init__(
        self, turbine: Turbine, layout: GridLayout, expansion: float, cells_per_radius: float = 4
    ) -> None:
        radius_m = turbine.rotor.radius_m
        self.column = ColumnWakes(layout, WakeShape(radius_m, expansion))
        self._turbine, self._layout = turbine, layout
        self._cell_m = radius_m / cells_per_radius
        self._length_m = layout.rows * layout.row_spacing_m
        self._grid_m = np.arange(
            -_INLET_RADII * radius_m, self._length_m + 2 * self._cell_m, self._cell_m
        )
        self._forced = int(np.searchsorted(self._grid_m, _INLET_RADII * radius_m))
        self._waking = np.arange(layout.turbines).reshape(layout.columns, 1, layout.rows)
        self._drift_m = np.zeros(layout.turbines)
        self._strength_m_s = np.zeros((layout.turbines, len(self._grid_m)))  # q
        self._direction = np.tile([1.0, 0, 0], (layout.turbines, 1))  # n̂

    def settle(self, rotor_winds_m_s: Array, thrust_n: Array) -> None:
        """Start from the wakes that these winds and thrusts would have left for ever."""
        _, deficit_m_s = self._shed(rotor_winds_m_s, thrust_n)
        self._drift_m[:] = 0
        self._strength_m_s = np.outer(deficit_m_s, self.column.shape.onset(self._grid_m))

    def advance(self, rotor_winds_m_s: Array, thrust_n: Array, step_s: float) -> None:
        speed_m_s, deficit_m_s = self._shed(rotor_winds_m_s, thrust_n)
        travel_m = speed_m_s * step_s
        cells, self._drift_m = np.divmod(self._drift_m + travel_m, self._cell_m)
        for strength, count in zip(self._strength_m_s, cells.astype(int).tolist(), strict=True):
            if count:
                strength[count:] = strength[:-count]
                strength[:count] = 0
        forced = self._forced + int(cells.max()) + 1
        x_m = self._grid_m[:forced] + self._drift_m[:, None]
        onset = self.column.shape.onset
        gathered = onset(x_m) - onset(x_m - travel_m[:, None])
        self._strength_m_s[:, :forced] += deficit_m_s[:, None] * gathered

    def _strength_at(self, turbines: NDArray[np.int_], x_m: Array) -> tuple[Array, Array]:
        """q and ∂q/∂x at distances x behind the turbines with these indices, which broadcast."""
        place = (x_m - self._grid_m[0] - self._drift_m[turbines]) / self._cell_m
        inside = np.clip(place, 0, len(self._grid_m) - 1.001)
        cell = inside.astype(int)
        before = self._strength_m_s[turbines, cell]
        rise = self._strength_m_s[turbines, cell + 1] - before
        return before + (inside - cell) * rise, (place == inside) * rise / self._cell_m

    def _pair_deficits_m_s(self) -> Array:
        """δu·W averaged over each rotor, indexed [column, waked row, waking row]."""
        return self.column.share * self._strength_at(self._waking, self.column.distance_m)[0]

    def deficits_m_s(self) -> Array:
        """The speed that each rotor loses, indexed [column, row]."""
        return np.asarray(self._pair_deficits_m_s().sum(axis=-1))

    def rotor_winds(self, free_wind_m_s: Array) -> Array:
        """u = U∞ − Σ n̂·δu·W, averaged over each rotor; U∞ has a row for each column."""
        direction = self._direction.reshape(self._layout.columns, -1, 3)
        winds = free_wind_m_s[:, None] - self._pair_deficits_m_s() @ direction
        return np.asarray(winds.reshape(-1, 3))

    def forecast(self, row: int, edges_s: Array, upwind: Upwind) -> Traced:
        """The deficit at this row in the middle of each coming step, from the same solution.

        With σ = ∫U dt, it is the present q at x − σ(t), and from each step to come its δu₀ times
        the part of ∫G dx that the air now at x passed through during that step.
        """
        steps_s, shape = np.diff(edges_s), self.column.shape
        deficit = Traced.zeros_like(upwind.wind_m_s[0])
        for source in range(row):
            wind, shed = upwind.wind_m_s[source], upwind.deficit_m_s[source]
            distance_m, share = self.column.distance_m[row, source], self.column.share[row, source]
            speed_m_s = advection_speed_m_s(wind.value)
            end_m = np.cumsum(steps_s * speed_m_s, axis=1)
            origin_m = distance_m - end_m + steps_s * speed_m_s / 2
            strength, slope = self._strength_at(self._waking[:, :, source], origin_m)
            # Only the late steps can feel what is yet to be shed, and only the early ones shed it.
            reach_m = _INLET_RADII * shape.radius_m
            late = slice(int((origin_m.min(axis=0) > reach_m).sum()), None)
            early = slice(int((origin_m[:, -1:] + end_m < reach_m).sum(axis=1).max()) + 1)
            start_m = np.concatenate([np.zeros_like(end_m[:, :1]), end_m[:, early]], axis=1)
            x_m = origin_m[:, late, None] + start_m[:, None]
            gathered = np.diff(shape.onset(x_m))
            strength[:, late] += (gathered @ shed.value[:, early, None])[..., 0]
            deficit.value[:] += share * strength
            if deficit.slopes.size:
                moved = (steps_s * (wind.value > LEAST_ADVECTION_M_S))[..., None] * wind.slopes
                end_slopes = np.cumsum(moved, axis=1)
                jumps = -np.diff(shed.value[:, early], prepend=0, append=0)
                by_edge = shape.forcing_1_m(x_m) * jumps[:, None]
                slope[:, late] += by_edge.sum(axis=-1)
                slopes = slope[..., None] * (moved / 2 - end_slopes)
                slopes[:, late] += gathered @ shed.slopes[:, early]
                slopes[:, late] += by_edge[..., 1:] @ end_slopes[:, early]
                deficit.slopes[:] += share * slopes
        return deficit

    def profile(self, points: int = 80) -> tuple[Array, Array]:
        """Distances from the first row, and for each column the deficit that a rotor would feel."""
        along_m = np.linspace(-2 * self.column.shape.radius_m, self._length_m, points)
        behind_m = along_m[:, None] - self.column.distance_m[:, 0]
        strength, _ = self._strength_at(self._waking, behind_m)
        return along_m, (self.column.shape.rotor_share(behind_m) * strength).sum(axis=-1)

    def _shed(self, rotor_winds_m_s: Array, thrust_n: Array) -> tuple[Array, Array]:
        """Turn each wake along its turbine's inflow, and give its U and δu₀."""
        speed_m_s = np.linalg.norm(rotor_winds_m_s, axis=1)
        advection_m_s = advection_speed_m_s(speed_m_s)
        self._direction = rotor_winds_m_s / advection_m_s[:, None]
        return advection_m_s, initial_deficit_m_s(self._turbine, speed_m_s, thrust_n)
