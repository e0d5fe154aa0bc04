"""The chains from the anchors to the fairleads: static in MAP++, or lumped masses in MoorDyn."""

import math

import numpy as np

from openfast_models.modules.settings import Settings, settings
from openfast_models.structure import Chain
from reduced_models.parameters import Turbine

_SEGMENTS = 20
_MOORDYN_OPTIONS = {
    "dtM": 0.0025,
    "kbot": 3e6,
    "cbot": 3e5,
    "dtIC": 2.0,
    "TmaxIC": 200.0,
    "CdScaleIC": 4.0,
    "threshIC": 0.001,
}


def _dry_mass_kg_m(turbine: Turbine, chain: Chain) -> float:
    environment = turbine.environment
    displaced_kg_m = environment.water_density_kg_m3 * math.pi * chain.diameter_m**2 / 4
    return round(turbine.mooring.wet_weight_n_m / environment.gravity_m_s2 + displaced_kg_m, 4)


def _lines(turbine: Turbine) -> Settings:
    """What both modules spell alike. The points are the anchors, then the fairleads."""
    mooring, count = turbine.mooring, len(turbine.mooring.headings_deg)
    headings = np.radians(mooring.headings_deg * 2)
    radii_m = np.repeat([mooring.anchor_radius_m, mooring.fairlead_radius_m], count)
    return {
        "X": np.round(radii_m * np.cos(headings), 4),
        "Y": np.round(radii_m * np.sin(headings), 4),
        "Z": np.repeat([-turbine.environment.water_depth_m, mooring.fairlead_height_m], count),
        "M": [0] * 2 * count,
        "LineType": ["chain"] * count,
        "UnstrLen": [mooring.length_m] * count,
    }


def map_plus_plus(turbine: Turbine, chain: Chain) -> Settings:
    count = len(turbine.mooring.headings_deg)
    primary = settings(
        **_lines(turbine),
        Diam=[chain.diameter_m],
        MassDenInAir=[_dry_mass_kg_m(turbine, chain)],
        EA=[turbine.mooring.axial_stiffness_n],
        **{name: [0] for name in ("CB", "CIntDamp", "Ca", "Cdn", "Cdt")},
        Node=range(1, 2 * count + 1),
        Type=["fix"] * count + ["vessel"] * count,
        B=[0] * 2 * count,
        **{name: ["#"] * 2 * count for name in ("FX", "FY", "FZ")},  # to be solved for
        Line=range(1, count + 1),
        NodeAnch=range(1, count + 1),
        NodeFair=range(count + 1, 2 * count + 1),
        Flags=[["tension_fair"]] * count,
        Option=[],
    )
    return {"MAP": primary}


def moordyn(turbine: Turbine, chain: Chain) -> Settings:
    count = len(turbine.mooring.headings_deg)
    line_type = {
        "Name": "chain",
        "Diam": chain.diameter_m,
        "MassDen": _dry_mass_kg_m(turbine, chain),
        "EA": [turbine.mooring.axial_stiffness_n],
        "BA_zeta": [-1.0],  # each segment critically damped
        "EI": 0,
        "Cd": chain.drag,
        "Ca": chain.added_mass,
        "CdAx": chain.axial_drag,
        "CaAx": chain.axial_added_mass,
        **dict.fromkeys(("Cl", "dF", "cF", "NonLinearEA")),
    }
    primary = settings(
        **_lines(turbine),
        **{name: [value] for name, value in line_type.items()},
        Point_ID=range(1, 2 * count + 1),
        Attachment=["Fixed"] * count + ["Vessel"] * count,
        **{name: [0] * 2 * count for name in ("V", "CdA", "CA")},
        Line_ID=range(1, count + 1),
        AttachA=range(1, count + 1),
        AttachB=range(count + 1, 2 * count + 1),
        NumSegs=[_SEGMENTS] * count,
        Outputs=["-"] * count,
        option_names=list(_MOORDYN_OPTIONS),
        option_values=list(_MOORDYN_OPTIONS.values()),
        option_descriptions=[""] * len(_MOORDYN_OPTIONS),
    )
    return {"MoorDyn": primary}
