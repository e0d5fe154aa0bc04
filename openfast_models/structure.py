"""The schema of `structure.toml`: what a deck needs to know of a turbine beyond `turbine.toml`."""

import math
from pathlib import Path
from typing import Literal, Self

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from reduced_models.parameters import DATA, Turbine
from reduced_models.substructure import Vector3
from reduced_models.support.documents import Record, read_toml, validated
from reduced_models.support.errors import InputError

Shape = tuple[float, float, float, float, float]


class Blade(Record):
    file: Path
    dynamic_stall_file: Path
    mass_factor: PositiveFloat
    damping_percent: NonNegativeFloat
    first_flap_shape: Shape
    second_flap_shape: Shape
    edge_shape: Shape
    coarse_stations: tuple[NonNegativeInt, ...]


class Nacelle(Record):
    mass_kg: PositiveFloat
    centre_m: Vector3
    yaw_inertia_kg_m2: PositiveFloat
    yaw_stiffness_nm_rad: PositiveFloat
    yaw_damping_nm_s_rad: NonNegativeFloat
    hub_mass_kg: PositiveFloat
    hub_inertia_kg_m2: PositiveFloat


class Tower(Record):
    top_height_m: PositiveFloat
    diameter_m: tuple[PositiveFloat, PositiveFloat]
    wall_m: tuple[PositiveFloat, PositiveFloat]
    density_kg_m3: PositiveFloat
    youngs_modulus_pa: PositiveFloat
    damping_percent: NonNegativeFloat
    drag: NonNegativeFloat


class Chain(Record):
    diameter_m: PositiveFloat
    drag: NonNegativeFloat
    added_mass: NonNegativeFloat
    axial_drag: NonNegativeFloat
    axial_added_mass: NonNegativeFloat


class Member(Record):
    copies: PositiveInt = 1
    start_m: Vector3
    end_m: Vector3
    diameter_m: PositiveFloat
    drag: NonNegativeFloat
    keel_drag: NonNegativeFloat = 0.0

    @property
    def is_column(self) -> bool:
        return self.start_m[:2] == self.end_m[:2]

    def turned(self, angle_rad: float) -> Self:
        cos, sin = math.cos(angle_rad), math.sin(angle_rad)
        start, end = (
            (round(x * cos - y * sin, 4), round(x * sin + y * cos, 4), z)
            for x, y, z in (self.start_m, self.end_m)
        )
        return self.model_copy(update={"copies": 1, "start_m": start, "end_m": end})


class Hull(Record):
    mass_kg: PositiveFloat
    centre_height_m: float
    inertia_kg_m2: Vector3
    coefficients: Path
    members: tuple[Member, ...]

    @property
    def every_member(self) -> list[Member]:
        return [
            member.turned(2 * math.pi * copy / member.copies)
            for member in self.members
            for copy in range(member.copies)
        ]


class Structure(Record):
    format_version: Literal[1]
    blade: Blade
    nacelle: Nacelle
    tower: Tower
    chain: Chain
    hull: Hull


def structure_folder(turbine: Turbine) -> Path:
    """Where `structure.toml` and its tables are: beside the turbine's blade, or in the built-in
    turbine's folder of the same name."""
    beside = turbine.rotor.blade_file.parent
    for folder in (beside, DATA / beside.name):
        if (folder / "structure.toml").is_file():
            return folder
    raise InputError(
        f"{beside}: no structure.toml to write an OpenFAST deck from; add one, or set openfast.deck"
    )


def load_structure(folder: Path) -> Structure:
    path = folder / "structure.toml"
    structure = validated(Structure, read_toml(path), path)
    tables = {key: folder / getattr(structure.blade, key) for key in ("file", "dynamic_stall_file")}
    for key, table in tables.items():
        if not table.is_file():
            raise InputError(f"{path}: blade.{key}: no such file: {table}")
    blade = structure.blade.model_copy(update=tables)
    hull = structure.hull.model_copy(update={"coefficients": folder / structure.hull.coefficients})
    return structure.model_copy(update={"blade": blade, "hull": hull})
