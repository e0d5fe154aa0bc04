"""Refusing a user's deck before it runs, with the cause in words."""

import math
from pathlib import Path

from openfast_models.deck.input_file import InputFile
from openfast_models.deck.references import check_references, module_files
from openfast_models.installation import VERSION
from reduced_models.parameters import Turbine
from reduced_models.support.errors import InputError

# The newest setting that a main file has tells which OpenFAST it was written for.
_OLDER_MAIN_FILES = {"CompSeaSt": "4.x", "MHK": "3.1 to 3.5", "CompElast": "3.0 or older"}
_NEW_IN_THIS_VERSION = {
    "EDFile": "PitchDOF",
    "AeroFile": "Wake_Mod",
    "ServoFile": "PitNeut(1)",
    "SeaStFile": "WvCrntMod",
    "HydroFile": "NAddDOF",
}
_SWITCHES = {
    "NRotors": ((1,), "one rotor"),
    "CompElast": ((1, 2), "ElastoDyn"),
    "CompAero": ((2,), "AeroDyn"),
    "CompServo": ((1,), "ServoDyn"),
    "CompSeaSt": ((1,), "SeaState"),
    "CompHydro": ((1,), "a floating turbine, with HydroDyn"),
    "CompMooring": ((1, 2, 3), "a floating turbine, with moorings"),
}


def check_deck(path: Path, turbine: Turbine, tick_s: float) -> None:
    main = InputFile(path)
    _check_version(main)
    for name, (allowed, need) in _SWITCHES.items():
        if (value := main.number(name)) not in allowed:
            raise InputError(f"{path}: {name} is {value:g}, but the run needs {need}")
    step_s = main.number("DT")
    if not 0 < step_s <= tick_s or abs(math.remainder(tick_s, step_s)) > 1e-6:
        raise InputError(f"{path}: DT is {step_s:g} s, which does not divide {tick_s:g} s")
    modules = module_files(main)
    for key, setting in _NEW_IN_THIS_VERSION.items():
        if setting not in modules[key]:
            raise InputError(
                f"{modules[key].path}: has no {setting}, so it is not the {key} of an "
                f"OpenFAST {VERSION} deck; it may be from an older version"
            )
    check_references(modules)
    _check_turbine(modules, turbine)


def _check_version(main: InputFile) -> None:
    if "ModCoupling" in main:
        return
    for setting, version in _OLDER_MAIN_FILES.items():
        if setting in main:
            raise InputError(
                f"{main.path}: written for OpenFAST {version}, but the run uses OpenFAST {VERSION}"
            )
    raise InputError(f"{main.path}: not an OpenFAST main input file (.fst)")


def _check_turbine(modules: dict[str, InputFile], turbine: Turbine) -> None:
    structure, servo, hydro = (modules[key] for key in ("EDFile", "ServoFile", "HydroFile"))
    rotor, train = turbine.rotor, turbine.drivetrain
    shaft_rise_m = structure.number("OverHang") * math.sin(
        math.radians(structure.number("ShftTilt"))
    )
    tower_m = rotor.hub_height_m - structure.number("Twr2Shft") - shaft_rise_m
    expected = [
        (structure, "NumBl", rotor.blades, 0.0),
        (structure, "TipRad", rotor.radius_m, 0.01),
        (structure, "GBRatio", train.gear_ratio, 0.01),
        (structure, "TowerHt", tower_m, 0.05),
        (structure, "GenIner", train.generator_inertia_kg_m2, 0.1),
        (servo, "GenEff", 100 * train.generator_efficiency, 0.01),
    ]
    if hydro.number("PotMod") == 1 and hydro.number("NBody") == 1:
        displaced_m3 = turbine.platform.mass_kg / turbine.environment.water_density_kg_m3
        expected.append((hydro, "PtfmVol0", displaced_m3, 0.1))
    for file, name, wanted, tolerance in expected:
        if not math.isclose(value := file.number(name), wanted, rel_tol=tolerance):
            raise InputError(
                f"{file.path}: {name} is {value:g}, but the controller was designed for "
                f"{turbine.name!r}, which has {wanted:.5g}; set farm.turbine to the deck's turbine"
            )
