"""Quasi-static elastic catenary lines on a frictionless seabed."""

import functools

import numpy as np
from numpy.polynomial import polynomial

from reduced_models.floater.frames import Body, wrench
from reduced_models.parameters import Mooring, Turbine
from reduced_models.symbolic import Array, Expr, ca, horner, smooth_clip
from reduced_models.units import DEG

# The fit covers these changes of span and height, as shares of the fairlead's height above the bed.
_REACH = (0.12, 0.06)
_DEGREES = (6, 2)


def catenary_reach_m(line: Mooring, horizontal_n: Array, vertical_n: Array) -> tuple[Array, Array]:
    """Span X and height Z of the fairlead that pulls with H and V.

    V' = max(V − wL, 0) is the pull at the anchor: zero while part of the line lies on the seabed.
    """
    weight, stiffness = line.wet_weight_n_m, line.axial_stiffness_n
    anchor_n = np.maximum(vertical_n - weight * line.length_m, 0)
    hanging_m = (vertical_n - anchor_n) / weight
    top, bottom = vertical_n / horizontal_n, anchor_n / horizontal_n
    scale_m = horizontal_n / weight
    span_m = line.length_m * (1 + horizontal_n / stiffness) - hanging_m
    stretch_m = hanging_m * (vertical_n + anchor_n) / (2 * stiffness)
    return (
        span_m + scale_m * (np.arcsinh(top) - np.arcsinh(bottom)),
        stretch_m + scale_m * (np.hypot(1, top) - np.hypot(1, bottom)),
    )


def _solve_catenary(line: Mooring, span_m: Array, height_m: Array) -> Array:
    """log H and log V, by Newton's method on every point at once."""
    target = np.stack([span_m, height_m], axis=-1)
    logs = np.full(target.shape, np.log(line.wet_weight_n_m * line.length_m))

    def reach(at: Array) -> Array:
        return np.stack(catenary_reach_m(line, *np.exp(at).T), axis=-1)

    for _ in range(40):
        slopes = np.stack(
            [(reach(logs + nudge) - reach(logs)) / 1e-6 for nudge in 1e-6 * np.eye(2)], -1
        )
        logs += np.linalg.solve(slopes, (target - reach(logs))[..., None])[..., 0].clip(-0.5, 0.5)
    return logs


def _rest_m(turbine: Turbine) -> tuple[float, float]:
    line = turbine.mooring
    height_m = turbine.environment.water_depth_m + line.fairlead_height_m
    return line.anchor_radius_m - line.fairlead_radius_m, height_m


@functools.cache
def _force_fit(turbine: Turbine) -> Array:
    """Polynomials for log H and log V in the scaled span and height."""
    span_m, height_m = _rest_m(turbine)
    x, z = (grid.ravel() for grid in np.meshgrid(np.linspace(-1, 1, 41), np.linspace(-1, 1, 7)))
    logs = _solve_catenary(
        turbine.mooring, span_m + _REACH[0] * height_m * x, height_m * (1 + _REACH[1] * z)
    )
    # The line spends its life near rest, so the fit is held tightest there.
    weight = 1 / (0.2 + x**2 + z**2)[:, None]
    basis = polynomial.polyvander2d(x, z, list(_DEGREES))
    fit = np.linalg.lstsq(weight * basis, weight * logs)[0].round(7).astype(float)
    return fit.T.reshape(2, _DEGREES[0] + 1, _DEGREES[1] + 1)


def fairlead_forces_n(turbine: Turbine, span_m: Expr, height_m: Expr) -> list[Expr]:
    """H and V. Beyond the fitted range their logarithms go on in a straight line."""
    rest_span_m, rest_height_m = _rest_m(turbine)
    x = (span_m - rest_span_m) / (_REACH[0] * rest_height_m)
    z = (height_m / rest_height_m - 1) / _REACH[1]
    inside = smooth_clip(x, -1.0, 1.0, 0.05)
    return [
        ca.exp(horner([horner(row, z) for row in fit.tolist()], inside) + fit[1, 0] * (x - inside))
        for fit in _force_fit(turbine)
    ]


def mooring_loads(turbine: Turbine, body: Body) -> tuple[Expr, Expr]:
    """The lines' pull on the platform, and the tension at each fairlead."""
    line = turbine.mooring
    total, tensions_n = 0, []
    for heading_deg in line.headings_deg:
        outward = np.round([np.cos(heading_deg * DEG), np.sin(heading_deg * DEG)], 12)
        fairlead_m = ca.DM([*(line.fairlead_radius_m * outward), line.fairlead_height_m])
        location_m = body.location_m(fairlead_m)
        to_anchor_m = ca.DM(line.anchor_radius_m * outward) - location_m[:2]
        span_m = ca.norm_2(to_anchor_m)
        height_m = location_m[2] + turbine.environment.water_depth_m
        horizontal_n, vertical_n = fairlead_forces_n(turbine, span_m, height_m)
        pull_n = ca.vertcat(horizontal_n * to_anchor_m / span_m, -vertical_n)
        total += wrench(fairlead_m, body.to_body(pull_n))
        tensions_n.append(ca.sqrt(horizontal_n**2 + vertical_n**2))
    return total, ca.vertcat(*tensions_n)
