"""Print the figures on the phase estimate that the validation page gives."""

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
    print(
        "Simulated noise: false alarms where 1% is asked (whole recording, 20 s window)"
    )
    for exponent in (0, 1, 2):
        raw, _ = simulate_rhythm(
            snr_db=None, exponent=exponent, random_state=10, **SIZE
        )
        estimates = (
            rp.compute_phase(raw, decim=4, background_window=w) for w in (None, 20.0)
        )
        print(
            f"  1/f^{exponent}",
            *(f"{e.reliable()[e.valid].mean():.2%}" for e in estimates),
        )
    print(
        "Simulated rhythm: held by interval, by 1.96 spreads; error of one, 100, "
        "smoothed"
    )
    for snr_db in (0, 6, 10, 20):
        raw, truth = simulate_rhythm(snr_db=snr_db, random_state=10, **SIZE)
        est = rp.compute_phase(raw, decim=4)
        single, robust, smoothed = (
            error(each.phase, truth.phase[:, ::4])[est.valid]
            for each in (rp.compute_phase(raw, decim=4, **SINGLE), est, est.smooth())
        )
        bars = est.phase_interval(), 1.96 * est.phase_spread
        print(
            f"  {snr_db:2} dB",
            *(f"{np.mean(robust <= bar[est.valid]):.1%}" for bar in bars),
            *(f"{rms_degrees(errors):.1f}°" for errors in (single, robust, smoothed)),
            f"detected {est.reliable()[est.valid].mean():.1%}",
            f"(model {rp.phase.detection_probability(10 ** (snr_db / 10)):.1%})",
        )


def resting():
    eyes_open, eyes_closed = load_eegbci(1, 1), load_eegbci(1, 2)
    for name, raw in (("open", eyes_open), ("closed", eyes_closed)):
        print(
            f"Oz, eyes {name}: "
            f"{rp.compute_phase(raw, picks='Oz').reliable().mean():.1%} reliable"
        )
    rest, truth = rp.compute_phase(eyes_open), 2 * np.pi * 10 * eyes_open.times
    print(
        f"Eyes open, median channel: {np.median(rest.reliable().mean(axis=1)):.1%} "
        "reliable"
    )
    for snr_db in (6, 10, 20):
        planted = np.sqrt(2 * rest.background * 10 ** (snr_db / 10)) * np.cos(truth)
        est = rp.compute_phase(
            mne.io.RawArray(eyes_open.get_data() + planted, eyes_open.info)
        )
        held = (error(est.phase, truth) <= est.phase_interval())[:, est.valid[0]].mean(
            axis=1
        )
        low, median, high = np.quantile(held, [0, 0.5, 1])
        print(
            f"  planted at {snr_db:2} dB: held {median:.1%} (channels {low:.0%} to "
            f"{high:.0%})"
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
