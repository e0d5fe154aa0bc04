"""The discrete controller on the 15-state turbine, from calm to storm."""

import numpy as np
import pandas as pd
import pytest

from reduced_models.plant import OUTPUTS, ReducedTurbine
from reduced_models.support.native import BoundCall, compile_functions
from reduced_models.units import DEG, RPM
from reduced_models.waves import Sea
from turbine_controller.closed_loop import trim
from turbine_controller.design import parameter_vector
from turbine_controller.gains import Gains
from turbine_controller.signals import SENSORS, STATE, TELEMETRY
from turbine_controller.step import controller_functions

COMMANDS_RPM = [6.9, 8, 10, 12.1]


@pytest.fixture(scope="module")
def drive(turbine):
    library = compile_functions("laws", controller_functions(turbine))
    picks = [OUTPUTS.index(name) if name in OUTPUTS else 0 for name in SENSORS]
    wind_at = slice(SENSORS.index("wind_u_m_s"), SENSORS.index("wind_w_m_s") + 1)

    def run(winds, command_rpm, estimate=False, anemometer=1.0):
        """Telemetry each second, in a wind through these {time: speed} points."""
        speeds = np.interp(np.arange(0, max(winds), 0.05), list(winds), list(winds.values()))
        plant = ReducedTurbine(turbine, trim(turbine, Gains(), speeds[0], command_rpm * RPM), Sea())
        state, demand, telemetry = np.zeros(len(STATE)), np.zeros(2), np.zeros(len(TELEMETRY))
        sensors = plant.outputs[picks]
        sensors[wind_at] = speeds[0], 0, 0
        inputs = [
            sensors,
            np.array([command_rpm * RPM]),
            parameter_vector(turbine, Gains(), estimate),
        ]
        BoundCall(library, "fowf_start", inputs, [state])()
        step = BoundCall(
            library, "fowf_step", [state, *inputs, np.array([0.05])], [state, demand, telemetry]
        )
        rows = []
        for index, wind in enumerate(np.outer(speeds, [1, 0, 0])):
            sensors[:] = plant.outputs[picks]
            sensors[wind_at] = anemometer * wind
            step()
            plant.step(demand[0], demand[1], wind)
            if index % 20 == 0:
                rows.append([*telemetry, wind[0]])
        return pd.DataFrame(rows, columns=[*TELEMETRY, "wind"]).assign(
            rpm=lambda t: t.rotor_speed_rad_s / RPM
        )

    return run


@pytest.mark.parametrize("command_rpm", COMMANDS_RPM)
@pytest.mark.parametrize("wind_m_s", [5, 8, 10.5, 11.25, 11.5, 11.75, 12, 12.5, 13, 16, 20, 24])
def test_after_a_gust_the_rotor_returns_to_its_command_and_the_platform_settles(
    drive, wind_m_s, command_rpm
):
    run = drive(
        {0: wind_m_s, 5: wind_m_s + 1, 15: wind_m_s + 1, 20: wind_m_s, 500: wind_m_s}, command_rpm
    )
    assert run.rpm[400:].to_numpy() == pytest.approx(command_rpm, abs=0.06)
    assert np.ptp(run.platform_pitch_rad[400:]) < 0.25 * np.ptp(run.platform_pitch_rad[:100])


@pytest.mark.parametrize("command_rpm", [6.9, 12.1])
def test_just_above_cut_in_the_rotor_keeps_turning(drive, command_rpm):
    run = drive({0: 3.2, 300: 3.2}, command_rpm)
    assert run.rpm.between(6.8, 12.1).all()
    assert not run.parked.any()


@pytest.mark.parametrize("estimate", [False, True])
@pytest.mark.parametrize("command_rpm", COMMANDS_RPM)
def test_ramps_through_rated_neither_stall_nor_overspeed_the_rotor(drive, command_rpm, estimate):
    run = drive({0: 8, 100: 18, 300: 18, 400: 8, 700: 8}, command_rpm, estimate)
    assert run.rpm.between(max(6.0, command_rpm - 1.5), min(13.3, command_rpm + 2)).all()
    assert run.rpm.iloc[-1] == pytest.approx(command_rpm, abs=0.1)
    assert abs(run.generator_torque_nm.diff()).max() < 0.08 * 43093  # no bump at the hand-over


@pytest.mark.parametrize("estimate", [False, True])
@pytest.mark.parametrize(("working_m_s", "stopping_m_s"), [(21, 28), (6, 2)])
def test_the_turbine_parks_outside_its_winds_and_comes_back(
    drive, working_m_s, stopping_m_s, estimate
):
    winds = {
        0: working_m_s,
        60: stopping_m_s,
        600: stopping_m_s,
        660: working_m_s,
        1300: working_m_s,
    }
    run = drive(winds, 9, estimate)
    parked = run.loc[595]
    assert (parked.parked, parked.power_w) == (1, 0)
    assert parked.blade_pitch_rad == pytest.approx(90 * DEG)
    assert run.rpm.between(-0.5, 13.3).all()
    assert abs(parked.rpm) < 0.5
    assert run.power_w.iloc[-1] == pytest.approx(run.power_w[0], rel=0.05)


@pytest.mark.parametrize("mean_m_s", [7, 11.5, 18])
def test_the_estimator_finds_the_wind_though_the_anemometer_lies(drive, mean_m_s):
    winds = {t: mean_m_s + np.sin(t / 10) for t in range(300)}
    run = drive(winds, 10, estimate=True, anemometer=0.5)
    assert abs(run.wind_u_m_s - run.wind).max() < 0.25
