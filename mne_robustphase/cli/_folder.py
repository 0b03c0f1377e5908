"""The output folder: naming results, and remembering what is finished.

Results are never replaced. Each has a record in ``.robustphase`` that tells its input
and settings; other inputs or settings get another name.
"""

import json
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from ..io import writing

RECORDS, RECORD_VERSION = ".robustphase", 1
ENDINGS = (".html", "_annotations.tsv", "_annotations.edf", "_annotations.vmrk")
_LONGEST_STEM = 180  # bytes, which leaves room for the endings in a name of 255


@dataclass(frozen=True)
class Job:
    """One input with its settings, and the name that its results get."""

    command: str
    source: Path | None  # None is the demo's simulation
    settings: dict[str, Any]
    folder: Path
    name: str
    stamp: list[int] = field(default_factory=list)

    @property
    def label(self) -> str:
        """What to call the input."""
        return "simulated data" if self.source is None else str(self.source)

    @property
    def outputs(self) -> list[Path]:
        """The report, then the annotation files."""
        return [self.folder / f"{self.name}{ending}" for ending in ENDINGS]

    @property
    def _identity(self) -> dict[str, Any]:
        return {"file": self.label, "stamp": self.stamp, "settings": self.settings}

    @property
    def _record_path(self) -> Path:
        return self.folder / RECORDS / f"{self.name}.json"

    def may_use_name(self) -> bool:
        """Tell whether the name is free, or belongs to this very work."""
        if self._record_path.exists():
            return _read_record(self._record_path).get("identity") == self._identity
        return not any(path.exists() for path in self.outputs)

    def finished_row(self) -> dict[str, Any] | None:
        """Return the summary of an earlier run, if all its results are still there."""
        if not all(path.exists() for path in self.outputs):
            return None
        return _read_record(self._record_path).get("row")

    def publish(self, staging: Path, row: dict[str, Any]) -> None:
        """Move finished results in. The record comes first, to claim the name."""
        if not self.may_use_name():
            raise FileExistsError(f"Another run took the name {self.name}. Run again.")
        record = {"format_version": RECORD_VERSION, "command": self.command}
        record |= {"identity": self._identity, "row": row}
        with writing(self._record_path, overwrite=True) as partial:
            partial.write_text(json.dumps(record, indent=1), encoding="utf-8")
        for path in reversed(self.outputs):
            if not path.exists():
                with writing(path, overwrite=False) as partial:
                    shutil.copyfile(staging / path.name, partial)


def _read_record(path: Path) -> dict[str, Any]:
    """Read a record; one that is missing, damaged or newer matches no work."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        return record if record["format_version"] <= RECORD_VERSION else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def plan_jobs(
    command: str, sources: list[Path | None], settings: dict[str, Any], folder: Path
) -> list[Job]:
    """Create the folder, and give each input a name that nothing else has."""
    (folder / RECORDS).mkdir(parents=True, exist_ok=True)
    stems = [_stem(source) for source in sources]
    uses = Counter(stem.casefold() for stem in stems)
    earlier = {
        json.dumps(record.get("identity"), sort_keys=True): name
        for name, record in read_records(folder, command)
    }
    jobs: dict[str, Job] = {}
    for source, stem in zip(sources, stems, strict=True):
        stamp = []
        if source is not None and source.exists():
            stamp = [source.stat().st_size, source.stat().st_mtime_ns]
            if uses[stem.casefold()] > 1:
                stem = f"{source.parent.name}-{stem}"
        stem = stem.encode(errors="replace")[-_LONGEST_STEM:].decode(errors="ignore")
        base = stem if source is None else f"{stem}_{command}"
        job = Job(command, source, settings, folder, base, stamp)
        name = earlier.get(json.dumps(job._identity, sort_keys=True), base)
        for number in count(2):
            job = Job(command, source, settings, folder, name, stamp)
            if name.casefold() not in jobs and job.may_use_name():
                break
            name = f"{base}-{number}"
        jobs[name.casefold()] = job
    return list(jobs.values())


def _stem(source: Path | None) -> str:
    return "demo" if source is None else Path(source.name.removesuffix(".gz")).stem


def read_records(folder: Path, command: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name and record of each of a command's results in a folder."""
    for path in sorted((folder / RECORDS).glob("*.json")):
        record = _read_record(path)
        if record.get("command") == command:
            yield path.stem, record
