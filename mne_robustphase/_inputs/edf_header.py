"""What the header of an EDF, BDF or GDF file says of each signal, and MNE drops."""

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from .file_cache import cached_by_file
from .text import number_repeats

EDF_SUFFIXES = (".edf", ".bdf", ".gdf", ".rec")
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
# Where each field starts, in bytes for each signal, and its width.
_LABEL, _TRANSDUCER, _UNIT, _FILTERS = (0, 16), (16, 80), (96, 8), (136, 80)
_PHYSICAL_MAX, _DIGITAL_MAX, _COUNT = (112, 8), (128, 8), (216, 8)
_GDF_VOLT = 4256  # the low five bits of a unit's code are its decimal prefix


@dataclass(frozen=True)
class Signal:
    """One signal. ``name`` is its label as MNE numbers it where the file repeats it."""

    label: str
    name: str
    transducer: str
    unit: str
    highpass: float | None
    lowpass: float | None
    per_record: int
    is_scaled: bool


@dataclass(frozen=True)
class EdfHeader:
    """The layout of a file. ``kind`` is "edf", "bdf" or "gdf", by its content."""

    path: Path
    kind: str
    is_discontinuous: bool
    record_seconds: float
    signals: tuple[Signal, ...]

    @property
    def channels(self) -> list[Signal]:
        """The signals that MNE makes channels of."""
        return [each for each in self.signals if each.label not in _ANNOTATION_LABELS]

    @property
    def annotation_signals(self) -> list[Signal]:
        """The signals that hold text."""
        return [each for each in self.signals if each.label in _ANNOTATION_LABELS]

    def rate(self, signal: Signal) -> float:
        """Return a signal's sampling rate."""
        return signal.per_record / self.record_seconds

    def passband(self, signals: Sequence[Signal]) -> tuple[float, float]:
        """Return the frequencies that all of some signals hold."""
        nyquist = min(map(self.rate, signals)) / 2
        highpass = max(each.highpass or 0.0 for each in signals)
        lowpass = min(min(each.lowpass or nyquist for each in signals), nyquist)
        return (highpass, lowpass) if highpass < lowpass else (0.0, nyquist)

    @property
    def record_starts(self) -> range:
        """The first byte of each whole record of an EDF or BDF file."""
        first, size = 256 * (len(self.signals) + 1), self._bytes(self.signals)
        return range(first, self.path.stat().st_size - size + 1, size)

    def records(self, signal: Signal) -> Iterator[bytes]:
        """Yield one signal's bytes in each record."""
        within = self._bytes(self.signals[: self.signals.index(signal)])
        size = self._bytes((signal,))
        with self.path.open("rb", buffering=0) as file:
            for start in self.record_starts:
                file.seek(start + within)
                yield file.read(size)

    def _bytes(self, signals: tuple[Signal, ...]) -> int:
        return (3 if self.kind == "bdf" else 2) * sum(s.per_record for s in signals)


@cached_by_file
def read_edf_header(path: Path) -> EdfHeader:
    """Read a header, or raise ValueError."""
    with path.open("rb") as file:
        fixed = file.read(256)
        kind = {b"GDF": "gdf", b"\xffBI": "bdf"}.get(fixed[:3], "edf")
        if len(fixed) < 256:
            raise ValueError("the header is incomplete")
        if kind == "gdf":
            numerator, denominator, count = struct.unpack_from("<IIH", fixed, 244)
            seconds = numerator / max(denominator, 1)
        else:
            seconds, count = _number(fixed[244:252]), int(_number(fixed[252:256]))
        table = file.read(256 * max(count, 0))
    if count < 1 or len(table) < 256 * count:
        raise ValueError("the header is incomplete")
    signals = tuple(_signals(table, count, fixed[:8]))
    return EdfHeader(path, kind, fixed[195:197] == b"+D", seconds or 1.0, signals)


def header_of(path: Path | None) -> EdfHeader | None:
    """Return the header of a Raw's file, if it has one of these and is still there."""
    if path is None or Path(path).suffix.lower() not in EDF_SUFFIXES:
        return None
    try:
        return read_edf_header(Path(path))
    except (OSError, ValueError):
        return None


def faster_channels(raw: mne.io.BaseRaw) -> dict[str, float]:
    """Return the rates of the file's channels that were too fast to be loaded."""
    if not (header := header_of(raw.filenames[0])):
        return {}
    rates = {each.name: header.rate(each) for each in header.channels}
    fastest = max((rates[name] for name in raw.ch_names if name in rates), default=None)
    return {name: rate for name, rate in rates.items() if fastest and rate > fastest}


def is_opened_for(raw: mne.io.BaseRaw, names: Sequence[str]) -> bool:
    """Tell whether a Raw has the rate and filters that these channels have on file."""
    if not (header := header_of(raw.filenames[0])):
        return True
    signals = [each for each in header.channels if each.name in names]
    found = [raw.info[key] for key in ("sfreq", "highpass", "lowpass")]
    return not signals or np.allclose(
        found, [max(map(header.rate, signals)), *header.passband(signals)]
    )


def _signals(table: bytes, count: int, version: bytes) -> Iterator[Signal]:
    def column(start: int, width: int) -> list[bytes]:
        first = start * count
        return [
            table[first + i * width : first + (i + 1) * width] for i in range(count)
        ]

    def numbers(start: int, dtype: str) -> list:
        return np.frombuffer(table, dtype, count, start * count).tolist()

    labels = [_text(cell) for cell in column(*_LABEL)]
    units = [_text(cell) for cell in column(*_UNIT)]
    filters = [_text(cell) for cell in column(*_FILTERS)]
    highpass = [_cutoff(text, "HP") for text in filters]
    lowpass = [_cutoff(text, "LP") for text in filters]
    if version.startswith(b"GDF"):
        counts, scaled = numbers(_COUNT[0], "<i4"), [True] * count
        if _number(version[4:]) >= 1.9:
            codes, written = numbers(102, "<u2"), map(_text, column(96, 6))
            units = [
                "V" if code & ~31 == _GDF_VOLT else text
                for code, text in zip(codes, written, strict=True)
            ]
            lowpass = [hz if hz > 0 else None for hz in numbers(204, "<f4")]
            highpass = [hz if hz > 0 else None for hz in numbers(208, "<f4")]
    else:
        counts = [int(_number(cell)) for cell in column(*_COUNT)]
        tops = zip(column(*_PHYSICAL_MAX), column(*_DIGITAL_MAX), strict=True)
        scaled = [_number(physical) != _number(digital) for physical, digital in tops]
    names = number_repeats(labels)
    transducers = map(_text, column(*_TRANSDUCER))
    columns = labels, names, transducers, units, highpass, lowpass, counts
    return map(Signal, *columns, scaled)


def _text(cell: bytes) -> str:
    return cell.split(b"\0")[0].strip().decode("latin-1")


def _number(cell: bytes) -> float:
    try:
        return float(_text(cell).replace(",", "."))
    except ValueError:
        raise ValueError(f"the header has {cell!r} in place of a number") from None


def _cutoff(filters: str, key: str) -> float | None:
    """Read ``HP:0.5Hz``, ``LP: 1 kHz``, or a time constant such as ``HP:0.3s``."""
    found = re.search(rf"{key}F?\s*[:=]?\s*(\d*[.,]?\d+)\s*(k|s\b)?", filters, re.I)
    if not found or not (value := float(found[1].replace(",", "."))):
        return None
    unit = (found[2] or "").lower()
    return 1 / (2 * np.pi * value) if unit == "s" else value * (1e3 if unit else 1)
