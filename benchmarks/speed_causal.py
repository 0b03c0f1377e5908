"""The time of a push and of compute_phase(causal=True), on simulated data."""

import time

import mne
import numpy as np
from threadpoolctl import threadpool_limits

import mne_robustphase as rp

from .timing import best_times


def push_times(make, chunks, repeats=7):
    """Return each push's least time over identical replays, to drop interruptions."""
    times = np.empty((repeats, len(chunks)))
    for repeat in range(repeats):
        push = make().push
        for index, chunk in enumerate(chunks):
            start = time.perf_counter()
            push(chunk)
            times[repeat, index] = time.perf_counter() - start
    return times.min(axis=0)


def compare_pushes(sfreq, size):
    raw, _ = rp.simulation.simulate_rhythm(sfreq=sfreq, n_channels=1, duration=50.0)
    calibration, live = np.split(raw.get_data(), [round(10 * sfreq)], axis=1)
    chunks = np.array_split(live, live.shape[1] // size, axis=1)
    ours, plain = (
        np.percentile(push_times(make, chunks), [50, 99.9])
        for make in (
            lambda: rp.realtime.PhaseForecaster(sfreq).fit(calibration),
            lambda: rp.realtime.PhaseStream(sfreq),
        )
    )
    print(
        f"  {sfreq:g} Hz, {size} samples: {1e6 * ours[0]:.0f} µs;",
        *(f"{ratio:.1f}" for ratio in (*(ours / plain), ours[1] / plain[0])),
    )


def main():
    print(
        "A push of PhaseForecaster: median; over PhaseStream's at the median, at "
        "percentile 99.9, and that percentile over PhaseStream's median"
    )
    with threadpool_limits(1):
        for sfreq, size in ((250.0, 1), (250.0, 8), (1000.0, 20), (5000.0, 100)):
            compare_pushes(sfreq, size)
    raw, _ = rp.simulation.simulate_rhythm(n_channels=16, duration=300.0)
    causal, offline = best_times(
        lambda: rp.compute_phase(raw, causal=True).phase_interval(),
        lambda: rp.compute_phase(raw).phase_interval(),
        repeats=2,
    )
    print(
        f"16 channels of 300 s: causal {causal:.1f} s, {causal / offline:.1f} × offline"
    )


if __name__ == "__main__":
    mne.set_log_level("warning")
    main()
