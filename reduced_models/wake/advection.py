"""The advection wake: ∂δu/∂t + U·∂δu/∂x = −w·δu + U·δu₀·G/d², with w = 2U·d'/d.

For q = d²·δu this is ∂q/∂t + U·∂q/∂x = U·δu₀·G. U depends on time alone, so q is kept on a grid
that drifts with the wind, where each point only gathers δu₀·∫G dx. That has no numerical
diffusion and no limit on the step; the grid's error is that of interpolating between points.
"""

import numpy as np

from reduced_models.layout import GridLayout
from reduced_models.parameters import Turbine
from reduced_models.symbolic import Array
from reduced_models.wake.steady import (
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

    def strength_m_s(self, turbines: Array | np.ndarray, x_m: Array) -> tuple[Array, Array]:
        """q and ∂q/∂x at distances x behind the turbines with these indices, which broadcast."""
        place = (x_m - self._grid_m[0] - self._drift_m[turbines]) / self._cell_m
        inside = np.clip(place, 0, len(self._grid_m) - 1.001)
        cell = inside.astype(int)
        before = self._strength_m_s[turbines, cell]
        rise = self._strength_m_s[turbines, cell + 1] - before
        return before + (inside - cell) * rise, (place == inside) * rise / self._cell_m

    def rotor_winds(self, free_wind_m_s: Array) -> Array:
        """u = U∞ − Σ n̂·δu·W, averaged over each rotor; U∞ has a row for each column."""
        rows, columns = self._layout.rows, self._layout.columns
        waking = np.arange(rows * columns).reshape(columns, 1, rows)
        deficits = self.column.share * self.strength_m_s(waking, self.column.distance_m)[0]
        winds = free_wind_m_s[:, None] - deficits @ self._direction.reshape(columns, rows, 3)
        return np.asarray(winds.reshape(-1, 3))

    def profile(self, points: int = 80) -> tuple[Array, Array]:
        """Distances from the first row, and for each column the deficit that a rotor would feel."""
        rows, columns = self._layout.rows, self._layout.columns
        along_m = np.linspace(-2 * self.column.shape.radius_m, self._length_m, points)
        behind_m = along_m[:, None] - self.column.distance_m[:, 0]
        waking = np.arange(rows * columns).reshape(columns, 1, rows)
        deficits = self.column.shape.rotor_share(behind_m) * self.strength_m_s(waking, behind_m)[0]
        return along_m, deficits.sum(axis=-1)

    def _shed(self, rotor_winds_m_s: Array, thrust_n: Array) -> tuple[Array, Array]:
        """Turn each wake along its turbine's inflow, and give its U and δu₀."""
        speed_m_s = np.linalg.norm(rotor_winds_m_s, axis=1)
        advection_m_s = advection_speed_m_s(speed_m_s)
        self._direction = rotor_winds_m_s / advection_m_s[:, None]
        return advection_m_s, initial_deficit_m_s(self._turbine, speed_m_s, thrust_n)
