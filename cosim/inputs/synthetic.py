"""Seeded stand-ins for a regulation signal and a wind. A longer run starts as a shorter one."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from cosim.inputs.signal import PJM_PERIOD_S
from cosim.scenario.schema import Wind
from reduced_models.parameters import Rotor
from reduced_models.symbolic import Array

_WIND_STEP_S = 0.5
_MEMORY_S = 4096  # the shaping filter's length

# Fitted to the spread, saturation and autocorrelation of two days of RegD.
_SIGNAL_LAGS_S, _SIGNAL_WASHOUT_S, _SIGNAL_SPREAD = (220.0, 14.0, 6.0), 900.0, 0.72

# IEC 61400-1's Kaimal model: for u, v and w, σ over that of u, and the length over Λ.
_KAIMAL = ((1.0, 8.1), (0.8, 2.7), (0.5, 0.66))
# The standard gives v and w no coherence, so their mean depends on how many points are averaged.
_POINTS_IN_DISC = 80


def _shaped_noise(
    spectrum: Callable[[Array], Array],
    step_s: float,
    samples: int,
    seeds: Sequence[tuple[int, ...]],
) -> Array:
    """For each seed a column of Gaussian noise with this one-sided spectrum in Hz, 0 at 0 Hz."""
    taps = round(_MEMORY_S / step_s)
    gain = np.sqrt(spectrum(np.fft.rfftfreq(taps, step_s)[1:].astype(float)) / (2 * step_s))
    size = 1 << (samples + taps).bit_length()
    response = np.fft.rfft(np.fft.fftshift(np.fft.irfft(np.append(0, gain))), size)
    whites = (np.random.default_rng(seed).standard_normal(samples + taps) for seed in seeds)
    return np.column_stack(
        [np.fft.irfft(np.fft.rfft(white, size) * response)[taps : len(white)] for white in whites]
    )


def _signal_spectrum(frequency_hz: Array) -> Array:
    omega = 2 * np.pi * frequency_hz
    lags = np.prod([1 + (omega * lag_s) ** 2 for lag_s in _SIGNAL_LAGS_S], axis=0)
    shape = 1 / (1 + (omega * _SIGNAL_WASHOUT_S) ** -2) / lags
    return np.asarray(_SIGNAL_SPREAD**2 * _MEMORY_S * shape / shape.sum())


def synthetic_signal(length_s: float, seed: int) -> tuple[Array, Array]:
    """Times and a signal like RegD: smooth, neutral in energy, and often at ±1."""
    time_s = np.arange(0, length_s + PJM_PERIOD_S, PJM_PERIOD_S)
    noise = _shaped_noise(_signal_spectrum, PJM_PERIOD_S, len(time_s), [(seed, 0)])
    return time_s, noise[:, 0].clip(-1, 1)


def _rotor_spectrum(wind: Wind, rotor: Rotor, axis: int, frequency_hz: Array) -> Array:
    """S(f) = 4σ²·(L/U) / (1 + 6f·L/U)^(5/3), times the mean coherence over the disc."""
    spread, length = _KAIMAL[axis]
    length_m = length * 0.7 * min(rotor.hub_height_m, 60)
    passage_s = length_m / max(wind.mean_m_s, 0.1)
    variance = (spread * wind.turbulence * wind.mean_m_s) ** 2
    point = 4 * variance * passage_s / (1 + 6 * frequency_hz * passage_s) ** (5 / 3)
    if axis:
        return np.asarray(point / _POINTS_IN_DISC)
    apart = np.linspace(0, 1, 200)[1:]  # between two points of the disc, in diameters
    density = apart * (np.arccos(apart) - apart * np.sqrt(1 - apart**2))
    decay_1_m = 12 * np.hypot(frequency_hz * passage_s, 0.12) / length_m
    coherence = np.exp(-np.outer(decay_1_m, 2 * rotor.radius_m * apart)) @ density / density.sum()
    return np.asarray(point * (coherence + (1 - coherence) / _POINTS_IN_DISC))


def synthetic_wind(
    wind: Wind, rotor: Rotor, columns: int, length_s: float, seed: int
) -> tuple[Array, Array]:
    """Times, and rotor-averaged (u, v, w) for each column, each independent of the others."""
    time_s = np.arange(0, length_s + 2 * _WIND_STEP_S, _WIND_STEP_S)
    winds = np.empty((len(time_s), columns, 3))
    for axis in range(3):
        spectrum = partial(_rotor_spectrum, wind, rotor, axis)
        seeds = [(seed, 1 + column, axis) for column in range(columns)]
        winds[:, :, axis] = _shaped_noise(spectrum, _WIND_STEP_S, len(time_s), seeds)
    winds[:, :, 0] += wind.mean_m_s
    return time_s, winds
