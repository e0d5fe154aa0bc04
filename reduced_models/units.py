"""Factors from the units that people read and type to SI: `12.1 * RPM` is in rad/s."""

import math

RPM = math.pi / 30
DEG = math.pi / 180
MW = 1e6
