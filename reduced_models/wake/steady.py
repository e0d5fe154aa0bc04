"""Shapiro's wake in a steady wind: its strength, growth and shape, which both wakes share."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, ndtr

from reduced_models.floater.rotor import dynamic_force_n
from reduced_models.layout import GridLayout
from reduced_models.parameters import Turbine
from reduced_models.symbolic import Array, Expr, smooth_clip, smooth_max

THRUST_COEFFICIENT_LIMIT = 0.92
LEAST_ADVECTION_M_S = 0.5


def advection_speed_m_s(wind_m_s: Expr) -> Expr:
    """A turbine's own inflow, kept above zero so that its wake always leaves."""
    return smooth_max(wind_m_s, LEAST_ADVECTION_M_S, LEAST_ADVECTION_M_S / 2)


def initial_deficit_m_s(turbine: Turbine, wind_m_s: Expr, thrust_n: Expr) -> Expr:
    """δu₀ = u·(1 − √(1 − C_T)), with C_T smoothly limited."""
    wind_m_s = advection_speed_m_s(wind_m_s)
    limit = THRUST_COEFFICIENT_LIMIT
    coefficient = smooth_clip(thrust_n / dynamic_force_n(turbine, wind_m_s), -limit, limit, 0.05)
    return wind_m_s * (1 - (1 - coefficient) ** 0.5)


@dataclass(frozen=True)
class WakeShape:
    """Functions of the distance x behind a rotor of radius R."""

    radius_m: float
    expansion: float  # k_w

    def diameter(self, x_m: Array) -> Array:
        """d = 1 + k_w·ln(1 + exp((x − 2R)/R)), in rotor diameters."""
        return 1 + self.expansion * np.logaddexp(0, x_m / self.radius_m - 2)

    def onset(self, x_m: Array) -> Array:
        """∫G dx, the share of the forcing that lies upwind of x; G is a Gaussian of width R."""
        return np.asarray(ndtr(x_m / self.radius_m))

    def forcing_1_m(self, x_m: Array) -> Array:
        """G(x)."""
        gaussian: Array = np.exp(-0.5 * (x_m / self.radius_m) ** 2)
        return gaussian / (self.radius_m * float(np.sqrt(2 * np.pi)))

    def rotor_share(self, x_m: Array) -> Array:
        """The mean of W/d² over a rotor on the wake's axis.

        W = C·exp(−2·(r/(R·d))^p) with p = 2·(1 + D/x) and C such that ∫W dA = πR²d². Its mean
        over the rotor is d²·P(2/p, 2/d^p), where P is the regularised incomplete gamma function.
        """
        exponent = 2 * (1 + 2 * self.radius_m / np.maximum(x_m, 0.01 * self.radius_m))
        return np.asarray(gammainc(2 / exponent, 2 / self.diameter(x_m) ** exponent))


@dataclass(frozen=True)
class ColumnWakes:
    """Who shades whom in one column. Matrices are indexed [waked row, waking row]."""

    layout: GridLayout
    shape: WakeShape

    @functools.cached_property
    def distance_m(self) -> Array:
        row_m = np.arange(self.layout.rows, dtype=float) * self.layout.row_spacing_m
        return np.subtract.outer(row_m, row_m)

    @functools.cached_property
    def share(self) -> Array:
        return np.tril(self.shape.rotor_share(self.distance_m), -1)

    @functools.cached_property
    def steady_gain(self) -> Array:
        """The deficit at a rotor for each unit of a steady δu₀ upwind."""
        return self.share * self.shape.onset(self.distance_m)
