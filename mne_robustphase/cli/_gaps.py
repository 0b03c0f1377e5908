"""A recording's gaps, in the words of a report."""

from .._inputs import Recording, clock_time, name_some
from ..io import to_file_time
from ._account import Gap


def describe_gaps(recording: Recording) -> list[Gap]:
    """List the gaps and joins, at the times that the file's viewer shows."""
    gaps, inst = recording.interruptions, recording.inst
    if recording.is_epochs:
        lengths = [gap.duration for gap in gaps]
        starts = [
            f"epoch {inst.selection[gap.epoch]}, {inst.tmin + gap.onset:.3f} s"
            for gap in gaps
        ]
    else:
        onsets = [gap.onset for gap in gaps]
        # At a pause, the data before it end earlier on the clock than the next begin.
        before, after = to_file_time(inst, onsets, end=True), to_file_time(inst, onsets)
        starts, lengths = [], []
        for gap, end, start in zip(gaps, before, after, strict=True):
            starts.append(clock_time(start if gap.duration else end))
            lengths.append(gap.duration or start - end)
    return [
        Gap(
            start,
            f"{length:,.3f} s" if length else "",
            name_some(gap.ch_names, 10) or "all",
            gap.reason,
        )
        for gap, start, length in zip(gaps, starts, lengths, strict=True)
    ]
