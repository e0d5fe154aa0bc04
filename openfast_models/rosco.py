"""ROSCO, from its wheel, as the baseline turbine controller."""

import importlib.util
import re
import shutil
from pathlib import Path

from openfast_models.deck.case import Controller
from reduced_models.errors import InputError

# The wheel's gains are for a tower on land. Afloat they feed the platform's pitch.
_GAIN_FACTORS = {"PC_GS_KP": 0.21, "PC_GS_KI": 0.068}
_SETTINGS = {"VS_ConstPower": "0", "LoggingLevel": "0"}
_EXAMPLE = "Examples/Test_Cases/NREL-5MW/DISCON.IN"


def find_rosco() -> Controller:
    """The wheel's library, and its settings for the NREL 5 MW on land."""
    spec = importlib.util.find_spec("rosco")
    if spec is None or spec.origin is None:
        raise InputError("ROSCO is not installed; install the extra 'rosco'")
    package = Path(spec.origin).parent
    library = next((package / "lib").glob("libdiscon.*"), package / "lib" / "libdiscon.so")
    found = Controller(library, package.parent / _EXAMPLE)
    for path in (found.library, found.settings):
        if not path.is_file():
            raise InputError(f"{path} is missing; install ROSCO from its wheel (the extra 'rosco')")
    return found


def write_rosco(folder: Path) -> Controller:
    """Write settings fit for the floater. The library stays put, beside those that it needs."""
    wheel = find_rosco()
    lines = wheel.settings.read_text(encoding="utf-8").splitlines()
    for index, line in enumerate(lines):
        if not (match := re.match(r"([^!]+)! *(\w+)", line)):
            continue
        values, name = match.groups()
        if name in _GAIN_FACTORS:
            values = " ".join(f"{float(gain) * _GAIN_FACTORS[name]:.4e}" for gain in values.split())
        elif name == "PerfFileName":
            table = values.strip().strip('"')
            shutil.copyfile(wheel.settings.with_name(table), folder / table)
        lines[index] = f"{_SETTINGS.get(name, values.strip()):<20} {line[match.end(1) :]}"
    (folder / "ROSCO.IN").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return Controller(wheel.library, Path("ROSCO.IN"))
