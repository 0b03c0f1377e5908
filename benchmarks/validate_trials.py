"""Print the validation page's figures on the statistics over trials.

Each simulated channel, or pair, is one independent study.
"""

import argparse
import warnings

import mne
import numpy as np

import mne_robustphase as rp
from mne_robustphase.simulation import simulate_rhythm

from .resting_eeg import REST, load_rest

SFREQ, TRIAL = 100.0, 2.0
PERMUTATIONS = {"n_permutations": 399}


def trial_data(phases, snr_db, seed, *, present=None, shared=0.0):
    """Return a Raw and events, with 10 Hz at (n_channels, n_trials) phases at those.

    ``shared`` is the share of the background's power that channels 0 and 1 have in
    common, and 2 and 3, and so on.
    """
    n_channels, n_trials = phases.shape
    length = round(TRIAL * SFREQ)
    options = {"sfreq": SFREQ, "duration": (n_trials + 1) * TRIAL}
    raw, _ = simulate_rhythm(
        n_channels=n_channels, snr_db=None, random_state=seed, **options
    )
    data = raw.get_data()
    if shared:
        own, common = np.sqrt(1 - shared**2), shared
        data[1::2] = own * data[1::2] + common * data[::2]
    amplitude = simulate_rhythm(n_channels=1, snr_db=snr_db, **options)[1].envelope[
        0, 0
    ]
    times = np.arange(length) / SFREQ - 0.75 * TRIAL
    rhythm = amplitude * np.cos(2 * np.pi * 10.0 * times + phases[..., np.newaxis])
    if present is not None:
        rhythm *= present[..., np.newaxis]
    data[:, : n_trials * length] += rhythm.reshape(n_channels, -1)
    samples = np.arange(n_trials) * length + round(0.75 * length)
    events = np.column_stack([samples, 0 * samples, 0 * samples + 1])
    return mne.io.RawArray(data, raw.info), events


def found(p_values):
    return 100 * np.mean(p_values[np.isfinite(p_values)] <= 0.05)


def show(label, *percentages):
    print(f"  {label:48}", *(f"{each:5.1f}" for each in percentages), flush=True)


def outcome_study(n_studies, share, depth, snr_db=10.0):
    """Return a Raw, events and hits, which are likelier at phase 0 of the rhythm."""
    rng = np.random.default_rng(0)
    hit = rng.permutation(400) < 200
    phases = rng.uniform(-np.pi, np.pi, (n_studies, len(hit)))
    # Turning some phases half round gives them the density that their outcome implies.
    kept = rng.random(phases.shape) < 0.5 + depth * np.cos(phases) * (2 * hit - 1)
    present = rng.random(phases.shape) < share
    return *trial_data(phases + np.pi * ~kept, snr_db, 1, present=present), hit


def outcome_power(n_studies, causal=False):
    print(f"{n_studies} studies that find the effect (%): weighted, usual, rejecting")
    cases = ((1 / 3, 0.2, 10), (1.0, 0.1, 10), (1.0, 0.125, 3), (1 / 3, 0.0, 10))
    for share, depth, snr_db in cases[: 3 if causal else None]:
        raw, events, hit = outcome_study(n_studies, share, depth, snr_db)
        est = rp.compute_phase(raw, 10.0, causal=causal, decim=10)
        est = est.epoch(events, 0.0, 0.0)
        p_values = [
            rp.phase_outcome_test(est, hit, weighted=on, **PERMUTATIONS).p_values
            for on in (True, False)
        ]
        est.valid[:] = est.reliable()
        rejecting = rp.phase_outcome_test(est, hit, weighted=False, **PERMUTATIONS)
        show(
            f"{snr_db} dB in {share:.0%}, depth {depth}, causal={causal}",
            *(
                found(np.nan_to_num(each, nan=1.0))
                for each in (*p_values, rejecting.p_values)
            ),
        )


def causal_outcome_power(n_studies):
    outcome_power(n_studies // 3, causal=True)


def locked_condition(kind, n_studies, locking, snr_db, seed, n_trials=200, shared=0.0):
    """Return an estimate whose phases, or lags from trial to trial, are this locked."""
    rng = np.random.default_rng(seed)
    phases = rng.normal(0.0, np.sqrt(-2 * np.log(locking)), (n_studies, n_trials))
    if kind != "itc":
        seeds = rng.uniform(-np.pi, np.pi, phases.shape)
        phases = np.stack([seeds, seeds + phases], axis=1).reshape(-1, n_trials)
    raw, events = trial_data(phases, snr_db, seed, shared=shared)
    est = rp.compute_phase(raw, 10.0, decim=10)
    if kind == "time":
        return est
    if kind == "time in epochs":
        return est.epoch(events[1::2][:-1], -1.5, 2.4)
    return est.epoch(events, -0.5, -0.5)


def compare(kind, a, b, match_snr):
    options = PERMUTATIONS | {"match_snr": match_snr}
    if kind != "itc":
        pairs = np.arange(len(a.ch_names)).reshape(-1, 2).T
        options |= {"measure": "plv", "indices": pairs, "over": kind.split()[0]}
    return found(rp.compare_phase_locking(a, b, **options).p_values)


def locking_at_two_powers(n_studies):
    print("Studies of 200 trials each that find a difference (%): matched, as they are")
    for kind in ("itc", "epochs", "time", "time in epochs"):
        weak = locked_condition(kind, n_studies, 0.7, 0.0, 1)
        for locking, snr_db in ((0.7, 0.0), (0.7, 7.0), (0.3, 7.0)):
            other = locked_condition(kind, n_studies, locking, snr_db, 2)
            show(
                f"{kind}: 0.7 at 0 dB against {locking} at {snr_db:g} dB",
                *(compare(kind, weak, other, match) for match in (True, False)),
            )


def limits_of_matching(n_studies):
    print("Equal locking in harder cases (%): matched, as they are")
    cases = {
        "60 and 300 trials": ("itc", (0.0, 1, 60), (7.0, 2, 300)),
        "both at -10 dB": ("itc", (-10.0, 1), (-10.0, 2)),
        "-10 and 7 dB": ("itc", (-10.0, 1), (7.0, 2)),
        "backgrounds correlate 0.2": ("epochs", (0.0, 1, 200, 0.2), (7.0, 2, 200, 0.2)),
        "backgrounds correlate 0.5": ("epochs", (0.0, 1, 200, 0.5), (7.0, 2, 200, 0.5)),
    }
    for name, (kind, *sides) in cases.items():
        a, b = (locked_condition(kind, n_studies, 0.7, *side) for side in sides)
        show(name, *(compare(kind, a, b, match) for match in (True, False)))


def null_tests(est, rng):
    """Return the p-values of each test, for events and labels that mean nothing."""
    n_epochs, n_channels = len(est), len(est.ch_names)
    in_a = rng.permutation(n_epochs) < n_epochs // 2
    at = est.copy().crop(0.0, 0.0)
    pairs = {"measure": "plv", "indices": rng.permutation(n_channels).reshape(2, -1)}
    results = {
        "outcome, binary": rp.phase_outcome_test(at, in_a, **PERMUTATIONS),
        "outcome, continuous": rp.phase_outcome_test(
            at, rng.lognormal(size=n_epochs), **PERMUTATIONS
        ),
        "outcome, not weighted": rp.phase_outcome_test(
            at, in_a, weighted=False, **PERMUTATIONS
        ),
        "ITC": rp.inter_trial_coherence(at),
        "ITC, weighted": rp.inter_trial_coherence(at, weighted=True),
        "difference in ITC": rp.compare_phase_locking(
            at[in_a], at[~in_a], **PERMUTATIONS
        ),
        "difference in PLV": rp.compare_phase_locking(
            at[in_a], at[~in_a], **pairs, **PERMUTATIONS
        ),
        "difference in PLV over time": rp.compare_phase_locking(
            est[in_a], est[~in_a], over="time", **pairs, **PERMUTATIONS
        ),
    }
    return {
        name: (result.p_values, getattr(result, "p_values_corrected", None))
        for name, result in results.items()
    }


def random_events(title, recordings, n_draws=10):
    print(f"{title}, random events: p ≤ 0.05 (%), least, most, any corrected p (%)")
    rng, outcomes = np.random.default_rng(0), []
    for raw in recordings:
        est = rp.compute_phase(raw, [6.0, 10.0, 20.0], decim=32)
        _ = est.phase, est.analytic, est.snr, est.valid  # once, for all the draws
        slots = np.arange(2.0, raw.duration - 5.0, 3.0)
        for _ in range(n_draws):
            onsets = slots + rng.uniform(0.0, 1.0, len(slots))
            samples = np.round(onsets * raw.info["sfreq"]).astype(int)
            events = np.column_stack([samples, 0 * samples, 0 * samples + 1])
            outcomes.append(null_tests(est.epoch(events, 0.0, 1.6), rng))
    for name in outcomes[0]:
        p_values, corrected = zip(*(each[name] for each in outcomes), strict=True)
        by_recording = np.reshape(p_values, (len(outcomes) // n_draws, -1))
        shares = sorted(map(found, by_recording))
        percentages = [found(by_recording), shares[0], shares[-1]]
        if corrected[0] is not None:
            percentages.append(found(np.array([np.nanmin(p) for p in corrected])))
        show(name, *percentages)


def simulated_null(_):
    recordings = (
        simulate_rhythm(
            n_channels=32,
            duration=360.0,
            sfreq=160.0,
            snr_db=None,
            random_state=seed,
        )[0]
        for seed in range(15)
    )
    random_events("Simulated noise", recordings)


def physionet_null(_):
    people = (rp.datasets.load_eegbci(subject) for subject in range(1, 16))
    random_events("PhysioNet", (raw.pick(np.arange(0, 64, 2)) for raw in people))


def resting_null(_):
    people = (load_rest(name) for names in REST.values() for name in names)
    random_events("Resting EEG", (raw.pick(np.arange(18)) for raw in people), 20)


def plant(raw, freq, background, rhythm):
    """Return the estimate amid 1.5 s trials that have these complex amplitudes.

    ``rhythm`` is (n_channels, n_trials), in units of each channel's ``background``.
    """
    length = round(1.5 * raw.info["sfreq"])
    times = (np.arange(length) - length // 2) / raw.info["sfreq"]
    waves = (background * rhythm)[..., np.newaxis] * np.exp(2j * np.pi * freq * times)
    data = raw.get_data()
    data[:, : waves[0].size] += waves.real.reshape(len(data), -1)
    samples = np.arange(rhythm.shape[1]) * length + length // 2
    events = np.column_stack([samples, 0 * samples, 0 * samples + 1])
    planted = mne.io.RawArray(data, raw.info).set_annotations(raw.annotations)
    return rp.compute_phase(planted, freq, decim=8).epoch(events, 0.0, 0.0)


def planted_rhythms(title, recordings, freq, n_trials):
    print(f"Planted in {title} at {freq:g} Hz, found (%): all people, least, most")
    rng, shares = np.random.default_rng(0), {}
    for raw in recordings:
        own = rp.compute_phase(raw, freq, decim=32)
        background = np.nanmedian(own.envelope / np.sqrt(own.snr), -1, keepdims=True)
        shape = len(background), n_trials
        in_a = rng.permutation(n_trials) < n_trials // 2

        phases = rng.uniform(-np.pi, np.pi, shape)
        kept = rng.random(shape) < 0.5 + 0.3 * np.cos(phases) * (2 * in_a - 1)
        amplitude = 10**0.5 * (rng.random(shape) < 1 / 3) * (2 * kept - 1)
        est = plant(raw, freq, background, amplitude * np.exp(1j * phases))
        results = {
            f"outcome, weighted={on}": rp.phase_outcome_test(
                est, in_a, weighted=on, **PERMUTATIONS
            )
            for on in (True, False)
        }
        for locking in (0.7, 0.3):
            spread = np.sqrt(-2 * np.log(np.where(in_a, 0.7, locking)))
            phases = spread * rng.normal(size=shape)
            amplitude = np.where(in_a, 1.0, 10 ** (7 / 20))
            est = plant(raw, freq, background, amplitude * np.exp(1j * phases))
            for on in (True, False):
                name = f"ITC 0.7 at 0 dB, {locking} at 7 dB, matched={on}"
                results[name] = rp.compare_phase_locking(
                    est[in_a], est[~in_a], match_snr=on, **PERMUTATIONS
                )
        for name, result in results.items():
            shares.setdefault(name, []).append(found(result.p_values))
    for name, each in shares.items():
        show(name, np.mean(each), min(each), max(each))


def planted_in_eeg(_):
    people = (rp.datasets.load_eegbci(subject) for subject in range(1, 16))
    picked = (raw.pick(np.arange(0, 64, 3)) for raw in people)
    planted_rhythms("PhysioNet", picked, 16.0, 240)
    people = (load_rest(name) for names in REST.values() for name in names)
    picked = (raw.pick(np.arange(18)) for raw in people)
    planted_rhythms("resting EEG", picked, 6.0, 150)


PARTS = {
    "outcome": outcome_power,
    "causal": causal_outcome_power,
    "locking": locking_at_two_powers,
    "limits": limits_of_matching,
    "noise": simulated_null,
    "physionet": physionet_null,
    "rest": resting_null,
    "planted": planted_in_eeg,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; default all")
    parser.add_argument("--studies", type=int, default=300)
    arguments = parser.parse_args()
    mne.set_log_level("error")
    warnings.filterwarnings("ignore", "The phase at or before the event")
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.studies)
