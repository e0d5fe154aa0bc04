"""Where the turbines stand."""

from dataclasses import dataclass

import numpy as np

from reduced_models.symbolic import Array


@dataclass(frozen=True)
class GridLayout:
    """Columns lie along the wind. Turbines count front to back, column by column."""

    rows: int
    columns: int
    row_spacing_m: float
    column_spacing_m: float

    @property
    def turbines(self) -> int:
        return self.rows * self.columns

    @property
    def positions_m(self) -> Array:
        """x downwind and y across the wind, a row for each turbine."""
        column, row = np.divmod(np.arange(self.turbines), self.rows)
        return np.column_stack([row * self.row_spacing_m, column * self.column_spacing_m])
