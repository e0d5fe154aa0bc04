"""What our coupling adds to the CPU time of the OpenFAST instances, and the memory of a farm.

    python benchmarks/openfast_coupling.py [DURATION_S [DECK]]

Scenario a runs in waves under `greedy`, which solves nothing. Then plain `openfast` runs each of
that run's decks again, as many at a time as there are cores: the same waves, the wind that the
rotor had, and the plugin with no farm controller. Starting and ending cost the same in a run of
any length, so the stepping is also compared alone.
"""

import contextlib
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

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


class Cost(NamedTuple):
    whole_s: float  # of CPU time
    stepping: float  # CPU seconds for each simulated second


def simulated_s(out):
    with contextlib.suppress(OSError, IndexError, ValueError):
        return float((out / "farm.csv").read_text().split("\n")[-2].split(",")[0])
    return 0.0


def run_coupled(out, duration_s, deck):
    """The cost, and the peak memory with shared pages counted in each process."""
    options = f"--plant openfast --controller greedy --duration {duration_s} --set sea.hs_m=3"
    command = [sys.executable, "-m", "cosim", "run", "a", *options.split(), "--out", out]
    if deck:
        command += ["--set", f"openfast.deck={deck}"]
    before_s, peak_bytes, progress = children_cpu_s(), 0, []
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as run:
        while run.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                everyone = [run, *run.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(each.memory_info().rss for each in everyone))
                cpu_s = sum(sum(each.cpu_times()[:2]) for each in everyone)
                if 2 <= (time_s := simulated_s(out)) < duration_s - 2:
                    progress.append((time_s, cpu_s))
            time.sleep(0.5)
        words = run.stderr.read()
    if run.returncode or len(progress) < 4:
        sys.exit(words.decode() if run.returncode else "The run is too short to measure.")
    stepping = np.polyfit(*np.transpose(progress), 1)[0]
    return Cost(children_cpu_s() - before_s, stepping), peak_bytes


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


def plain_cpu_s(decks, duration_s):
    def run(deck):
        main = InputFile(deck)
        main.update(TMax=duration_s)
        main.save()
        command = [find_openfast().program("openfast"), deck]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)

    before_s = children_cpu_s()
    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(run, decks))
    return children_cpu_s() - before_s


def run_alone(out, duration_s):
    result, decks = Result(out), sorted(out.glob("turbines/*/turbine.fst"))
    for deck, (_, history) in zip(decks, result.turbines.groupby("turbine"), strict=True):
        uncouple(deck, history, result.scenario.gains)
    whole_s = plain_cpu_s(decks, duration_s)
    return Cost(whole_s, (whole_s - plain_cpu_s(decks, 2)) / (duration_s - 2))


def measure(duration_s, deck=None):
    """The costs coupled and alone, and the coupled run's peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        coupled, peak_bytes = run_coupled(Path(folder), duration_s, deck)
        return coupled, run_alone(Path(folder), duration_s), peak_bytes


def coupling_ratio(duration_s=300, deck=None):
    """The CPU time of a simulated second with our coupling, over that of OpenFAST alone."""
    coupled, alone, _ = measure(duration_s, deck)
    return coupled.stepping / alone.stepping


def main(duration_s="2900", deck=None):
    coupled, alone, peak_bytes = measure(int(duration_s), deck)
    for name, ours, theirs in zip(("In all", "A simulated second"), coupled, alone, strict=True):
        more = ours / theirs - 1
        print(f"{name}: {ours:.3g} CPU s coupled and {theirs:.3g} alone, which is {more:.1%} more")
    print(f"Peak memory of all processes: {peak_bytes / 1e9:.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])
