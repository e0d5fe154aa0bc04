"""MoorDyn: lumped-mass chains from the anchors to the fairleads.

MAP++ would be no faster, and in 5.0.0 it reads a file name from memory that it never cleared,
which stops FAST.Farm at its second turbine.
"""

import math

import numpy as np

from openfast_models.modules.fidelity import Fidelity
from openfast_models.modules.settings import Settings, each, settings
from openfast_models.structure import Chain
from reduced_models.parameters import Turbine

# A soft seabed and lightly damped segments allow long steps; neither moves the platform.
_SEGMENT_DAMPING = 0.3
_SEABED = {"kbot": 1e5, "cbot": 2e4}
# The lines start straight and fall into place. Added drag would make that snap unstable.
_SETTLING = {"dtIC": 2.0, "TmaxIC": 200.0, "CdScaleIC": 1.0, "threshIC": 0.001}


def moordyn(turbine: Turbine, chain: Chain, fidelity: Fidelity) -> Settings:
    """The points are the anchors, then the fairleads."""
    mooring, environment = turbine.mooring, turbine.environment
    count = len(mooring.headings_deg)
    displaced_kg_m = environment.water_density_kg_m3 * math.pi * chain.diameter_m**2 / 4
    headings = np.radians(mooring.headings_deg * 2)
    radii_m = np.repeat([mooring.anchor_radius_m, mooring.fairlead_radius_m], count)
    options = {"dtM": fidelity.line_step_s, **_SEABED, **_SETTLING}
    line_type = {
        "Name": "chain",
        "Diam": chain.diameter_m,
        "MassDen": mooring.wet_weight_n_m / environment.gravity_m_s2 + displaced_kg_m,
        "EA": [mooring.axial_stiffness_n],
        "BA_zeta": [-_SEGMENT_DAMPING],
        "EI": 0,
        "Cd": chain.drag,
        "Ca": chain.added_mass,
        "CdAx": chain.axial_drag,
        "CaAx": chain.axial_added_mass,
        **each("Cl dF cF NonLinearEA", None),
    }
    primary = settings(
        **{name: [value] for name, value in line_type.items()},
        Point_ID=range(1, 2 * count + 1),
        Attachment=["Fixed"] * count + ["Vessel"] * count,
        X=radii_m * np.cos(headings),
        Y=radii_m * np.sin(headings),
        Z=np.repeat([-environment.water_depth_m, mooring.fairlead_height_m], count),
        **each("M V CdA CA", [0] * 2 * count),
        Line_ID=range(1, count + 1),
        LineType=["chain"] * count,
        AttachA=range(1, count + 1),
        AttachB=range(count + 1, 2 * count + 1),
        UnstrLen=[mooring.length_m] * count,
        NumSegs=[fidelity.line_segments] * count,
        Outputs=["-"] * count,
        option_names=list(options),
        option_values=list(options.values()),
        option_descriptions=[""] * len(options),
    )
    return {"MoorDyn": primary}
