from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from reduced_models.floater.dynamics import OperatingPoint
from reduced_models.floater.equilibrium import resting_pose, steady_rotor_loads
from reduced_models.plant import OUTPUTS, ReducedTurbine
from reduced_models.units import DEG, RPM
from reduced_models.waves import Sea

IDLE = OperatingPoint(0, 0, 90 * DEG, 0, 0, 0, (0,) * 6)


def simulate(plant, seconds, pitch_rad, torque_nm, wind=(0, 0, 0)):
    rows = []
    for _ in range(round(seconds / plant.STEP_S)):
        plant.step(pitch_rad, torque_nm, np.array(wind))
        rows.append(plant.outputs.copy())
    return pd.DataFrame(rows, columns=OUTPUTS)


def period_s(series):
    level = series.to_numpy() - series.mean()
    crossings = np.flatnonzero((level[:-1] > 0) & (level[1:] <= 0))
    return np.diff(crossings).mean() * ReducedTurbine.STEP_S


def at_rest(turbine, wind_m_s=14.0, speed_rad_s=12.1 * RPM, pitch_rad=8 * DEG):
    pose = resting_pose(turbine, wind_m_s, speed_rad_s, pitch_rad)
    torque_nm, thrust_n = steady_rotor_loads(turbine, pose, wind_m_s, speed_rad_s, pitch_rad)
    return OperatingPoint(
        wind_m_s, speed_rad_s, pitch_rad, torque_nm / 97, thrust_n, 0, tuple(pose)
    )


@pytest.fixture(scope="module")
def reference(shared_data):
    return (
        pd.read_csv(shared_data / "oc4semi/reference.csv")
        .set_index(["quantity", "condition"])
        .value
    )


@pytest.mark.parametrize(
    ("quantity", "output", "offset"),
    [
        ("surge_period", "surge_m", 5),
        ("heave_period", "heave_m", 2),
        ("pitch_period", "platform_pitch_rad", 4 * DEG),
    ],
)
def test_free_decay_periods_are_openfasts(turbine, reference, quantity, output, offset):
    start = replace(IDLE, pose=tuple(offset * (name == output) for name in OUTPUTS[:6]))
    decay = simulate(ReducedTurbine(turbine, start, Sea()), 600, 90 * DEG, 0)
    assert period_s(decay[output]) == pytest.approx(reference[quantity].item(), rel=0.05)


@pytest.mark.parametrize("wind_m_s", [8, 11, 14, 18])
def test_steady_loads_and_offsets_are_openfasts(turbine, reference, wind_m_s):
    openfast = reference.xs(f"steady wind {wind_m_s} m/s; still water", level="condition")
    point = at_rest(turbine, wind_m_s, openfast.rotor_speed * RPM, openfast.blade_pitch * DEG)
    assert point.generator_torque_nm == pytest.approx(openfast.generator_torque * 1e3, rel=0.03)
    assert point.thrust_n == pytest.approx(openfast.aerodynamic_thrust * 1e3, rel=0.05)
    assert point.pose[0] == pytest.approx(openfast.platform_surge, rel=0.05)
    assert point.pose[4] == pytest.approx(openfast.platform_pitch * DEG, rel=0.05)


def test_a_turbine_started_at_trim_stays_there(turbine):
    start = at_rest(turbine)
    plant = ReducedTurbine(turbine, start, Sea())
    run = simulate(plant, 60, start.pitch_rad, start.generator_torque_nm, (14, 0, 0))
    assert np.ptp(run[list(OUTPUTS[:6])], axis=0).max() < 1e-6
    assert np.ptp(run.rotor_speed_rad_s) < 1e-6


def test_the_shaft_rings_at_the_two_mass_frequency(turbine):
    start = at_rest(turbine)
    plant = ReducedTurbine(turbine, start, Sea())
    run = simulate(plant, 4, start.pitch_rad, start.generator_torque_nm - 700, (14, 0, 0))
    frequency = np.sqrt(8.67637e8 * (1 / 38677041 + 1 / (534.116 * 97**2)))
    assert period_s(run.shaft_torque_nm.diff()[1:]) == pytest.approx(
        2 * np.pi / frequency, rel=0.03
    )


def test_actuators_keep_their_rates_and_ends(turbine):
    start = at_rest(turbine)
    run = simulate(ReducedTurbine(turbine, start, Sea()), 2, -1.0, 1e6, (14, 0, 0))
    assert run.blade_pitch_rad[9] == pytest.approx((8 - 8 * 0.5) * DEG)
    assert run.blade_pitch_rad.min() == 0
    assert run.generator_torque_nm[0] == pytest.approx(start.generator_torque_nm + 15000 * 0.05)
    assert run.generator_torque_nm.max() == 47402.91


def test_a_nacelle_yawed_into_a_side_wind_gets_the_same_torque_and_pushes_sideways(turbine):
    start, yaw = at_rest(turbine), 30 * DEG
    wind = (14 * np.cos(yaw), 14 * np.sin(yaw), 0)
    runs = [
        simulate(
            ReducedTurbine(turbine, start, Sea(), nacelle_yaw_rad=angle),
            400,
            start.pitch_rad,
            3e4,
            wind,
        )[-2300:].mean()
        for angle in (yaw, 0.0)
    ]
    straight = simulate(
        ReducedTurbine(turbine, start, Sea()), 400, start.pitch_rad, 3e4, (14, 0, 0)
    )
    assert runs[0].rotor_speed_rad_s == pytest.approx(
        straight.rotor_speed_rad_s[-2300:].mean(), rel=0.01
    )
    assert runs[0].sway_m > 2
    assert runs[1].rotor_speed_rad_s < 0.9 * runs[0].rotor_speed_rad_s


def test_the_platform_rides_a_very_long_swell(turbine):
    run = simulate(ReducedTurbine(turbine, IDLE, Sea(2.0, 120.0, 3)), 2400, 90 * DEG, 0)
    assert 4 * run.heave_m.std() == pytest.approx(2.0, rel=0.2)
