import textwrap

from openfast_models.farm.process import log_warnings

LEFT = (
    "FARM_CalcOutput:AWAE_CalcOutput:LowResGridCalcOutput:The center of wake plane #{} for turbine "
    "#{} has passed the {} boundary of the low-resolution domain. Further warnings are suppressed."
)
SURPLUS = (
    "T{0}:FARM_UpdateStates:WD_UpdateStates: The number of wake planes of turbine {0} exceeded the "
    "allowed number (158). Excess plane(s) removed."
)


def warnings_of(folder, *paragraphs):
    wrapped = ("\n".join(textwrap.fill(line, 98) for line in p.split("\n")) for p in paragraphs)
    (folder / "log").write_text("\n\n\r Time: 2 of 9 seconds.\n".join(wrapped))
    return log_warnings(folder / "log")


def test_a_wake_that_ends_within_the_farm_is_warned_of_once(tmp_path):
    crossed = LEFT.format(9, 2, "upper-most X")
    paragraphs = [crossed, SURPLUS.format(1), SURPLUS.format(2), SURPLUS.format(1)]
    (warning,) = warnings_of(tmp_path, *paragraphs)
    assert warning.startswith("FAST.Farm: The number of wake planes of turbine 1 exceeded")
    assert warning.endswith("before it had crossed the farm. (2 like it)")


def test_a_wake_that_leaves_by_a_side_is_warned_of(tmp_path):
    (warning,) = warnings_of(tmp_path, LEFT.format(40, 1, "lower-most Z"))
    assert "plane #40 for turbine #1 has passed the lower-most Z boundary" in warning


def test_a_message_that_was_cut_off_is_no_warning(tmp_path):
    flood = "\n".join([LEFT.format(9, 2, "upper-most X")] * 60)
    assert warnings_of(tmp_path, flood[:8150]) == []


def test_a_message_is_found_behind_a_line_and_more_of_routines(tmp_path):
    routines = "T1:FARM_UpdateStates:FWrap_Increment:FAST_Solution:FAST_UpdateStates:Solver_Step:"
    text = f"{routines}FAST_CalcOutput:AD_CalcOutput:BEMT_CalcOutput(node 11, blade 1):No solution."
    assert warnings_of(tmp_path, text) == ["FAST.Farm: No solution."]
