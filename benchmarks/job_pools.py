"""Our pool of simulator processes beside loky and Dask's local cluster, which it needs installed.

    python benchmarks/job_pools.py

Each pool has two workers. One job crashes its process, as OpenFAST can, while another is running.
Then a study is killed in mid-job, to see whether the job ends and removes its scratch folder.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil


@contextlib.contextmanager
def ours():
    from cosim.studies.execution.pool import Machines, open_pool

    with open_pool(Machines(2), print) as pool:
        yield lambda function, *arguments: pool.submit(pickle.dumps((function, arguments)))


@contextlib.contextmanager
def loky():
    from loky import ProcessPoolExecutor

    with ProcessPoolExecutor(2) as executor:
        yield executor.submit


@contextlib.contextmanager
def dask():
    from distributed import Client, LocalCluster

    quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **quiet) as cluster,
        Client(cluster) as client,
    ):
        yield client.get_executor(pure=False).submit


def endless_job(folder):
    """Source for `exec`, which every pool can import."""
    return f"""
import os, pathlib, tempfile, time
with tempfile.TemporaryDirectory(dir={str(folder)!r}) as scratch:
    pathlib.Path(scratch, str(os.getpid())).touch()
    for _ in range(600):
        time.sleep(1)
"""


def bystander_survives(pool):
    with pool() as submit:
        bystander, crash = submit(time.sleep, 10), submit(os._exit, 3)
        crash.exception()
        return bystander.exception() is None and bystander.result() is None


def after_a_kill(pool):
    """Whether the job has ended 15 s after its study, and whether it left nothing behind."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, pool.__name__, folder]
        study = subprocess.Popen(command, start_new_session=True, stderr=subprocess.DEVNULL)
        while not (marks := list(Path(folder).glob("*/*"))):
            time.sleep(0.2)
        worker = psutil.Process(int(marks[0].name))
        study.kill()
        time.sleep(15)
        ended = not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE
        clean = not marks[0].exists()
        with contextlib.suppress(ProcessLookupError):
            os.killpg(study.pid, signal.SIGKILL)
        study.wait()
        return ended, clean


if __name__ == "__main__":
    if len(sys.argv) > 1:
        with globals()[sys.argv[1]]() as submit:
            submit(exec, endless_job(sys.argv[2]), {}).result()
    else:
        print("pool: the other job survives a crash; a killed study's job ends; and it cleans up")
        for pool in (ours, loky, dask):
            print(f"{pool.__name__}:", bystander_survives(pool), *after_a_kill(pool), flush=True)
