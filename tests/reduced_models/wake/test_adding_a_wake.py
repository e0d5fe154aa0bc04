import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cosim.results import Result

ROOT = Path(__file__).parents[3]


def test_the_manuals_wake_is_one_file_and_serves_the_plant_and_the_mpc(tmp_path):
    section = (ROOT / "docs" / "extending.md").read_text("utf-8").partition("## A wake")[2]
    wake = shutil.copytree(ROOT / "reduced_models", tmp_path / "reduced_models") / "wake"
    (wake / "jensen.py").write_text(re.search(r"```python\n(.*?)```", section, re.S)[1], "utf-8")
    with (wake / "registry.py").open("a") as registry:
        registry.write('from .jensen import JensenWake\nWAKES["jensen"] = JensenWake\n')
    command = (
        "run a --controller lpvtd-mpc --duration 20 --out run --set wake.plant=jensen "
        "--set wake.controller=jensen --set wake.expansion=0.05 --set wind.turbulence=0 "
        "--set farm.rows=2 --set farm.columns=1 --set market.base_mw=8"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    arguments = [sys.executable, "-m", "cosim", *command.split()]
    subprocess.run(arguments, cwd=tmp_path, env=environment, check=True)

    result = Result(tmp_path / "run")
    front, back = result.turbines.iloc[-2], result.turbines.iloc[-1]
    coefficient = result.turbines.thrust_n[0] / (0.5 * 1.225 * np.pi * 63**2 * 13.5**2)
    jensen = (1 - np.sqrt(1 - coefficient)) / (1 + 2 * 0.05 * 7) ** 2
    assert 1 - back.wind_m_s / front.wind_m_s == pytest.approx(jensen, rel=0.01)
    assert not result.solves.failed.any()
