"""Print the figures that set the phase estimate beside its two papers' claims."""

import mne
import numpy as np

import mne_robustphase as rp
from mne_robustphase.datasets import load_bonn, load_eegbci
from mne_robustphase.simulation import simulate_rhythm

SIZE = {"n_channels": 64, "duration": 300.0, "sfreq": 160.0}
SINGLE = {"n_ensemble": 1, "perturbation": None}


def error(phase, truth):
    return abs(np.angle(np.exp(1j * (phase - truth))))


def rms_degrees(errors):
    return np.rad2deg(np.sqrt(np.mean(errors**2)))


def simulated():
    print("Simulated noise: false alarms where 1% is asked")
    for exponent in (0, 1, 2):
        raw, _ = simulate_rhythm(
            snr_db=None, exponent=exponent, random_state=10, **SIZE
        )
        est = rp.compute_phase(raw, decim=4)
        print(f"  1/f^{exponent} {est.reliable()[est.valid].mean():.2%}")
    print("Simulated rhythm: reliable samples held by the interval, by 1.96 spreads;")
    print("the error of one filter, of 100, and after smoothing")
    for snr_db in (0, 6, 10, 20):
        raw, truth = simulate_rhythm(snr_db=snr_db, random_state=10, **SIZE)
        est = rp.compute_phase(raw, decim=4)
        single, robust, smoothed = (
            error(each.phase, truth.phase[:, ::4])[est.valid]
            for each in (rp.compute_phase(raw, decim=4, **SINGLE), est, est.smooth())
        )
        bars = est.phase_interval(), 1.96 * est.phase_spread
        reliable = est.reliable()[est.valid]
        print(
            f"  {snr_db:2} dB",
            *(f"{(robust <= bar[est.valid])[reliable].mean():.1%}" for bar in bars),
            *(f"{rms_degrees(errors):.1f}°" for errors in (single, robust, smoothed)),
            f"detected {reliable.mean():.1%}",
            f"(model {rp.phase.detection_probability(10 ** (snr_db / 10)):.1%})",
        )


def resting():
    eyes_open, eyes_closed = load_eegbci(1, 1), load_eegbci(1, 2)
    for name, raw in (("open", eyes_open), ("closed", eyes_closed)):
        print(
            f"Oz, eyes {name}: "
            f"{rp.compute_phase(raw, picks='Oz').reliable().mean():.1%} reliable"
        )


def frequency_spikes():
    """Follow section 3.6 of Seraj and Sameni, with its first filter."""
    raw = load_bonn("O")
    design = {"bandwidth": 0.5, "prototype": rp.Elliptic(transition=0.5)}
    moved = rp.Perturbation(center=0.0, bandwidth=0.0, pole_zero=0.03)
    print("Bonn set O at 7 Hz: the largest excursion of the frequency, median segment")
    for name, options in (
        ("one filter", SINGLE),
        ("100 filters", {"perturbation": moved}),
    ):
        frequency = rp.compute_phase(
            raw, 7.0, verbose="error", **design, **options
        ).frequency
        print(
            f"  {name}: {np.median(abs(frequency[:, 520:-520] - 7).max(axis=1)):.2f} Hz"
        )


if __name__ == "__main__":
    mne.set_log_level("warning")
    simulated()
    resting()
    frequency_spikes()
