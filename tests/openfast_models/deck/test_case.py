import re
from pathlib import Path

import numpy as np
import pytest

from openfast_models.deck.case import Case, Controller, Start, apply_case
from openfast_models.deck.input_file import InputFile
from openfast_models.deck.references import copy_deck
from openfast_models.instance import simulate

TILTED = Start(pose=(8.0, 0, 0, 0, 0.1, 0))
MAP = """\
--- LINE DICTIONARY ---
LineType Diam MassDenInAir EA CB CIntDamp Ca Cdn Cdt
(-) (m) (kg/m) (N) (-) (Pa-s) (-) (-) (-)
chain 0.0766 113.39 7.536E8 0.001 0 0 0 0
--- NODE PROPERTIES ---
Node Type X Y Z M B FX FY FZ
(-) (-) (m) (m) (m) (kg) (m^3) (N) (N) (N)
1 fix -837.6 0 depth 0 0 # # #
2 vessel -40.868 0 -14 0 0 # # #
--- LINE PROPERTIES ---
Line LineType UnstrLen NodeAnch NodeFair Flags
(-) (-) (m) (-) (-) (-)
1 chain 835.5 1 2
--- SOLVER OPTIONS ---
Option
(-)
repeat 120 240
"""


def released(deck, openfast, turbine, folder, duration_s=1.0):
    copy = copy_deck(deck, folder)
    apply_case(copy, turbine, Case(duration_s, TILTED, None))
    return simulate(openfast, copy, "decay")


def halved(text):
    """The upwind chain as two halves, of which the upper is written last and from the top down."""
    text = re.sub(r"(?m)^1 +chain1 .*", "1 chain1 1 7 417.75 7 -", text)
    text = re.sub(r"(?m)^3 +chain3 .*", r"\g<0>\n4 chain1 4 7 417.75 7 -", text)
    text = re.sub(r"(?m)^6 +Vessel .*", r"\g<0>\n7 Free -422 0 -183 0 0 0 0", text)
    return re.sub(r"-+ OUTPUTS -+\n", "", text)


def test_however_a_deck_writes_its_platform_the_outputs_are_the_same(
    openfast, turbine, deck, change, rewrite, tmp_path
):
    plain = released(deck, openfast, turbine, tmp_path / "plain", 6.0)
    change("EDFile", PtfmRefzt=-12, PtfmRefxt=1)
    rewrite("MooringFile", halved)
    other = released(deck, openfast, turbine, tmp_path / "other", 6.0)
    assert np.ptp(plain["platform_pitch_rad"]) > 0.05
    for name in ("surge_m", "heave_m"):
        assert other[name] == pytest.approx(plain[name], abs=0.02)
    assert other["mooring_tension_n"] == pytest.approx(plain["mooring_tension_n"], rel=0.02)


def test_map_is_asked_for_the_fairlead_s_tension(openfast, turbine, deck, change, rewrite):
    rewrite("MooringFile", lambda text: MAP)
    change(None, CompMooring=1)
    apply_case(deck, turbine, Case(1.0, Start(), None))
    # The OC4 definition's pretension.
    assert simulate(openfast, deck, "map")["mooring_tension_n"][0] == pytest.approx(1.1e6, rel=0.02)


@pytest.mark.parametrize(
    ("asked", "written"), [(0, 5), (1, 1), (2, 3), (3, 3), (4, 5), (5, 5), (6, 5), (7, 5)]
)
def test_binary_output_is_kept_beside_the_text(asked, written, turbine, deck, change):
    change(None, OutFileFmt=asked)
    apply_case(deck, turbine, Case(1.0, TILTED, None))
    assert InputFile(deck).number("OutFileFmt") == written


def test_a_motion_that_is_off_stays_where_the_deck_has_it(turbine, deck, change):
    change("EDFile", PtfmPDOF=False, PtfmPitch=1.5)
    apply_case(deck, turbine, Case(1.0, TILTED, None))
    structure = InputFile(InputFile(deck).file("EDFile"))
    assert (structure.number("PtfmSurge"), structure.number("PtfmPitch")) == (8, 1.5)


def test_without_links_the_library_is_copied(tmp_path, monkeypatch):
    def refuse(link, target):
        raise PermissionError

    monkeypatch.setattr(Path, "symlink_to", refuse)
    (tmp_path / "lib.so").write_bytes(b"code")
    (folder := tmp_path / "run").mkdir()
    placed = Controller(tmp_path / "lib.so", folder / "plugin.txt").within(folder)
    assert placed == Controller(Path("lib.so"), Path("plugin.txt"))
    assert (folder / "lib.so").read_bytes() == b"code"
