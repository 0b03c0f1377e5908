"""Print the validation page's figures on synchrony. All data are simulated."""

import mne
import numpy as np

import mne_robustphase as rp
from mne_robustphase.simulation import simulate_rhythm


def resets_and_notches(freq, bandwidth, n_channels=20, seed=0):
    """Return the shares of true resets kept and of notches' shifts removed, at 15 dB.

    Also the reliable shifts a minute that lie at neither. Every 6 s the phase steps by
    45 to 90 degrees; halfway between, the amplitude passes smoothly through zero.
    """
    rng = np.random.default_rng(seed)
    options = {
        "n_channels": n_channels,
        "duration": 123.0,
        "freq": freq,
        "random_state": seed,
    }
    background, _ = simulate_rhythm(snr_db=None, **options)
    amplitude = simulate_rhythm(snr_db=15.0, bandwidth=bandwidth, **options)[1].envelope
    times, resets = background.times, np.arange(3.0, 120.0, 6.0)
    notches = resets + 3
    shape = (n_channels, len(resets))
    steps = rng.uniform(np.pi / 4, np.pi / 2, shape) * rng.choice([-1, 1], shape)
    phase = 2 * np.pi * freq * times + steps @ (times >= resets[:, np.newaxis])
    amplitude = amplitude * np.prod(
        np.tanh((times - notches[:, np.newaxis]) * bandwidth * 2), axis=0
    )
    raw = mne.io.RawArray(
        background.get_data() + amplitude * np.cos(phase), background.info
    )

    table = rp.find_phase_resets(
        rp.compute_phase(raw, freq, bandwidth=bandwidth)
    ).to_data_frame()
    middles = (table.onset + table.shift_duration / 2).to_numpy()[:, np.newaxis]
    at_reset, at_notch = (
        abs(middles - known) < 0.75 / bandwidth for known in (resets, notches)
    )
    reliable = table.reliable.to_numpy()
    kept = sum(
        at_reset[reliable & (table.channel == name)].any(axis=0).sum()
        for name in raw.ch_names
    )
    elsewhere = reliable & ~at_reset.any(axis=1) & ~at_notch.any(axis=1)
    removed = 1 - reliable[at_notch.any(axis=1)].mean()
    return kept / steps.size, removed, elsewhere.sum() / n_channels / raw.duration * 60


def intermittent_bursts(reliable_only, n_pairs=20, seed=0):
    """Return the mean PLV, and the MPD's error, for bursts locked at 1 rad (PLV 1).

    The bursts, of 12 dB, fill 2 s in every 10. A common source at zero lag adds to the
    background, as volume conduction does.
    """
    raw, _ = simulate_rhythm(
        n_channels=2 * n_pairs,
        duration=120.0,
        snr_db=12.0,
        bursts=[(start, start + 2) for start in range(4, 120, 10)],
        phase_offsets=[1.0, 0.0] * n_pairs,
        random_state=seed,
    )
    common, _ = simulate_rhythm(
        n_channels=n_pairs, duration=120.0, snr_db=None, random_state=seed + 1
    )
    data = raw.get_data() + 0.6 * np.repeat(common.get_data(), 2, axis=0)
    est = rp.compute_phase(mne.io.RawArray(data, raw.info), 10.0)
    pairs = np.arange(2 * n_pairs).reshape(-1, 2).T
    plv, mpd = (
        rp.phase_connectivity(
            est, method=method, indices=pairs, reliable_only=reliable_only
        ).get_data()
        for method in ("plv", "mpd")
    )
    return plv.mean(), abs(mpd - 1.0).mean()


def main():
    for freq, bandwidth in ((10.0, 2.0), (20.0, 8.0)):
        kept, removed, others = resets_and_notches(freq, bandwidth)
        print(
            f"Resets at {freq:g} Hz, bandwidth {bandwidth:g}: {kept:.1%} kept, "
            f"{removed:.1%} of false ones removed, {others:.1f} a minute from noise"
        )
    for reliable_only in (False, True):
        plv, error = intermittent_bursts(reliable_only)
        print(
            f"Bursts, reliable_only={reliable_only}: PLV {plv:.2f}, MPD off by "
            f"{error:.2f} rad"
        )

    raw, _ = simulate_rhythm(n_channels=64, duration=60.0, snr_db=None)
    epochs = mne.make_fixed_length_epochs(raw, 4.0, preload=True)
    for name, inst, options in (
        ("whole recording", raw, {}),
        ("2 s windows", raw, {"window": 2.0}),
        ("each 4 s epoch", epochs, {}),
        ("across 15 epochs", epochs, {"over": "epochs"}),
    ):
        con = rp.phase_connectivity(inst, 10.0, n_surrogates=199, decim=25, **options)
        p_values = con.attrs["p_values"]
        print(
            f"Noise, {name}: p < 0.05 in "
            f"{np.mean(p_values[np.isfinite(p_values)] < 0.05):.1%}, chance level "
            f"{np.nanmedian(con.attrs['chance_level']):.2f}"
        )
    coupling = rp.phase_amplitude_coupling(
        raw, [4.0, 7.0, 10.0], [40.0, 65.0, 90.0], n_surrogates=199, decim=2
    )
    print(f"Noise, coupling: p < 0.05 in {np.mean(coupling.p_values < 0.05):.1%}")


if __name__ == "__main__":
    mne.set_log_level("warning")
    main()
