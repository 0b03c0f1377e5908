"""Doing one job, in whichever process, without ever raising."""

import tempfile
import threading
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import mne

from ..io import export_marks
from ._account import Account
from ._folder import Job
from ._phase import analyse_phase, simulate_demo
from ._spikes import analyse_spikes

# Warnings, MNE's log level and pyplot are all global, so a worker's threads take turns.
_ONE_AT_A_TIME = threading.Lock()


def failure(job: Job, cause: str) -> dict[str, Any]:
    """Return the summary row of a job that gave no result."""
    return {"file": job.label, "status": "failed", "message": " ".join(cause.split())}


def run_job(job: Job, n_jobs: int = 1, progress: bool = False) -> dict[str, Any]:
    """Write a job's results, and return its summary row."""
    with (
        _ONE_AT_A_TIME,
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("info" if progress else "warning"),
    ):
        warnings.simplefilter("always", RuntimeWarning)
        plt.switch_backend("agg")
        try:
            return _work(job, n_jobs, caught)
        except Exception as error:  # one broken file must not stop the others
            return failure(job, f"{_cause(error)} {_join(caught)}")
        finally:
            plt.close("all")


def _work(
    job: Job, n_jobs: int, caught: list[warnings.WarningMessage]
) -> dict[str, Any]:
    raw, truth = (
        simulate_demo()
        if job.source is None
        else (_read(job.source, job.settings["picks"]), "")
    )
    analyse: Any = analyse_spikes if job.command == "spikes" else analyse_phase
    settings = dict(job.settings)
    if "montage" in analyse.__annotations__:
        settings["montage"] = None
    findings = analyse(raw, n_jobs=n_jobs, **settings)
    report, *exports = (path.name for path in job.outputs)
    row = {"file": job.label, "status": "done", "report": report}
    row |= {
        "duration_s": round(raw.duration, 3),
        **findings.row,
        "message": _join(caught),
    }
    row["result"] += truth
    with tempfile.TemporaryDirectory() as scratch:
        staging = Path(scratch)
        for name in exports:
            export_marks(staging / name, findings.marks, raw, overwrite=False)
        title = f"{job.command.capitalize()}: {Path(job.label).name}"
        account = Account(title, job.label, row["result"], [], raw.ch_names, {}, [])
        findings.write_page(staging / report, account)
        job.publish(staging, row)
    return row


def _read(path: Path, picks: list[str] | None) -> mne.io.BaseRaw:
    if not path.exists():
        raise FileNotFoundError("There is no such file.")
    if path.is_file() and not path.stat().st_size:
        raise ValueError("The file is empty.")
    if path.is_dir() and not path.suffix:
        raise FileNotFoundError("The folder holds no recording of a known format.")
    try:
        raw = mne.io.read_raw(path, verbose="warning")
        if (
            picks
            and path.suffix.lower() in (".edf", ".bdf")
            and {*picks} <= {*raw.ch_names}
        ):
            # Other channels' rates and filters would otherwise be imposed on these.
            raw = mne.io.read_raw(path, include=picks, verbose="warning")
        raw.get_data(start=raw.n_times - 1)  # a cut file fails here
    except Exception as error:
        raise ValueError(
            "It cannot be read; it may be damaged, cut short or no recording "
            f"({_cause(error)})."
        ) from error
    return raw


def _cause(error: Exception) -> str:
    if isinstance(error, OSError | ValueError | RuntimeError | MemoryError) and str(
        error
    ):
        return str(error)
    return f"{type(error).__name__}: {error}".rstrip(": ")


def _join(caught: list[warnings.WarningMessage]) -> str:
    about_data = (w.message for w in caught if issubclass(w.category, RuntimeWarning))
    return " ".join(
        dict.fromkeys(" ".join(str(message).split()) for message in about_data)
    )
