"""Whole runs, shortened: the controllers against the plant, through the plugin and ZeroMQ."""

import numpy as np
import pytest

import cosim

SHORT = {"startup_s": 60, "duration_s": 420}


def run(tmp_path, controller, **settings):
    overrides = SHORT | {key.replace("__", "."): value for key, value in settings.items()}
    return cosim.run("a", overrides | {"controller.name": controller}, out=tmp_path / controller)


@pytest.mark.parametrize(("controller", "least"), [("nl-mpc", 0.93), ("lpvtd-mpc", 0.88)])
def test_the_mpcs_follow_pjms_test_wave(tmp_path, shared_data, controller, least):
    inputs = {
        "market__signal": shared_data / "pjm/regd_test_wave.csv",
        "wind__file": shared_data / "inflow.csv",
    }
    summary = run(tmp_path, controller, **inputs).summary
    assert summary["scores"]["pjm_2025"]["composite"] > least
    assert 6.9 <= summary["rotor_rpm"]["min"] < summary["rotor_rpm"]["max"] <= 13.3
    assert summary["failed_solves"] == 0


def test_the_nl_mpc_tracks_with_real_sensors_on_a_plant_unlike_its_model(tmp_path):
    unlike = {"mismatch__cp_factor": 0.95, "mismatch__wake_expansion_factor": 0.7}
    result = run(tmp_path, "nl-mpc", sensors__noise=True, wind__mean_m_s=15, **unlike)
    assert result.scores["paper"]["composite"] > 0.95


@pytest.mark.parametrize("controller", ["nl-mpc", "lpvtd-mpc"])
def test_a_platform_that_a_trip_set_pitching_settles_while_the_farm_tracks(tmp_path, controller):
    """Holding the power still above rated wind takes the platform's damping away."""
    trip = {"link__trip_turbine": 2, "link__trip_at_s": 20, "duration_s": 260, "startup_s": 260}
    farm = {"farm__rows": 2, "market__base_mw": 13, "wind__turbulence": 0}
    result = run(tmp_path, controller, **trip, **farm)
    pitch_deg = result.turbines.query("turbine == 1").set_index("time_s").platform_pitch_deg
    assert np.ptp(pitch_deg.loc[230:]) < 0.3 * np.ptp(pitch_deg.loc[30:60])
    assert result.farm.query("time_s > 230").power_w.to_numpy() == pytest.approx(13e6, rel=0.01)


def test_in_a_lull_the_farm_gives_what_greedy_would_and_then_recovers(tmp_path):
    wind = tmp_path / "wind.csv"
    time_s = np.arange(501)
    speed = np.interp(time_s, [60, 90, 330, 360], [14, 11.5, 11.5, 15])
    np.savetxt(wind, np.c_[time_s, speed], delimiter=",", header="time_s,wind_m_s", comments="")
    settings = {"wind__file": wind, "market__capacity_mw": 0.01, "duration_s": 500}
    mpc, greedy = (run(tmp_path, name, **settings) for name in ("nl-mpc", "greedy"))
    given, most = (result.farm.set_index("time_s").power_w for result in (mpc, greedy))
    assert given.loc[200:330].mean() > 0.98 * most.loc[200:330].mean()
    short_s = 0.5 * (most < 30e6).sum()
    assert greedy.summary["wind_limited_s"] == pytest.approx(short_s, rel=0.05)
    assert mpc.summary["wind_limited_s"] == pytest.approx(short_s, rel=0.05)
    assert given.loc[400:].to_numpy() == pytest.approx(30e6, abs=0.3e6)
