"""FAST.Farm as a running program."""

import ctypes
import os
import signal
import subprocess
import sys
from pathlib import Path

from reduced_models.support.errors import RunError

_SET_PARENT_DEATH_SIGNAL = 1
_LAST_WORDS = 700


class FarmProcess:
    def __init__(self, program: Path, main_file: Path) -> None:
        self._log = main_file.with_name("fastfarm.log")
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [program, main_file.name],
                cwd=main_file.parent,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                # Rows must reach the output files as they are computed.
                env=os.environ | {"GFORTRAN_UNBUFFERED_ALL": "y"},
                preexec_fn=prctl and (lambda: prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)),
            )

    def has_ended(self, time_s: float) -> bool:
        """Raises RunError, with FAST.Farm's own words, if it failed after this simulated time."""
        status = self._process.poll()
        if status:
            words = " ".join(self._log.read_text(errors="replace").split())[-_LAST_WORDS:]
            raise RunError(
                f"FAST.Farm stopped after {time_s:g} s, with status {status}: "
                f"... {words} (see {self._log})"
            )
        return status is not None

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
