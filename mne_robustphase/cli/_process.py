"""A process that does jobs for us, so that a crash costs only the job at hand.

It is a plain subprocess: ``multiprocessing`` would run the caller's script again, and
refuses to start inside a Dask worker.
"""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

import psutil

from ._folder import Job, Row

# Tells a reply from whatever libraries print.
_REPLY = b"mne-robustphase row: "
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SECONDS_TO_TIDY = 3


class JobProcess:
    """Does one job after another, and starts afresh after a crash.

    Each job may use ``n_threads``. ``alone`` says that no other job runs meanwhile, so
    that progress bars can be read in a terminal.
    """

    def __init__(self, n_threads: int = 1, *, alone: bool = False) -> None:
        self._n_threads, self._alone = n_threads, alone
        self._child: Any = None
        self._closed = False
        self._lock = threading.Lock()

    def run(self, job: Job) -> Row:
        """Write a job's results, and return its summary row."""
        # An earlier file may have damaged the process, so only a fresh one can blame.
        if self._child is not None and (row := self._ask(job)):
            return row
        self._start()
        return self._ask(job) or job.failure(_death(self._stop()))

    def close(self) -> None:
        """End the process for good, even in the middle of a job."""
        with self._lock:
            self._closed = True
            self._stop()

    def _start(self) -> None:
        environment = dict(os.environ, PYTHONPATH=os.pathsep.join(map(str, sys.path)))
        environment["MPLBACKEND"] = "agg"
        if not self._alone:
            environment = dict.fromkeys(_THREAD_LIMITS, "1") | environment
        with self._lock:
            if self._closed:
                raise InterruptedError("The command was stopped.")
            self._stop()
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
            )

    def _ask(self, job: Job) -> Row | None:
        child, progress = self._child, self._alone and sys.stderr.isatty()
        with suppress(OSError, ValueError):  # the pipe is broken or closed
            child.stdin.write(pickle.dumps((job, self._n_threads, progress)))
            child.stdin.flush()
            for line in child.stdout:
                if reply := line.partition(_REPLY)[2]:
                    return json.loads(reply)
        with suppress(subprocess.TimeoutExpired):
            child.wait(_SECONDS_TO_TIDY)
        return None

    def _stop(self) -> int:
        """End the process if it runs, and return its exit status."""
        child, self._child = self._child, None
        if child is None:
            return 0
        with suppress(OSError), child:  # which closes the pipes, and waits
            child.terminate()
            with suppress(subprocess.TimeoutExpired):
                child.wait(_SECONDS_TO_TIDY)
            child.kill()
        return child.wait()


def run_apart(job: Job) -> Row:
    """Do one job in a process of its own."""
    process = JobProcess()
    try:
        return process.run(job)
    finally:
        process.close()


def _death(status: int) -> str:
    name = next((s.name for s in signal.Signals if s == -status), f"status {status}")
    if name == "SIGKILL":
        return "The process working on it died (killed), probably for lack of memory."
    return (
        f"The process working on it died ({name}): this file crashes its reader, or "
        "memory ran out. Export it again from the software that recorded it."
    )


def _serve(parent: int) -> None:
    """Answer each job on standard input with its row, while the parent lives."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears of it, and ends us
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # and no half file is left
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    from ._worker import run_job

    with suppress(EOFError):
        while True:
            row = run_job(*pickle.load(sys.stdin.buffer))
            sys.stdout.buffer.write(_REPLY + json.dumps(row).encode() + b"\n")
            sys.stdout.buffer.flush()


def _follow(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        psutil.Process(parent).wait()
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
