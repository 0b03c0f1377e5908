"""Time spike annotation against the Janca detector, and against its own length.

python -m benchmarks.speed_spikes [--hours 24]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import edfio
import mne
import numpy as np

import mne_robustphase as rp

from .janca_spikes import load_janca

N_CHANNELS, SFREQ, TILE_SECONDS = 32, 256, 72


def cpu_seconds(function, *args, repeats=3, **kwargs):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function(*args, **kwargs)
        times.append(time.process_time() - start)
    return min(times)


def against_janca():
    janca = load_janca()
    if janca is None:
        return
    raw, _ = rp.simulation.simulate_spikes(duration=240.0, sfreq=SFREQ)
    reference = cpu_seconds(janca, raw)
    print("CPU time over the Janca detector's, 10 channels for 4 minutes")
    for method in ("traditional", "denoised", "modified", "adaptive"):
        ratio = cpu_seconds(rp.annotate_spikes, raw, method=method) / reference
        print(f"  {method:<12}{ratio:5.2f}")


def write_long_edf(fname, hours):
    """Repeat a short simulation, so that the whole is never in memory."""
    parts = [
        rp.simulation.simulate_spikes(duration=TILE_SECONDS, random_state=seed)[0]
        for seed in range(4)
    ]
    data = np.vstack([part.get_data(units="uV") for part in parts])[:N_CHANNELS]
    names = ["Fp1", "Fp2", *(f"E{number}" for number in range(3, N_CHANNELS + 1))]
    signals = [
        edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV")
        for row, name in zip(data, names, strict=True)
    ]
    tile = edfio.Edf(signals).to_bytes()
    n_tiles, header = max(round(hours * 3600 / TILE_SECONDS), 1), 256 * (N_CHANNELS + 1)
    with fname.open("wb") as file:
        file.write(tile[:236] + f"{n_tiles * TILE_SECONDS:<8}".encode())
        file.write(tile[244:header])
        for _ in range(n_tiles):
            file.write(tile[header:])


def annotate_file(fname):
    """Return the CPU time and the peak memory of this process, in bytes."""
    mne.set_log_level("error")
    raw = mne.io.read_raw_edf(fname)
    seconds = cpu_seconds(rp.annotate_spikes, raw, keep=0.2, repeats=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024)


def against_length(hours):
    print(f"annotate_spikes(keep=0.2) from an EDF, {N_CHANNELS} channels at {SFREQ} Hz")
    times = []
    with tempfile.TemporaryDirectory() as folder:
        fname = Path(folder, "long.edf")
        for length in (hours / 10, hours):
            write_long_edf(fname, length)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, peak = pool.submit(annotate_file, fname).result()
            times.append(seconds)
            print(f"  {length:4g} h: {seconds:.0f} s, peak memory {peak / 1e9:.2f} GB")
    print(f"  ten times the length costs {times[1] / times[0]:.1f} times the time")


def export_against_building(n_marks=200_000):
    raw, _ = rp.simulation.simulate_spikes()
    onsets = np.linspace(0, raw.duration - 1, n_marks)
    arguments = (onsets, 0.5, "unreliable_phase", None, [("T3",)] * n_marks)
    reference = cpu_seconds(mne.Annotations, *arguments, repeats=1)
    marks = mne.Annotations(*arguments)
    print(f"Exporting {n_marks:,} annotations, over the time MNE takes to build them")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".tsv", ".edf", ".vmrk"):
            fname = Path(folder, "marks" + suffix)
            seconds = cpu_seconds(rp.export_annotations, fname, marks, raw, repeats=1)
            print(f"  {suffix:<6}{seconds / reference:5.2f} ({seconds:.1f} s)")


def main(hours=2.0):
    with mne.use_log_level("error"):
        # First, since a child process inherits its parent's peak memory.
        against_length(hours)
        against_janca()
        export_against_building()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=2.0, help="the longer EDF")
    main(parser.parse_args().hours)
