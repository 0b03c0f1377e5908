"""Opening EDF, BDF and GDF, where each signal has a rate and filters of its own."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import mne

from .._inputs import (
    FILE_ONSET,
    INTRACRANIAL,
    EdfHeader,
    Signal,
    decode_text,
    file_pauses,
    from_clock,
    label_types,
    match_names,
    named_electrodes,
    read_edf_header,
    read_notes,
    sensor_type,
)
from .file_errors import DamagedError, UnreadableError

# Units that no electrode has. Volts are spelled in too many ways to be listed.
_NOT_VOLTS = re.compile(
    r"%|percent|bpm|.*/(min|s)|(deg|°).*|celsius|.*h2o|mm ?hg|m?bar|[hk]?pa|m?l|m?g"
    r"|k?ohms?|lu?x|db|hz|[uµ]s|bool(ean)?",
    re.IGNORECASE,
)


def open_edf(
    path: Path, main_channels: Sequence[str] = (), stated: dict[str, str] | None = None
) -> mne.io.BaseRaw:
    """Open a file at the rate and with the filters of its brain channels.

    ``stated`` holds the channel types that a sidecar gives.
    """
    try:
        header = read_edf_header(path)
    except ValueError as error:
        raise DamagedError(error) from error
    if not header.channels:
        raise UnreadableError(
            "It holds annotations and no signals. Open the recording that they belong "
            "to, or use mne.read_annotations."
        )
    if header.kind != "gdf" and not header.record_starts:
        raise DamagedError("there is no whole record after the header")
    types, brain = _roles(header, stated or {})
    main = _named(header, main_channels) or brain
    sfreq = max(map(header.rate, main))
    # MNE leaves a trigger channel out of its choice of rate.
    faster = [
        each
        for each in header.channels
        if header.rate(each) > sfreq and each.label.lower() not in ("status", "trigger")
    ]
    raw = _read(header, faster, sfreq)
    _set_passband(raw, header, main)
    known = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    types = {name: kind for name, kind in types.items() if known.get(name) == "eeg"}
    raw.set_channel_types(types, on_unit_change="ignore")
    if any(pause.skipped for pause in file_pauses(path)):
        raw.set_annotations(
            _annotations_on_data(path), emit_warning=False, on_missing="ignore"
        )
    else:
        labels = set(raw.annotations.description)
        raw.annotations.rename({x: decode_text(x.encode("latin-1")) for x in labels})
    return raw


def _roles(
    header: EdfHeader, stated: dict[str, str]
) -> tuple[dict[str, str], list[Signal]]:
    """Return the types of the signals that are not EEG, and the brain's signals."""
    signals = header.channels
    names = [each.name for each in signals]
    types = {}
    sure: list[Signal] = []
    doubtful: list[Signal] = []
    for signal, kind, is_named in zip(
        signals, label_types(names), named_electrodes(names), strict=True
    ):
        if stated.get(signal.name, "eeg") != "eeg":
            kind, is_named = stated[signal.name], True
        elif kind is None and not is_named:
            kind = sensor_type(signal.transducer)
            kind = kind or ("misc" if _NOT_VOLTS.fullmatch(signal.unit) else None)
        if kind is not None:
            types[signal.name] = kind
        if kind is None or kind in INTRACRANIAL:
            (sure if is_named else doubtful).append(signal)
    if not sure and doubtful:
        said = [each for each in doubtful if each.label.upper().startswith("EEG")]
        counts = Counter(each.per_record for each in said or doubtful)
        usual = max(counts, key=lambda count: (counts[count], count))
        sure = said or [each for each in doubtful if each.per_record == usual]
    rates = {each.per_record for each in sure}
    for signal in doubtful:
        if signal.per_record not in rates:
            types.setdefault(signal.name, "misc")
    return types, sure or signals


def _named(header: EdfHeader, wanted: Sequence[str]) -> list[Signal]:
    signals = {each.name: each for each in header.channels}
    found = []
    for name in wanted:
        with suppress(ValueError):  # a channel type, or a slip that picking reports
            found += [signals[match] for match in match_names([name], list(signals))]
    return found


def _read(header: EdfHeader, faster: list[Signal], sfreq: float) -> mne.io.BaseRaw:
    if header.kind != "gdf":
        # Latin-1 takes any bytes, and each annotation is decoded again afterwards.
        names = [each.name for each in faster]
        return _read_by_mne(
            header, exclude=names, exclude_after_unique=True, encoding="latin1"
        )
    raw = _read_by_mne(header)
    if faster:
        # With `exclude`, MNE gives a GDF's channels each other's samples. Resampling
        # without padding exactly undoes its upsampling.
        raw.drop_channels([each.name for each in faster]).load_data()
        raw.resample(sfreq, npad=0, window="boxcar")
    return raw


def _read_by_mne(header: EdfHeader, **options: Any) -> mne.io.BaseRaw:
    read = getattr(mne.io, f"read_raw_{header.kind}")
    if header.path.suffix.lower() == f".{header.kind}":
        return read(header.path, **options)
    # Under another suffix, MNE reads only an open file, and only all at once.
    with header.path.open("rb") as file:
        return read(file, preload=True, **options)


def _set_passband(raw: mne.io.BaseRaw, header: EdfHeader, main: list[Signal]) -> None:
    highpass, lowpass = header.passband(main)
    # These two entries can be given to a new Info, but not changed in one.
    raw.info = mne.Info({**raw.info, "highpass": highpass, "lowpass": lowpass})


def _annotations_on_data(path: Path) -> mne.Annotations:
    notes, pauses = read_notes(path), file_pauses(path)
    onsets = from_clock(pauses, [note.onset for note in notes])
    ends = from_clock(pauses, [note.onset + note.duration for note in notes])
    return mne.Annotations(
        onsets,
        ends - onsets,
        [note.text for note in notes],
        ch_names=[note.ch_names for note in notes],
        extras=[{FILE_ONSET: float(note.onset)} for note in notes],
    )
