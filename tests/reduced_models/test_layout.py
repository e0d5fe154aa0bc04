import numpy as np
import pytest
from pydantic import TypeAdapter

from reduced_models.layout import Layout


def test_a_west_wind_blows_along_a_grids_columns():
    positions_m = Layout(2, 2, 882.0, 630.0).positions_m
    assert positions_m.tolist() == [[0, 0], [882, 0], [0, 630], [882, 630]]


@pytest.mark.parametrize(
    ("direction_deg", "downwind_m", "left_m"),
    [(270, 300, 400), (0, -400, 300), (90, -300, -400), (180, 400, -300), (216.8699, 500, 0)],
)
def test_positions_turn_into_the_winds_frame(direction_deg, downwind_m, left_m):
    layout = Layout.at([5e5, 5e5 + 300], [6e6, 6e6 + 400], direction_deg=direction_deg)
    assert np.diff(layout.positions_m, axis=0)[0] == pytest.approx([downwind_m, left_m], abs=1e-3)


def test_a_layout_crosses_the_link_whole_and_the_four_keys_of_a_grid_are_enough():
    link, free = TypeAdapter(Layout), Layout.at([0, 900], [0, 50], ["A", "B"], 30)
    assert link.validate_json(link.dump_json(free)) == free
    grid = '{"rows": 2, "columns": 1, "row_spacing_m": 882, "column_spacing_m": 630}'
    assert link.validate_json(grid).east_m == (0, 882)
