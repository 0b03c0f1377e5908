"""Time and peak memory on a simulated day-long EDF, and on a tenth of it."""

import argparse
import contextlib
import io
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import edfio
import mne
import numpy as np
from threadpoolctl import threadpool_limits

import mne_robustphase as rp
from mne_robustphase import cli

N_CHANNELS, SFREQ, TILE_SECONDS = 32, 256, 72


def command(name, fname):
    with (
        tempfile.TemporaryDirectory() as out,
        contextlib.redirect_stdout(io.StringIO()),
    ):
        with contextlib.redirect_stderr(errors := io.StringIO()):
            status = cli.main([name, str(fname), "--out", out])
        if status:
            raise RuntimeError(errors.getvalue())


TASKS = {
    "annotate_unreliable_phase": lambda raw: rp.annotate_unreliable_phase(raw, 10.0),
    "annotate_spikes(keep=0.2)": lambda raw: rp.annotate_spikes(raw, keep=0.2),
    "phase_connectivity": lambda raw: rp.phase_connectivity(raw, 10.0),
    "phase_connectivity(window=10)": lambda raw: rp.phase_connectivity(
        raw, 10.0, window=10.0
    ),
    "compute_phase(decim=256)": lambda raw: (
        rp.compute_phase(raw, 10.0, decim=256).phase
    ),
    "mne-robustphase phase": lambda raw: command("phase", raw.filenames[0]),
    "mne-robustphase spikes": lambda raw: command("spikes", raw.filenames[0]),
}


def write_long_edf(fname, hours):
    """Repeat a short simulation of spikes and alpha, never holding the whole."""
    parts = [
        rp.simulation.simulate_spikes(
            duration=TILE_SECONDS, n_spikes=2, random_state=seed
        )[0]
        for seed in range(4)
    ]
    data = np.vstack([part.get_data(units="uV") for part in parts])[:N_CHANNELS]
    times = parts[0].times
    data += (
        25
        * np.maximum(np.sin(2 * np.pi * times / 6), 0)
        * np.cos(2 * np.pi * 10 * times)
    )
    signals = [
        edfio.EdfSignal(row, SFREQ, label=f"E{number}", physical_dimension="uV")
        for number, row in enumerate(data, 1)
    ]
    tile = edfio.Edf(signals).to_bytes()
    n_tiles, header = max(round(hours * 3600 / TILE_SECONDS), 1), 256 * (N_CHANNELS + 1)
    with fname.open("wb") as file:
        file.write(
            tile[:236] + f"{n_tiles * TILE_SECONDS:<8}".encode() + tile[244:header]
        )
        for _ in range(n_tiles):
            file.write(tile[header:])


def measure(task, fname):
    """Return the CPU time of a task, and its peak memory in GB.

    A command does its work in a child process, which is added.
    """
    mne.set_log_level("error")
    start = time.process_time()
    with threadpool_limits(1):
        TASKS[task](mne.io.read_raw_edf(fname))
    child = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = time.process_time() - start + child.ru_utime + child.ru_stime
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss + child.ru_maxrss
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def main(hours=24.0, only=""):
    print(
        f"{hours:g} h, {N_CHANNELS} channels, {SFREQ} Hz: time, over a tenth's, peak "
        "memory"
    )
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, "tenth.edf"), Path(folder, "whole.edf")]
        write_long_edf(files[0], hours / 10)
        write_long_edf(files[1], hours)
        for task in (task for task in TASKS if only in task):
            # A fresh process for each, so that the peak is the task's own.
            with multiprocessing.get_context("spawn").Pool(
                1, maxtasksperchild=1
            ) as pool:
                (tenth, _), (whole, peak) = (
                    pool.apply(measure, (task, f)) for f in files
                )
            print(
                f"  {task:<31}{whole:5.0f} s{whole / tenth:6.1f}{peak:6.2f} GB",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0)
    parser.add_argument(
        "--only", default="", help="run the tasks with this in their name"
    )
    main(**vars(parser.parse_args()))
