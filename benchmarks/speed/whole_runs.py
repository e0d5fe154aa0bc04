"""`cosim run` from this checkout and from the first release, timed from outside."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

CHECKOUT = Path(__file__).resolve().parents[2]
RELEASE = "d5a27d4"
INPUTS = {"--signal": "pjm/regd_test_wave.csv", "--wind": "inflow.csv"}
_SAMPLE_S = 0.25


class Run(NamedTuple):
    wall_s: float
    peak_bytes: int
    solve_s: float
    score: float


def unpack_release():
    """The release's files, which this interpreter then runs with the same dependencies."""
    folder = CHECKOUT / ".bench" / RELEASE
    if not folder.exists():
        git = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True)
        if git.returncode:
            sys.exit(f"Commit {RELEASE} is needed, from a full clone: {git.stderr.decode()}")
        folder.parent.mkdir(exist_ok=True)
        unfinished = Path(tempfile.mkdtemp(dir=folder.parent))
        subprocess.run(["tar", "-x"], input=git.stdout, cwd=unfinished, check=True)
        unfinished.rename(folder)
    return folder


def _pss_bytes(process):
    """Of a process and all below it. A page that they share counts once."""
    with contextlib.suppress(psutil.Error):
        return sum(each.memory_full_info().pss for each in [process, *process.children(True)])
    return 0


def _run(tree, arguments):
    command = [sys.executable, "-m", "cosim", "run", "a", *map(str, arguments), "--out", "run"]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    with tempfile.TemporaryDirectory() as folder, Path(folder, "output").open("w+") as output:
        start_s, peak_bytes = time.perf_counter(), 0
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        while process.returncode is None:
            peak_bytes = max(peak_bytes, _pss_bytes(process))
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(_SAMPLE_S)
        wall_s = time.perf_counter() - start_s
        if process.returncode:
            sys.exit(f"The run from {tree} failed:\n{Path(output.name).read_text()}")
        return wall_s, peak_bytes, json.loads(Path(folder, "run", "summary.json").read_text())


def scenario_a(tree, data, duration_s):
    """A short run comes first, so that nothing is left to compile."""
    inputs = [f"{option}={data / name}" for option, name in INPUTS.items() if data]
    _run(tree, [*inputs, "--duration", 4, "--set", "startup_s=2"])
    wall_s, peak_bytes, summary = _run(tree, [*inputs, "--duration", duration_s])
    score = summary["scores"]["pjm_2025"]["composite"]
    return Run(wall_s, peak_bytes, summary["solve_time_s"]["mean"], score)
