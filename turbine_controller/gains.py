"""The turbine controller's tuning, and the file `gains.toml` that stores it."""

from pathlib import Path

import tomli_w
from pydantic import Field

from reduced_models.documents import Record, read_toml, validated
from reduced_models.errors import InputError

FORMAT_VERSION = 1


class Gains(Record):
    """The sigmoid, the Region 2 gains and the weights from which the Region 3 LQR is designed."""

    sigmoid_slope_s_m: float = Field(5.0, gt=0, le=20, description="k_s of the sigmoid blend.")
    sigmoid_centre_m_s: float = Field(11.5, gt=0, description="u_0 of the sigmoid blend.")
    region2_kp_1_s: float = Field(0.014, gt=0, description="K_p of the Region 2 torque law.")
    region2_ki_1_s2: float = Field(0.0008, gt=0, description="K_I of the Region 2 torque law.")
    lqr_speed: float = Field(6.0, ge=0, description="LQR weight on the speed error, per rpm².")
    lqr_integral: float = Field(
        0.04, gt=0, description="LQR weight on the speed error's integral, per (rpm s)²."
    )
    lqr_platform_pitch_rate: float = Field(
        10.0, ge=0, description="LQR weight on the platform's pitch rate, per (deg/s)²."
    )
    lqr_surge_rate: float = Field(
        4.0, ge=0, description="LQR weight on the platform's surge rate, per (m/s)²."
    )
    lqr_blade_pitch: float = Field(1.0, gt=0, description="LQR weight on blade pitch, per deg².")
    wind_feedforward: float = Field(
        0.8, ge=0, le=1.2, description="Share of the trim pitch that follows the wind directly."
    )
    wind_filter_s: float = Field(
        2.5, ge=1, description="Time constant of the wind that the blend and the schedule use."
    )


PRESETS = {"default": Gains(), "paper": Gains()}


def load_gains(path_or_preset: str | Path) -> Gains:
    """A preset by its name, or a `gains.toml`."""
    if str(path_or_preset) in PRESETS:
        return PRESETS[str(path_or_preset)]
    path = Path(path_or_preset)
    values = read_toml(path)
    version = values.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(f"{path}: format_version is {version!r}; this release reads 1")
    return validated(Gains, values, path)


def write_gains(gains: Gains, path: Path) -> None:
    document = {"format_version": FORMAT_VERSION, **gains.model_dump()}
    path.write_text(tomli_w.dumps(document), encoding="utf-8")
