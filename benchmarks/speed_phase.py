"""The cost of the robust phase, as a multiple of other ways to a phase."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_time
from scipy import signal

import mne_robustphase as rp

from .timing import best_times

CASES = ((64, 120, 160), (32, 300, 500), (16, 300, 1000))


def background(n_channels, duration, sfreq):
    """Return 1/f noise: it has the most envelope notches, so it is the slowest."""
    options = {"n_channels": n_channels, "duration": duration, "sfreq": sfreq}
    return rp.simulation.simulate_rhythm(snr_db=None, **options)[0]


def robust(raw, freqs=10.0, **options):
    est = rp.compute_phase(raw, freqs, **options)
    return est.phase, est.envelope, est.frequency, est.phase_spread, est.reliable()


def with_mne(raw):
    analytic = raw.copy().filter(9, 11).apply_hilbert().get_data()
    return np.angle(analytic), abs(analytic)


def with_scipy(raw, band=(9, 11)):
    sos = signal.butter(4, band, "bandpass", fs=raw.info["sfreq"], output="sos")
    analytic = signal.hilbert(signal.sosfiltfilt(sos, raw.get_data()))
    return np.angle(analytic), abs(analytic)


def literal_loop(raw):
    """Filter 100 times. Leaving out the statistics only flatters the loop."""
    for shift in np.linspace(-0.01, 0.01, 100):
        with_scipy(raw, (9 + shift, 11 + shift))


def with_morlet(raw, freqs):
    analytic = mne.time_frequency.tfr_array_morlet(
        raw.get_data()[np.newaxis], raw.info["sfreq"], freqs, n_cycles=freqs
    )
    return np.angle(analytic), abs(analytic)


def peak_megabytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def single_frequency():
    print("100 members, over one filter: MNE, SciPy")
    for case in CASES:
        raw = background(*case)
        ours, *others = best_times(
            *(partial(f, raw) for f in (robust, with_mne, with_scipy))
        )
        ratios = "".join(f"{ours / other:7.2f}" for other in others)
        print(
            "  {:3} channels, {} s, {:4} Hz".format(*case)
            + f"{ratios}   ({ours:.2f} s)"
        )


def other_comparisons():
    raw, freqs = background(*CASES[0]), np.arange(4.0, 34.0)
    print("Ours over theirs, on the first case")
    for name, ours, theirs in (
        (
            "the literal loop of 100 filters",
            partial(robust, raw),
            partial(literal_loop, raw),
        ),
        (
            "tfr_array_morlet, 30 frequencies",
            partial(robust, raw, freqs),
            partial(with_morlet, raw, freqs),
        ),
    ):
        print(f"  {name:<36}{np.divide(*best_times(ours, theirs, repeats=2)):7.3f}")

    raw = background(*CASES[1])
    print("Over the default call, on the second case: wall time, peak memory")
    for options in (
        {"decim": 10},
        {"n_ensemble": 1, "perturbation": None},
        {"n_ensemble": 1000},
        {"prototype": "elliptic"},
        {"perturbation": rp.Perturbation(dither=1e-7)},
    ):
        calls = partial(robust, raw, **options), partial(robust, raw)
        seconds = np.divide(*best_times(*calls, repeats=3, clock=time.perf_counter))
        print(
            f"  {seconds:6.2f}{np.divide(*map(peak_megabytes, calls)):6.2f}  {options}"
        )


def two_jobs():
    raw = background(*CASES[1])
    print("n_jobs=2 over n_jobs=1, wall time")
    with tempfile.TemporaryDirectory() as folder:
        for number in range(16):
            raw.save(Path(folder, f"{number}_raw.fif"))

        def cohort(n_jobs):
            with tempfile.TemporaryDirectory() as out:
                command = ["phase", folder, f"--n-jobs={n_jobs}", f"--out={out}"]
                subprocess.run(
                    [sys.executable, "-m", "mne_robustphase.cli", *command],
                    check=True,
                    capture_output=True,
                )

        for name, work, repeats in (
            ("compute_phase", partial(robust, raw), 7),
            ("compute_phase, elliptic", partial(robust, raw, prototype="elliptic"), 2),
            ("annotate_spikes", partial(rp.annotate_spikes, raw), 2),
            ("the phase command on 16 files", cohort, 1),
        ):
            calls = (partial(work, n_jobs=n_jobs) for n_jobs in (2, 1))
            times = best_times(*calls, repeats=repeats, clock=time.perf_counter)
            print(f"  {name:<36}{np.divide(*times):7.2f}")


def connectivity():
    epochs = mne.make_fixed_length_epochs(background(64, 120, 250), 4.0, preload=True)
    ours, theirs = best_times(
        partial(rp.phase_connectivity, epochs, 10.0),
        partial(spectral_connectivity_time, epochs, np.array([10.0]), method="plv"),
        repeats=3,
    )
    print(
        f"All-pairs PLV, 64 channels, 30 epochs of 4 s at 250 Hz: {theirs / ours:.1f} "
        "times"
    )
    print(f"  as fast as spectral_connectivity_time ({ours:.2f} s)")
    raw = background(400, 60, 250)
    peak = peak_megabytes(partial(rp.phase_connectivity, raw, 10.0))
    print(
        f"400 channels, 60 s at 250 Hz: {peak:.0f} MB, "
        f"{peak * 1e6 / raw.get_data().nbytes:.1f} times the data"
    )


def main():
    with mne.use_log_level("error"):
        single_frequency()
        other_comparisons()
        two_jobs()
        connectivity()


if __name__ == "__main__":
    main()
