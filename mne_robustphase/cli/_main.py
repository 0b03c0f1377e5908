"""From arguments to an exit status."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TextIO

from ._arguments import NOT_SETTINGS, make_parser
from ._discovery import find_recordings
from ._folder import Job, plan_jobs
from ._summary import write_summary

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command; the status is 1 if any input failed."""
    parser = make_parser()
    arguments = parser.parse_args(argv)
    try:
        if arguments.command == "demo":
            return _demo(parser.parse_args(["phase", "demo", f"--out={arguments.out}"]))
        return _batch(arguments)
    except (ImportError, OSError) as error:
        _say(f"mne-robustphase: {error}", sys.stderr)
        return 1
    except KeyboardInterrupt:
        _say("Interrupted. The same command goes on from here.", sys.stderr)
        return _INTERRUPTED


def _plan(
    command: str, sources: Sequence[Path | None], arguments: argparse.Namespace
) -> list[Job]:
    settings = {k: v for k, v in vars(arguments).items() if k not in NOT_SETTINGS}
    folder = arguments.out.expanduser().absolute()
    try:
        return plan_jobs(command, list(sources), settings, folder)
    except OSError as error:
        raise OSError(
            f"Cannot write to {folder} ({error}). Choose another --out."
        ) from error


def _demo(arguments: argparse.Namespace) -> int:
    rows: dict[int, dict[str, Any]] = {}
    _run(_plan("demo", [None], arguments), arguments, rows)
    return int(rows[0]["status"] != "done")


def _batch(arguments: argparse.Namespace) -> int:
    jobs = _plan(arguments.command, find_recordings(arguments.inputs), arguments)
    rows = {
        key: {"file": job.label, "status": "not run"} for key, job in enumerate(jobs)
    }
    try:
        _run(jobs, arguments, rows)
    finally:
        summary = write_summary(jobs[0].folder, arguments.command, list(rows.values()))
    n_done = sum(row["status"] == "done" for row in rows.values())
    _say(f"{n_done} of {len(jobs)} done. Summary: {summary}", sys.stdout)
    return int(n_done < len(jobs))


def _run(
    jobs: list[Job], arguments: argparse.Namespace, rows: dict[int, dict[str, Any]]
) -> None:
    """Fill in ``rows`` as the jobs finish, so that an interruption loses none."""
    from ._runners import run_jobs  # slow to import, and --help should be quick

    waiting = {}
    for key, job in enumerate(jobs):
        if row := job.finished_row():
            rows[key] = row
            _tell(job, row, " (skipped: already done with these settings)")
        else:
            waiting[key] = job
    if waiting:
        for key, row in run_jobs(waiting, arguments.n_jobs, arguments.scheduler):
            rows[key] = row
            _tell(jobs[key], row, "")


def _tell(job: Job, row: dict[str, Any], remark: str) -> None:
    if row["status"] != "done":
        _say(f"FAILED {job.label}: {row['message']}", sys.stderr)
        return
    lines = [job.label + remark, row["result"]]
    lines += [f"Warning: {row['message']}"] * bool(row["message"])
    lines += [
        f"Report: {job.outputs[0]}",
        f"Annotations: {job.outputs[1]}, .edf and .vmrk",
    ]
    _say("\n  ".join(lines), sys.stdout)


def _say(text: str, stream: TextIO) -> None:
    """Print, whatever letters a name has and the terminal lacks."""
    encoding = stream.encoding or "utf-8"
    print(
        text.encode(encoding, "backslashreplace").decode(encoding),
        file=stream,
        flush=True,
    )
