import numpy as np
import pandas as pd
import pytest

from cosim.inputs.log import LogFormat, read_log
from cosim.scenario.schema import Market
from reduced_models.support.errors import InputError

TIME_S = np.arange(0, 620, 2)
X = np.round(np.sin(TIME_S / 50), 3)
SETPOINT_MW, POWER_MW = 30 + 3 * X, 30 + 1.5 * X
STAMPS = pd.Timestamp("2024-02-29 23:55") + pd.to_timedelta(TIME_S, "s")
IN_KW = pd.DataFrame(
    {"Stamp": STAMPS, "Power (kW)": 1e3 * POWER_MW, "Set point (kW)": 1e3 * SETPOINT_MW}
)
PLAIN = pd.DataFrame({"time": TIME_S, "setpoint": SETPOINT_MW, "power": POWER_MW})

LOGS = {
    "kW and dates": IN_KW.assign(state="running").to_csv(),
    "German": IN_KW.to_csv(sep=";", decimal=",", index=False, date_format="%d.%m.%Y %H:%M:%S"),
    "grouped": IN_KW.to_csv(index=False, float_format=lambda value: f"{value:,.1f}"),
    "two units": (PLAIN * [1, 1, 1e6]).set_axis(["t", "setpoint_MW", "power_W"], axis=1).to_csv(),
    "no units": (PLAIN * [1, 1e3, 1e3]).to_csv(index=False),
    "no header": PLAIN.to_csv(index=False, header=False, sep=" "),
}


@pytest.mark.parametrize("spelling", LOGS)
def test_a_log_reads_the_same_however_it_was_kept(write, spelling):
    test, _ = read_log(write(LOGS[spelling]), Market(signal_start=20), LogFormat())
    assert test.asked[::5] == pytest.approx(X[10::5])
    assert test.given[::5] == pytest.approx(X[10::5] / 2)


def test_a_workbook_is_scored_from_a_clock_time_past_midnight(tmp_path):
    IN_KW.to_excel(tmp_path / "log.xlsx", startrow=2)
    test, _ = read_log(tmp_path / "log.xlsx", Market(signal_start="00:00"), LogFormat())
    assert test.asked[::5] == pytest.approx(X[150::5])


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (PLAIN[:100], "too short: 198 s to score"),
        (PLAIN.drop(range(50, 70)), "row 52: a gap of 42 s .*--max-gap-s"),
        (PLAIN[::30], "samples are 60 s apart"),
        (PLAIN * [1, 2, 2], "the setpoint spans 54 to 66 MW, outside 30 ± 3 MW; give --base-mw"),
        (PLAIN.set_axis(["time", "a", "b"], axis=1), "--setpoint-column"),
        (PLAIN[["time", "power"]], "needs a time, a setpoint and a power column"),
    ],
)
def test_a_log_that_cannot_be_scored_says_why(write, log, message):
    with pytest.raises(InputError, match=message):
        read_log(write(log.to_csv(index=False)), Market(), LogFormat())
