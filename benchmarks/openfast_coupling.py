"""What our coupling adds to the CPU time of the OpenFAST instances, and the memory of a farm.

    python benchmarks/openfast_coupling.py [DURATION_S [DECK]]

Scenario a runs in waves under `greedy`, which solves nothing. Then plain `openfast` runs each of
that run's decks again, as many at a time as there are cores: the same waves, the wind that the
rotor had, and the plugin with no farm controller. A run of 2 s gives the cost of
starting Python's processes, which is shown apart. Linux only.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from cosim.results import Result
from openfast_models.deck.input_file import InputFile
from openfast_models.installation import find_openfast
from openfast_models.modules.inflow import write_steady_inflow
from reduced_models.parameters import load_turbine
from reduced_models.units import RPM
from turbine_controller.design import parameter_vector
from turbine_controller.plugin import PluginSettings, write_settings

CORES = len(os.sched_getaffinity(0))


def children_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def resident_bytes(process_id):
    """Of the process and its descendants, with shared pages counted in each."""
    try:
        pages = int(Path(f"/proc/{process_id}/statm").read_text().split()[1])
        children = Path(f"/proc/{process_id}/task/{process_id}/children").read_text().split()
    except OSError:
        return 0
    return pages * resource.getpagesize() + sum(map(resident_bytes, children))


def run_coupled(out, duration_s, deck):
    """Wall time and peak memory."""
    options = f"--plant openfast --controller greedy --duration {duration_s} --set sea.hs_m=3"
    command = [sys.executable, "-m", "cosim", "run", "a", *options.split(), "--out", out]
    if deck:
        command += ["--set", f"openfast.deck={deck}"]
    started_s, peak_bytes = time.monotonic(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        while process.poll() is None:
            peak_bytes = max(peak_bytes, resident_bytes(process.pid))
            time.sleep(0.5)
        words = process.stderr.read()
    if process.returncode:
        sys.exit(words.decode())
    return time.monotonic() - started_s, peak_bytes


def uncouple(deck, history, gains):
    folder, turbine = deck.parent, load_turbine()
    winds = np.zeros((len(history), 9))
    winds[:, :2] = history[["time_s", "wind_m_s"]]
    np.savetxt(folder / "rotor.wnd", winds, "%g")
    height_m = turbine.rotor.hub_height_m
    inflow = InputFile(write_steady_inflow(folder, 0.0, height_m))
    inflow.update(WindType=2, FileName_Uni="rotor.wnd", RefHt_Uni=height_m, RefLength=height_m)
    inflow.save()
    main = InputFile(deck)
    main.update(CompInflow=1, InflowFile=inflow.path.name)
    main.save()
    parameters = parameter_vector(turbine, gains, estimate_wind=False).tolist()
    settings = PluginSettings(1, [history.command_rpm.mean() * RPM], parameters)
    write_settings(settings, folder / "plugin.txt")


def run_alone(deck):
    command = [find_openfast().program("openfast"), deck]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)


def measure(duration_s, user_deck):
    """CPU time coupled and alone, then the coupled run's wall time and memory."""
    before_s = children_cpu_s()
    with tempfile.TemporaryDirectory() as out:
        wall_s, peak_bytes = run_coupled(out, duration_s, user_deck)
        between_s, result = children_cpu_s(), Result(out)
        decks = sorted(Path(out).glob("turbines/*/turbine.fst"))
        for deck, (_, history) in zip(decks, result.turbines.groupby("turbine"), strict=True):
            uncouple(deck, history, result.scenario.gains)
        with ThreadPoolExecutor(CORES) as pool:
            list(pool.map(run_alone, decks))
    return between_s - before_s, children_cpu_s() - between_s, wall_s, peak_bytes


def main(duration_s="2900", user_deck=None):
    brief_coupled_s, brief_alone_s, *_ = measure(2, user_deck)
    coupled_s, alone_s, wall_s, peak_bytes = measure(duration_s, user_deck)
    starting_s = brief_coupled_s - brief_alone_s
    print(f"CPU time for {duration_s} s: {coupled_s:.0f} s coupled, {alone_s:.0f} s alone")
    print(f"The coupling adds {coupled_s / alone_s - 1:.1%}")
    print(f"Less {starting_s:.0f} s of starting: {(coupled_s - starting_s) / alone_s - 1:.1%}")
    print(f"Busy: {coupled_s / wall_s:.2f} of {CORES} cores, over {wall_s:.0f} s")
    print(f"Peak memory of all processes: {peak_bytes / 1e9:.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])
