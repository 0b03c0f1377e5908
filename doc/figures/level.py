"""The background's level over time, and the test."""

import matplotlib.pyplot as plt
import numpy as np
from example_signal import WINDOW, simulate

import mne_robustphase as rp

est = rp.compute_phase(simulate(), 10.0, verbose="error").crop(*WINDOW)
envelope, background = 1e6 * est.envelope[0], 1e6 * np.sqrt(2 * est.background[0])
fig, ax = plt.subplots(figsize=(8, 3), layout="constrained")
ax.plot(est.times, envelope, label="Envelope")
ax.plot(est.times, background, color="C1", label="What the background alone would give")
ax.fill_between(
    est.times, envelope, where=est.reliable()[0], alpha=0.2, label="Reliable"
)
ax.set(xlabel="Time (s)", ylabel="Amplitude (µV)", xlim=WINDOW, ylim=(0, None))
fig.legend(loc="outside upper center", ncols=3, frameon=False)
