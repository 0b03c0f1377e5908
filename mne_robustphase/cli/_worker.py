"""Doing one job, without ever raising."""

import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import mne

from .._inputs import Marks, Recording, warn
from ..io import Instance, export_marks, recording_files
from ._account import Account
from ._channels import choose_channels, open_with_channels
from ._demo import simulate_demo
from ._findings import Findings
from ._folder import ANNOTATIONS, EPOCHS_TABLE, REPORT, Job, Row
from ._gaps import describe_gaps
from ._phase import analyse_phase
from ._spikes import analyse_spikes
from ._summary import for_spreadsheets

Caught = list[warnings.WarningMessage]


def run_job(job: Job, n_threads: int = 1, progress: bool = False) -> Row:
    """Write a job's results, and return its summary row."""
    with (
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("info" if progress else "warning"),
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as staging,
    ):
        warnings.simplefilter("always", RuntimeWarning)
        try:
            return _work(job, Path(staging), n_threads, caught)
        except Exception as error:  # one broken file must not stop the others
            return job.failure(" ".join([_cause(error), *_texts(caught)]))
        finally:
            plt.close("all")


def _work(job: Job, staging: Path, n_threads: int, caught: Caught) -> Row:
    settings: dict[str, Any] = job.settings | {"n_jobs": n_threads}
    picks, exclude = settings.pop("picks"), settings.pop("exclude")
    if job.source is None:
        inst, remark = simulate_demo()
        used, left_out = choose_channels(inst, None, None)
    else:
        inst, used, left_out = open_with_channels(job.source, picks, exclude)
        remark = ""
        job = job.watching(recording_files(inst))
    recording = Recording(inst, picks=used)
    if job.command != "spikes":
        findings = analyse_phase(recording, **settings)
    elif recording.is_epochs:
        raise ValueError(
            "It holds epochs, and spikes are sought in continuous data. Give the "
            "recording that they were cut from."
        )
    else:
        findings = analyse_spikes(inst, picks=used, **settings)

    _export(findings, inst, staging, job.name)
    job.publish(staging)  # before any drawing, which could even crash

    gaps, empty = describe_gaps(recording), _without_data(recording)
    account = Account(
        title=f"{job.command.capitalize()}: {Path(job.label).name}",
        file=job.label,
        result=findings.row["result"] + remark,
        warnings=_texts(caught),
        used=[name for name in used if name not in empty],
        left_out=left_out | dict.fromkeys(empty, "flat, NaN or BAD throughout"),
        gaps=gaps,
    )
    report = job.output(REPORT).name
    _write_page(staging / report, findings, account)
    n_epochs = recording.n_rows // len(used)
    row = {
        "file": job.label,
        "status": "done",
        "report": report,
        "duration_s": round(n_epochs * recording.n_times / recording.sfreq, 3),
        **findings.row,
        "result": account.result,
        "left_out": account.left_out_in_brief(),
        "n_gaps": len(gaps),
        "message": " ".join(_texts(caught)),
    }
    job.publish(staging, row)
    return row


def _without_data(recording: Recording) -> list[str]:
    """Return the channels that are a gap from end to end."""
    names = recording.ch_names
    usable = {names[row % len(names)] for span in recording.spans for row in span.rows}
    return [name for name in names if name not in usable]


def _export(findings: Findings, inst: Instance, staging: Path, name: str) -> None:
    if isinstance(findings.marks, Marks):
        for ending in ANNOTATIONS:
            path = staging / f"{name}{ending}"
            export_marks(path, findings.marks, inst, overwrite=False)
    else:
        text = findings.marks.to_csv(sep="\t", index=False, lineterminator="\n")
        (staging / f"{name}{EPOCHS_TABLE}").write_bytes(for_spreadsheets(text))


def _write_page(path: Path, findings: Findings, account: Account) -> None:
    try:
        findings.write_page(path, account)
    except Exception as error:
        text = f"The report's figures could not be drawn ({_cause(error)})."
        warn(text)
        account = replace(account, warnings=[*account.warnings, text])
        path.write_text(account.page(), encoding="utf-8")


def _cause(error: Exception) -> str:
    worded = OSError | ValueError | RuntimeError | MemoryError | ImportError
    if isinstance(error, worded) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error}".rstrip(": ")


def _texts(caught: Caught) -> list[str]:
    about_data = (w.message for w in caught if issubclass(w.category, RuntimeWarning))
    texts = (" ".join(str(text).split()).rstrip(".") + "." for text in about_data)
    return list(dict.fromkeys(texts))
