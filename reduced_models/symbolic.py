"""Smooth building blocks that take numbers, arrays and CasADi symbols alike.

The corners are rounded by a parabola, so each function has a continuous slope and is exact
further than `width` from its corner.
"""

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import casadi
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Expr: TypeAlias = Any
"""A number, an array or a CasADi expression."""

ca: Any = casadi  # its stubs cannot describe expressions that mix numbers and symbols


def _library(*values: Expr) -> Any:
    return ca if any(isinstance(value, ca.SX | ca.MX | ca.DM) for value in values) else np


def clip(x: Expr, low: Expr, high: Expr) -> Expr:
    library = _library(x, low, high)
    return library.fmin(library.fmax(x, low), high)


def positive_part(x: Expr, width: float) -> Expr:
    """max(x, 0)."""
    return clip(x + width, 0.0, 2 * width) ** 2 / (4 * width) + _library(x).fmax(x - width, 0.0)


def smooth_max(a: Expr, b: Expr, width: float) -> Expr:
    return b + positive_part(a - b, width)


def smooth_min(a: Expr, b: Expr, width: float) -> Expr:
    return b - positive_part(b - a, width)


def smooth_clip(x: Expr, low: Expr, high: Expr, width: float) -> Expr:
    return smooth_min(smooth_max(x, low, width), high, width)


def smooth_norm(vector: Expr, floor: float) -> Expr:
    """|v|, with a derivative at v = 0."""
    return ca.sqrt(ca.sumsqr(vector) + floor**2)


def interpolate(x: Expr, knots: Sequence[float], values: Expr, width: float) -> Expr:
    """Straight lines through `values`, a column for each knot, held level beyond the ends."""
    result = values[:, 0]
    passed = [positive_part(x - knot, width) for knot in knots]
    for i in range(len(knots) - 1):
        share = (passed[i] - passed[i + 1]) / (knots[i + 1] - knots[i])
        result = result + share * (values[:, i + 1] - values[:, i])
    return result


def horner(coefficients: Sequence[Expr], x: Expr) -> Expr:
    """c₀ + c₁·x + c₂·x² + …"""
    return functools.reduce(lambda total, term: total * x + term, reversed(coefficients))
