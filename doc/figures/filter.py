"""From a signal to its envelope and phase."""

import matplotlib.pyplot as plt
from example_signal import ARTEFACT, BURST, WINDOW, simulate

import mne_robustphase as rp

raw = simulate()
est = rp.compute_phase(raw, 10.0, verbose="error")
fig, (signal, band, phase) = plt.subplots(
    3, sharex=True, figsize=(8, 4.6), layout="constrained"
)
signal.plot(raw.times, raw.get_data(units="uV")[0], color="0.3", lw=0.6)
signal.set(ylabel="Signal (µV)")
for time, label in ((sum(BURST) / 2, "A rhythm"), (ARTEFACT, "An artefact")):
    signal.text(time, 1.05, label, ha="center", transform=signal.get_xaxis_transform())
band.plot(est.times, 1e6 * est.analytic[0].real, color="0.6", lw=0.6, label="Filtered")
band.plot(est.times, 1e6 * est.envelope[0], label="Envelope")
band.set(ylabel="9 to 11 Hz (µV)")
band.legend(loc="lower right", ncols=2)
phase.plot(est.times, est.phase[0], lw=0.6)
phase.set(xlabel="Time (s)", ylabel="Phase (rad)", xlim=WINDOW)
