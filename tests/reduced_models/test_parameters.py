import shutil

import pytest

from reduced_models.floater.rotor import coefficient_surfaces
from reduced_models.parameters import DATA, load_turbine
from reduced_models.support.errors import InputError


def edited(tmp_path, old="", new="", file="turbine.toml", encoding="utf-8"):
    folder = shutil.copytree(DATA / "nrel5mw_oc4", tmp_path / "mine")
    text = (folder / file).read_text(encoding="utf-8").replace(old, new)
    (folder / file).write_text(text, encoding=encoding, newline="\r\n")
    return folder / "turbine.toml"


def test_the_shipped_turbine_is_rated_at_five_megawatts(turbine):
    assert turbine.rated_power_w == pytest.approx(5e6, rel=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(tmp_path, turbine, encoding):
    assert load_turbine(edited(tmp_path, encoding=encoding)).platform == turbine.platform


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gear_ratio", "gear_rato", "drivetrain: unknown key 'gear_rato'.*'gear_ratio'"),
        ("radius_m = 63.0", "radius_m = -63.0", "rotor.radius_m: .*greater than 0"),
        ('"blade.csv"', '"gone.csv"', "rotor.blade_file: no such file"),
        ("[rotor]", "[rotor", "not valid TOML.*line"),
    ],
)
def test_a_wrong_file_is_refused_with_the_place_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"turbine.toml: {message}"):
        load_turbine(edited(tmp_path, old, new))


def test_a_wrong_blade_table_is_refused_with_its_row(tmp_path):
    turbine = load_turbine(edited(tmp_path, "4.557", "wide", "blade.csv"))
    with pytest.raises(InputError, match=r"blade\.csv: row 6: .*'wide'"):
        coefficient_surfaces(turbine.rotor)
