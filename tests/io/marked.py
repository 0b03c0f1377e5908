"""Small recordings for the tests of exporting marks and reading them back."""

from datetime import UTC, datetime

import edfio
import mne
import numpy as np

EVENING = datetime(2021, 3, 4, 22, 15, tzinfo=UTC)


def blank_raw(seconds=3000, names=("Fp1", "F7", "T3", "T5"), date=EVENING, **options):
    """A recording at 8 Hz whose samples don't matter."""
    data = np.zeros((len(names), 8 * seconds))
    info = mne.create_info(list(names), 8.0, "eeg")
    return mne.io.RawArray(data, info, **options).set_meas_date(date)


def write_paused_edf(path, volts=None, names=("T3", "T4")):
    """Write 20 s at 256 Hz from 22:15, with a pause of a minute after the first 10."""
    if volts is None:
        volts = np.random.default_rng(0).normal(0, 1e-5, (len(names), 20 * 256))
    signals = [
        edfio.EdfSignal(1e6 * x, 256, label=name, physical_dimension="uV")
        for x, name in zip(volts, names, strict=True)
    ]
    content = edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=EVENING.date()),
        starttime=EVENING.time(),
        annotations=[],
    ).to_bytes()
    for second in range(10, 20):
        stamps = (b"+%d\x14\x14" % (second + pause) for pause in (0, 60))
        content = content.replace(*stamps)
    path.write_bytes(content.replace(b"EDF+C", b"EDF+D", 1))
    return path


def write_brainvision(header, names=("Fp1", "F7", "T3"), markers=None):
    """Write 10 s at 100 Hz, with one stimulus in the marker file."""
    markers = header.with_name(markers or f"{header.stem}.vmrk")
    np.zeros((1000, len(names)), "<f4").tofile(header.with_suffix(".eeg"))
    common = f"[Common Infos]\nDataFile={header.stem}.eeg\n"
    header.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}"
        f"MarkerFile={markers.name}\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(names)}\nSamplingInterval=10000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{k}={name},,1,uV\n" for k, name in enumerate(names, 1))
    )
    markers.write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,201,1,2\n"
    )
    return markers


def rows(annotations):
    """Each mark as its onset, duration, label and channels, to the millisecond."""
    return [
        (round(float(onset), 3), round(float(duration), 3), str(label), tuple(names))
        for onset, duration, label, names in zip(
            annotations.onset,
            annotations.duration,
            annotations.description,
            annotations.ch_names,
            strict=True,
        )
    ]
