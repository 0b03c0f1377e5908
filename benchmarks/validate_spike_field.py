"""Print the validation page's figures for spikes on the whole scalp.

    python -m benchmarks.validate_spike_field FOLDER [--release CHECKOUT]

FOLDER holds EDF recordings of people at rest, with the 19 channels of the 10-20 system.
CHECKOUT is the source of an earlier release, to compare with.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
from scipy import signal, stats

import mne_robustphase as rp
from mne_robustphase._inputs.montage import scalp_site
from mne_robustphase.dsp import find_spans, merge_spans

from .line_length_rule import line_length_rule
from .validate_spikes import print_row

CHAINS = (
    "Fp1 F7 T7 P7 O1",
    "Fp2 F8 T8 P8 O2",
    "Fp1 F3 C3 P3 O1",
    "Fp2 F4 C4 P4 O2",
    "Fz Cz Pz",
)
SITES = sorted({site for chain in CHAINS for site in chain.split()})
RULE_THRESHOLD, TOLERANCE_SECONDS = 3.3, 0.15
SEEDS = (101, 102, 103)
RELEASE_SCRIPT = """
import json, sys, mne, mne_robustphase as rp
mne.set_log_level("error")
found = [rp.annotate_spikes(mne.io.read_raw(name)) for name in sys.argv[1:]]
print(json.dumps([list(zip(a.onset, a.onset + a.duration)) for a in found]))
"""


def scalp_only(raw):
    """Keep the 19 channels, under the names of their sites, and no date."""
    names = {scalp_site(name): name for name in raw.ch_names}
    data = raw.get_data([names[site] for site in SITES])
    return mne.io.RawArray(data, mne.create_info(SITES, raw.info["sfreq"], "eeg"))


def bipolar(raw):
    pairs = [pair for chain in CHAINS for pair in pairwise(chain.split())]
    return mne.set_bipolar_reference(raw, *map(list, zip(*pairs, strict=True)))


def in_short_spans(raw):
    raw = raw.copy()
    raw.annotations.append(np.arange(4.0, raw.duration, 4.0), 0.0, "EDGE boundary")
    return raw


def ours(raws, prepare=lambda raw: raw, **options):
    found = (rp.annotate_spikes(prepare(raw), **options) for raw in raws)
    return [np.column_stack([a.onset, a.onset + a.duration]) for a in found]


def by_rule(raws):
    found = []
    for raw in raws:
        sfreq = raw.info["sfreq"]
        above = line_length_rule(raw.get_data("eeg"), sfreq) > RULE_THRESHOLD
        found.append(merge_spans(find_spans(above), round(0.2 * sfreq)) / sfreq)
    return found


def by_release(checkout, raws):
    with tempfile.TemporaryDirectory() as folder:
        fnames = [Path(folder, f"{index}_raw.fif") for index in range(len(raws))]
        for raw, fname in zip(raws, fnames, strict=True):
            raw.save(fname)
        command = [sys.executable, "-c", RELEASE_SCRIPT, *fnames]
        done = subprocess.run(command, cwd=checkout, check=True, stdout=subprocess.PIPE)
    return [np.reshape(events, (-1, 2)) for events in json.loads(done.stdout)]


def hits(events, truths):
    """Say for each planted wave of all the recordings whether an event is near it."""
    found = []
    for own, truth in zip(events, truths, strict=True):
        starts, stops = (own + np.array([-1, 1]) * TOLERANCE_SECONDS).T
        for onset, duration in zip(truth.onset, truth.duration, strict=True):
            found.append(any((starts < onset + duration) & (onset < stops)))
    return np.array(found)


def plant(raws, seeds, **options):
    options = {"n_spikes": 0, "n_muscle": 0} | options
    pairs = [
        rp.simulation.simulate_spikes(raw, random_state=100 * seed + index, **options)
        for seed in seeds
        for index, raw in enumerate(raws)
    ]
    return [raw for raw, _ in pairs], [truth for _, truth in pairs]


def extent_and_size(raws, truths):
    rows = []
    for raw, truth in zip(raws, truths, strict=True):
        data, sfreq = raw.get_data(), raw.info["sfreq"]
        band = signal.butter(4, [3, 40], "bandpass", fs=sfreq, output="sos")
        eeg = signal.sosfiltfilt(band, data - data.mean(axis=0))
        spreads = stats.median_abs_deviation(eeg, axis=1, scale="normal")
        for start, stop in np.round(
            (truth.onset[:, None] + [-0.1, 0.1]) * sfreq
        ).astype(int):
            sizes = np.abs(eeg[:, start:stop]).max(axis=1)
            ratios = sizes / spreads
            rows.append([sum(sizes > sizes.max() / 2), sum(ratios > 3), ratios.max()])
    print_row("Percentile", (10, 50, 90))
    labels = ("Channels above half", "Channels above 3 SDs", "Largest, in SDs")
    for label, row in zip(labels, np.percentile(rows, (10, 50, 90), 0).T, strict=True):
        print_row(label, row.round(1))


def sensitivity(backgrounds, detectors):
    raws, truths = plant(backgrounds, SEEDS, field="mixed", n_spikes=50)
    print(f"\n{sum(map(len, truths))} simulated discharges")
    extent_and_size(raws, truths)
    found = {name: hits(detect(raws), truths) for name, detect in detectors.items()}
    peers = [name for name in ("line length", "release") if name in found]
    print_row("Found, of", ["all", *(name[:7] for name in peers)])
    for name, own in found.items():
        shares = [own.mean(), *(own[found[peer]].mean() for peer in peers)]
        print_row(name, [f"{share:.1%}" for share in shares])
    # Where the rule fires on the background alone, it has found an artefact.
    fair = found["line length"] & ~hits(by_rule(backgrounds) * len(SEEDS), truths)
    print(f"  Of the rule's finds off artefacts: {found['adaptive'][fair].mean():.1%}")
    for key in ("field", "shape"):
        kinds = np.array([extra[key] for truth in truths for extra in truth.extras])
        print_row(f"By {key}", ["ours", *(name[:7] for name in peers)])
        for kind in np.unique(kinds):
            shares = [found[name][kinds == kind] for name in ("adaptive", *peers)]
            print_row(kind, [f"{share.mean():.0%}" for share in shares])
    by_recording = found["adaptive"].reshape(len(SEEDS), len(backgrounds), -1)
    print_row("adaptive, by recording", [f"{x:.0%}" for x in by_recording.mean((0, 2))])


def false_events(title, names, raws, detectors):
    print(f"\nEvents a minute with nothing planted: {title}")
    print_row("", [*names, "median", "mean"])
    for name, detect in detectors.items():
        rates = [
            60 * len(own) / raw.duration
            for own, raw in zip(detect(raws), raws, strict=True)
        ]
        print_row(
            name, [f"{x:.2f}" for x in (*rates, np.median(rates), np.mean(rates))]
        )


def artefacts(backgrounds, detectors):
    kinds = {
        f"n_{kind}": 20
        for kind in ("blinks", "pops", "muscle", "chewing", "vertex_waves")
    }
    kinds["heartbeat"] = 8.0
    print("\nSimulated artefacts that get an event")
    print_row("", [kind.removeprefix("n_")[:7] for kind in kinds])
    planted = [plant(backgrounds, SEEDS[:1], **{k: v}) for k, v in kinds.items()]
    for name, detect in detectors.items():
        print_row(
            name,
            [f"{hits(detect(raws), truths).mean():.0%}" for raws, truths in planted],
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="EDF recordings of people at rest")
    parser.add_argument("--release", type=Path, help="an earlier release's source")
    arguments = parser.parse_args()
    mne.set_log_level("error")
    fnames = sorted(arguments.folder.glob("*.edf"))
    if not fnames:
        raise SystemExit(f"There is no .edf file in {arguments.folder}.")
    resting = [scalp_only(rp.read_recording(fname)) for fname in fnames]

    main_three = {"adaptive": ours, "line length": by_rule}
    if arguments.release:
        main_three["release"] = lambda raws: by_release(arguments.release, raws)
    detectors = main_three | {
        "average reference": lambda raws: ours(
            raws, lambda raw: raw.copy().set_eeg_reference()
        ),
        "bipolar": lambda raws: ours(raws, bipolar),
        "in spans of 4 s": lambda raws: ours(raws, in_short_spans),
        "blink_channels=None": lambda raws: ours(raws, blink_channels=None),
    }
    sensitivity(resting, detectors)
    false_events("FOLDER", [fname.stem for fname in fnames], resting, detectors)
    subjects = range(1, 16)
    runs = [
        scalp_only(rp.datasets.load_eegbci(s, 8)).filter(0.5, None) for s in subjects
    ]
    false_events("PhysioNet, run 8", subjects, runs, main_three)
    artefacts(resting[:3], main_three)


if __name__ == "__main__":
    main()
