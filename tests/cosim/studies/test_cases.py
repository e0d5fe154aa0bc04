import numpy as np
import pytest

from cosim import InputError, RunError, load_scenario
from cosim.studies import cases
from cosim.studies.cases import Case, check_cases, simulate


def test_power_above_rated_follows_each_command_at_the_published_mw_per_rpm():
    case = Case(name="steps", wind_m_s=16, commands_rpm=(12.1, 10), duration_s=400)
    power_w = simulate(load_scenario(), case).set_index("time_s")["power_w"]
    assert power_w[199.5] == pytest.approx(5e6, rel=1e-3)
    assert power_w.loc[300:].mean() == pytest.approx(5e6 * 10 / 12.1, rel=3e-3)


def test_a_ramp_reaches_its_final_wind_and_a_tilt_starts_off_trim():
    level = Case(name="ramp", wind_m_s=9, final_wind_m_s=15, commands_rpm=10, duration_s=60)
    runs = [simulate(load_scenario(), c) for c in (level, level.model_copy(update={"tilt_deg": 2}))]
    assert runs[0]["wind_m_s"].to_numpy() == pytest.approx(np.linspace(9, 15, 121))
    assert runs[1]["platform_pitch_deg"][0] - runs[0]["platform_pitch_deg"][0] == pytest.approx(2)


def test_the_seed_decides_the_wind_and_the_waves():
    case = Case(name="sea", wind_m_s=14, turbulence=0.1, hs_m=2, commands_rpm=10, duration_s=60)
    first, again, other = (simulate(load_scenario("a", {"seed": n}), case) for n in (1, 1, 2))
    assert first.equals(again)
    assert not np.allclose(first["wind_m_s"], other["wind_m_s"])


def test_a_run_beyond_the_bounds_is_a_failure_with_its_time(monkeypatch):
    monkeypatch.setattr(cases, "_CAPSIZED_DEG", 5.0)
    case = Case(name="tilted", wind_m_s=12, commands_rpm=10, duration_s=60, tilt_deg=8)
    with pytest.raises(RunError, match="tilted: diverged at 0 s: platform_pitch_deg"):
        simulate(load_scenario(), case)


def test_a_command_that_the_turbine_would_clip_is_refused():
    with pytest.raises(InputError, match=r"'fast': the command 13 rpm is outside .* 6.9 to 12.1"):
        check_cases(load_scenario(), [Case(name="fast", wind_m_s=12, commands_rpm=(10, 13))])
