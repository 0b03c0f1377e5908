"""How background turns the phase of a weak rhythm and of a strong one."""

import matplotlib.pyplot as plt
import numpy as np

noise = np.random.default_rng(0).normal(scale=0.5**0.5, size=(600, 2)) @ [1, 1j]
fig, axes = plt.subplots(1, 2, sharey=True, figsize=(8, 2.9), layout="constrained")
for ax, snr_db in zip(axes, (8, 18), strict=True):
    rhythm = 10 ** (snr_db / 20)
    seen = rhythm + noise
    half_width = np.quantile(abs(np.angle(seen)), 0.95)
    edge = 12 * np.exp(1j * half_width)
    ax.fill([0, edge.real, edge.real], [0, edge.imag, -edge.imag], alpha=0.15)
    ax.plot(seen.real, seen.imag, ".", color="0.55", ms=2)
    ax.arrow(
        0, 0, rhythm, 0, width=0.07, color="C0", length_includes_head=True, zorder=3
    )
    title = f"Rhythm {snr_db} dB above the background: ±{np.rad2deg(half_width):.0f}°"
    ax.set(xlim=(-0.3, 10), ylim=(-3.3, 3.3), aspect="equal")
    ax.set_title(title, fontsize="medium")
    ax.set_axis_off()
