"""Persyst's ``.lay`` file, which describes the samples in a ``.dat`` file."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .file_cache import cached_by_file
from .text import decode_text

_DAY = 86400.0
# The times are those of the computer's clock, which is coarse and drifts.
_ROUNDING, _DRIFT = 0.05, 2e-4


@dataclass(frozen=True)
class Layout:
    """The lines of each section, by its title in lower case."""

    path: Path
    sections: dict[str, list[str]]

    def entry(self, section: str, key: str) -> str:
        """Return the value of a lower-case key, or an empty string."""
        pairs = (line.partition("=") for line in self.sections.get(section, []))
        return next((v.strip() for k, _, v in pairs if k.strip().lower() == key), "")

    @property
    def data_name(self) -> str:
        """The name of the data file, without the folder that it once was in."""
        return re.split(r"[\\/]", self.entry("fileinfo", "file"))[-1]

    def duration(self, data: Path) -> float:
        """Return the seconds of data in the data file."""
        width = 4 if self.entry("fileinfo", "datatype") == "7" else 2
        width *= int(self.entry("fileinfo", "waveformcount"))
        return data.stat().st_size // width / self._sfreq

    def pauses(self) -> list[float]:
        """Return the seconds of data after which the time of day jumps."""
        lines = "\n".join(self.sections.get("sampletimes", [])).replace(",", ".")
        stamps = re.findall(r"^(\d+)\s*=\s*(-?\d+\.?\d*)$", lines, re.MULTILINE)
        samples, times = np.array(stamps, dtype=float).reshape(-1, 2).T
        elapsed = np.diff(samples) / self._sfreq
        missing = np.diff(times) - elapsed
        missing[missing < -_DAY / 2] += _DAY  # past midnight
        allowed = max(_ROUNDING, 1.5 / self._sfreq) + _DRIFT * elapsed
        return (samples[1:][abs(missing) > allowed] / self._sfreq).tolist()

    @property
    def _sfreq(self) -> float:
        return float(self.entry("fileinfo", "samplingrate"))


@cached_by_file
def read_layout(path: Path) -> Layout:
    """Read a ``.lay`` file."""
    sections: dict[str, list[str]] = {}
    lines: list[str] = []
    for line in map(str.strip, decode_text(path.read_bytes()).splitlines()):
        if line.startswith("[") and line.endswith("]"):
            lines = sections.setdefault(line[1:-1].lower(), [])
        elif line:
            lines.append(line)
    return Layout(path, sections)


def layout_of(data: Path) -> Layout | None:
    """Return the layout that names a data file, if there is one beside it."""
    if data.suffix.lower() != ".dat":
        return None
    beside = filter(Path.is_file, sorted(data.parent.glob("*.[lL][aA][yY]")))
    layouts = map(read_layout, sorted(beside, key=lambda path: path.stem != data.stem))
    return next((x for x in layouts if x.data_name.lower() == data.name.lower()), None)
