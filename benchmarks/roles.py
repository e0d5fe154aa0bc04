"""What the roles and their links cost apart from the MPC, and how soon a lost turbine is noticed.

python benchmarks/roles.py size|day|loss
"""

import json
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil


def start(out: Path, rows: int, columns: int, *options: str) -> psutil.Popen:
    size = {"farm.rows": rows, "farm.columns": columns, "market.base_mw": 3.5 * rows * columns}
    command = [sys.executable, "-m", "cosim", "run", "--controller=pi", f"--out={out}", *options]
    command += [f"--set={key}={value}" for key, value in size.items()]
    return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def simulated_s(out: Path) -> float:
    path = out / "farm.csv"
    rows = path.read_text().split("\n")[1:-1] if path.exists() else []
    return float(rows[-1].split(",")[0]) if rows else 0.0


def cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def size(folder: Path) -> None:
    for rows, columns in ((4, 2), (4, 20), (8, 25)):
        out, before_s = folder / str(rows * columns), cpu_s()
        start(out, rows, columns).wait()
        summary = json.loads((out / "summary.json").read_text())
        print(
            f"{rows * columns} turbines: {summary['status']}, {cpu_s() - before_s:.0f} s of CPU, "
            f"{summary['wall_time_s']:.0f} s of wall time"
        )


def day(folder: Path) -> None:
    run = start(folder, 2, 1, "--duration=86400")
    for hour in (1, 6, 12, 23):
        while simulated_s(folder) < 3600 * hour and run.poll() is None:
            time.sleep(2)
        resident_mb = [each.memory_info().rss // 10**6 for each in (run, *run.children())]
        print(f"hour {hour}: the field, the controller and the turbines hold {resident_mb} MB")
    run.wait()
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 // 10**6
    print(f"status {run.returncode}; the peak, with the closing summary, was {peak_mb} MB")


def loss(folder: Path) -> None:
    for fault in (signal.SIGKILL, signal.SIGSTOP):
        out = folder / fault.name
        run = start(out, 4, 2, "--set=link.turbine_processes=2")
        while simulated_s(out) < 20 and run.poll() is None:
            time.sleep(0.1)
        next(child for child in run.children() if "--id=5" in child.cmdline()).send_signal(fault)
        started_s = time.monotonic()
        run.wait()
        error = json.loads((out / "summary.json").read_text())["error"]
        print(f"{fault.name}: ended {time.monotonic() - started_s:.1f} s later: {error}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"size": size, "day": day, "loss": loss}[sys.argv[1]](Path(scratch))
