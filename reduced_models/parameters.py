"""A turbine as data: the schema of `turbine.toml`, and the figures that follow from it."""

import functools
import math
import operator
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Self

from pydantic import PositiveFloat, PositiveInt, model_validator

from reduced_models.substructure import HullMatrices, Line, LineSegment, Vector3, Vector6
from reduced_models.support.documents import Record, read_toml, validated
from reduced_models.support.errors import InputError
from reduced_models.units import DEG, RPM

DATA = Path(__file__).parent / "data"


class Environment(Record):
    air_density_kg_m3: PositiveFloat
    water_density_kg_m3: PositiveFloat
    gravity_m_s2: PositiveFloat
    water_depth_m: PositiveFloat


class Calibration(Record):
    """Factors on a blade element's loads, interpolated over its angle of attack, and a loss that
    grows with the rotor's speed. The last three give a moment M₀ + e·F + b·v·Ω that tilts the
    rotor back, for what a bending tower and a skewed inflow add to that of the thrust F."""

    attack_deg: tuple[float, ...] = (0.0,)
    torque: tuple[PositiveFloat, ...] = (1.0,)
    thrust: tuple[PositiveFloat, ...] = (1.0,)
    speed_loss_s2: float = 0.0
    tilt_moment_nm: float = 0.0
    thrust_offset_m: float = 0.0
    skew_moment_n_s2: float = 0.0

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        rising = list(self.attack_deg) == sorted(set(self.attack_deg))
        if not (rising and 0 < len(self.attack_deg) == len(self.torque) == len(self.thrust)):
            raise ValueError("attack_deg must rise, with one torque and one thrust for each angle")
        return self


class Rotor(Record):
    radius_m: PositiveFloat
    hub_radius_m: PositiveFloat
    blades: PositiveInt
    precone_deg: float
    shaft_tilt_deg: float
    hub_height_m: PositiveFloat
    overhang_m: float
    blade_file: Path
    polar_file: Path
    calibration: Calibration = Calibration()

    @property
    def area_m2(self) -> float:
        return math.pi * self.radius_m**2


class Drivetrain(Record):
    gear_ratio: PositiveFloat
    rotor_inertia_kg_m2: PositiveFloat
    generator_inertia_kg_m2: PositiveFloat
    shaft_stiffness_nm_rad: PositiveFloat
    shaft_damping_nm_s_rad: float
    generator_efficiency: PositiveFloat

    @property
    def inertia_kg_m2(self) -> float:
        """J_eq: rotor and generator together, seen from the slow shaft."""
        return self.rotor_inertia_kg_m2 + self.gear_ratio**2 * self.generator_inertia_kg_m2


class Limits(Record):
    cut_in_m_s: PositiveFloat
    rated_wind_m_s: PositiveFloat
    cut_out_m_s: PositiveFloat
    min_speed_rpm: PositiveFloat
    rated_speed_rpm: PositiveFloat
    max_speed_rpm: PositiveFloat
    rated_torque_nm: PositiveFloat
    max_torque_nm: PositiveFloat
    max_torque_rate_nm_s: PositiveFloat
    min_pitch_deg: float
    max_pitch_deg: float
    max_pitch_rate_deg_s: PositiveFloat

    @property
    def min_speed_rad_s(self) -> float:
        return self.min_speed_rpm * RPM

    @property
    def rated_speed_rad_s(self) -> float:
        return self.rated_speed_rpm * RPM

    @property
    def min_pitch_rad(self) -> float:
        return self.min_pitch_deg * DEG

    @property
    def max_pitch_rad(self) -> float:
        return self.max_pitch_deg * DEG


class Tower(Record):
    base_height_m: float
    drag_area_m2: float
    drag_height_m: float
    carried_mass_kg: PositiveFloat
    carried_centre_m: Vector3


class Segment(Record):
    length_m: PositiveFloat
    diameter_m: PositiveFloat
    drag: float
    added_mass: float

    @property
    def area_m2(self) -> float:
        return math.pi * self.diameter_m**2 / 4


class Columns(Record):
    """Equal upright columns, one at each position."""

    positions_m: tuple[tuple[float, float], ...]
    keel_m: float
    axial_drag: float
    axial_added_mass: float
    segments: tuple[Segment, ...]


class Platform(Record):
    mass_kg: PositiveFloat
    centre_of_gravity_m: Vector3
    inertia_kg_m2: Vector3
    linear_damping: Vector6 = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    columns: tuple[Columns, ...] = ()
    hull: HullMatrices | None = None

    @model_validator(mode="after")
    def _has_one_hull(self) -> Self:
        if bool(self.columns) == bool(self.hull):
            raise ValueError("give either columns or a hull of matrices")
        return self


class Mooring(Record):
    """Equal lines, spread round the tower."""

    headings_deg: tuple[float, ...]
    length_m: PositiveFloat
    axial_stiffness_n: PositiveFloat
    wet_weight_n_m: PositiveFloat
    fairlead_radius_m: PositiveFloat
    fairlead_height_m: float
    anchor_radius_m: PositiveFloat

    def line(self, heading_deg: float, water_depth_m: float) -> Line:
        x, y = (round(part(heading_deg * DEG), 12) for part in (math.cos, math.sin))
        near_m, far_m = self.fairlead_radius_m, self.anchor_radius_m
        chain = LineSegment.model_construct(
            length_m=self.length_m,
            axial_stiffness_n=self.axial_stiffness_n,
            wet_weight_n_m=self.wet_weight_n_m,
        )
        return Line.model_construct(
            fairlead_m=(near_m * x, near_m * y, self.fairlead_height_m),
            anchor_m=(far_m * x, far_m * y, -water_depth_m),
            segments=(chain,),
        )


class Turbine(Record):
    format_version: Literal[1, 2]
    name: str
    environment: Environment
    rotor: Rotor
    drivetrain: Drivetrain
    limits: Limits
    tower: Tower
    platform: Platform
    mooring: Mooring | None = None
    lines: tuple[Line, ...] = ()

    @model_validator(mode="after")
    def _has_one_mooring(self) -> Self:
        if bool(self.mooring) == bool(self.lines):
            raise ValueError("give either [mooring] or [[lines]]")
        return self

    @property
    def mooring_lines(self) -> tuple[Line, ...]:
        """The first is the one whose tension is recorded."""
        if not self.mooring:
            return self.lines
        depth_m = self.environment.water_depth_m
        return tuple(self.mooring.line(heading, depth_m) for heading in self.mooring.headings_deg)

    @property
    def files(self) -> dict[str, Path]:
        """The tables that it names, by their dotted keys."""
        named = {
            "rotor.blade_file": self.rotor.blade_file,
            "rotor.polar_file": self.rotor.polar_file,
        }
        if self.platform.hull:
            named["platform.hull.wave_load_file"] = self.platform.hull.wave_load_file
        return named

    def with_files(self, files: Mapping[str, Path]) -> Self:
        """The same turbine, with its tables in other places."""
        document = self.model_dump()
        for key, path in files.items():
            *tables, name = key.split(".")
            functools.reduce(operator.getitem, tables, document)[name] = path
        return self.model_validate(document)

    @property
    def rated_power_w(self) -> float:
        train, limits = self.drivetrain, self.limits
        shaft_power_w = limits.rated_torque_nm * train.gear_ratio * limits.rated_speed_rad_s
        return train.generator_efficiency * shaft_power_w


@functools.cache
def load_turbine(name_or_path: str | Path = "nrel5mw_oc4") -> Turbine:
    """A turbine that ships with the package, by name, or a user's `turbine.toml`."""
    shipped = {folder.name: folder / "turbine.toml" for folder in DATA.iterdir()}
    path = shipped.get(str(name_or_path), Path(name_or_path))
    if not path.is_file():
        raise InputError(f"{path}: no such turbine file; built in: {', '.join(sorted(shipped))}")
    turbine = validated(Turbine, read_toml(path), path)
    tables = {key: (path.parent / table).resolve() for key, table in turbine.files.items()}
    for key, table in tables.items():
        if not table.is_file():
            raise InputError(f"{path}: {key}: no such file: {table}")
    return turbine.with_files(tables)
