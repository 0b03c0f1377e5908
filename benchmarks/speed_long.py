"""CPU time and peak memory on a simulated day-long EDF, and on a tenth of it."""

import argparse
import contextlib
import io
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import edfio
import mne
import numpy as np

import mne_robustphase as rp
from mne_robustphase import cli

SFREQ, TILE_SECONDS = 256, 72
# Scalp names, so that the commands do all their work: the field of a spike, and maps.
SITES = [
    *("Fp1", "F7", "T7", "P7", "O1", "O2", "P8", "T8", "F8", "Fp2"),
    *("AF3", "F3", "C3", "P3", "PO3", "PO4", "P4", "C4", "F4", "AF4"),
    *("Fz", "FC1", "FC5", "CP5", "CP1", "CP2", "CP6", "FC6", "FC2", "Cz", "Pz", "Oz"),
]


def command(name, fname):
    with (
        tempfile.TemporaryDirectory() as out,
        contextlib.redirect_stdout(io.StringIO()),
    ):
        with contextlib.redirect_stderr(errors := io.StringIO()):
            status = cli.main([name, str(fname), "--out", out])
        if status:
            raise RuntimeError(errors.getvalue())


FUNCTIONS = {
    "annotate_unreliable_phase": lambda raw: rp.annotate_unreliable_phase(raw, 10.0),
    "annotate_spikes(keep=0.2)": lambda raw: rp.annotate_spikes(raw, keep=0.2),
    "phase_connectivity": lambda raw: rp.phase_connectivity(raw, 10.0),
    "phase_connectivity(window=10)": lambda raw: rp.phase_connectivity(
        raw, 10.0, window=10.0
    ),
    "phase_connectivity(n_surrogates=199)": lambda raw: rp.phase_connectivity(
        raw, 10.0, n_surrogates=199
    ),
    "compute_phase(decim=256)": lambda raw: (
        rp.compute_phase(raw, 10.0, decim=256).phase
    ),
}
COMMANDS = {
    f"mne-robustphase {name}": partial(command, name) for name in ("phase", "spikes")
}


def simulate_tile():
    """Return 32 channels with a few spikes, and alpha that comes and goes."""
    parts = [
        rp.simulation.simulate_spikes(
            duration=TILE_SECONDS, n_spikes=2, random_state=seed
        )[0]
        for seed in range(4)
    ]
    data, times = np.vstack([x.get_data(units="uV") for x in parts]), parts[0].times
    waxing = np.maximum(np.sin(2 * np.pi * times / 6), 0)
    data += 25 * waxing * np.cos(2 * np.pi * 10 * times)
    return [
        edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV")
        for name, row in zip(SITES, data, strict=False)
    ]


def write_long_edf(fname, hours):
    """Repeat a short simulation, never holding the whole."""
    signals = simulate_tile()
    tile, header = edfio.Edf(signals).to_bytes(), 256 * (len(signals) + 1)
    n_tiles = max(round(hours * 3600 / TILE_SECONDS), 1)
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
    if task in COMMANDS:
        COMMANDS[task](fname)
    else:
        FUNCTIONS[task](rp.read_recording(fname))
    child = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = time.process_time() - start + child.ru_utime + child.ru_stime
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss + child.ru_maxrss
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def apart(function, *arguments):
    """Call in a fresh process, so that each peak of memory is the task's own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main(hours=24.0, only=""):
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    print(f"{hours:g} h, {len(SITES)} channels, {SFREQ} Hz, on one thread")
    print(f"  {'':<37}CPU time  over a tenth's  peak memory", flush=True)
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "tenth.edf"), Path(folder, "whole.edf")
        apart(write_long_edf, short, hours / 10)
        apart(write_long_edf, long, hours)
        for task in (task for task in FUNCTIONS | COMMANDS if only in task):
            tenth, _ = apart(measure, task, short)
            seconds[task], peak = apart(measure, task, long)
            print(
                f"  {task:<37}{seconds[task]:6.0f} s{seconds[task] / tenth:16.1f}"
                f"{peak:10.2f} GB",
                flush=True,
            )
    if COMMANDS.keys() <= seconds.keys():
        phase, spikes = map(seconds.get, COMMANDS)
        print(f"  The spikes command takes {spikes / phase:.2f} times phase's time")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0)
    parser.add_argument(
        "--only", default="", help="run the tasks with this in their name"
    )
    main(**vars(parser.parse_args()))
