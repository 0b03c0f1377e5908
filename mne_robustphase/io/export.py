"""Annotations as files for EEG viewers."""

from __future__ import annotations

import os
from pathlib import Path

import mne

from .._inputs import Marks, place_marks
from .annotation_formats import write_brainvision, write_edf, write_tsv
from .atomic import writing
from .protection import spare_recordings

_SUFFIXES = (".tsv", ".edf", ".vmrk")


def export_annotations(
    fname: str | os.PathLike[str],
    annotations: mne.Annotations,
    raw: mne.io.BaseRaw,
    *,
    overwrite: bool = False,
) -> None:
    """Write annotations to a file that an EEG viewer can lay over the recording.

    Parameters
    ----------
    fname : path-like
        The suffix chooses the format: ``.tsv`` for a BIDS-style events table,
        ``.edf`` for an EDF+ file of annotations alone, ``.vmrk`` for BrainVision
        markers.
    annotations : instance of mne.Annotations
        For example from :func:`annotate_spikes` or
        :func:`annotate_unreliable_phase`, or ``raw.annotations``. It may be empty.
    raw : instance of mne.io.Raw
        The recording as the viewer will show it. Times in the file count from its
        first sample. No samples are read. Marks found in a bipolar montage of it go
        on both electrodes of each pair.
    overwrite : bool
        Whether to replace an existing file. A recording, its markers and its sidecars
        are never replaced.

    See Also
    --------
    read_annotations

    Notes
    -----
    :ref:`spikes-export` says what each format holds and how viewers import it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> raw, _ = rp.simulation.simulate_spikes()
    >>> marks = mne.Annotations([2.5], [0.125], ["spike"], ch_names=[["T3", "T5"]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fname = pathlib.Path(folder, "events.tsv")
    ...     rp.export_annotations(fname, marks, raw)
    ...     print(fname.read_text().expandtabs(12), end="")
    onset       duration    trial_type  channel     sample
    2.500000    0.125000    spike       T3,T5       640
    """
    if not isinstance(fname, str | os.PathLike):
        raise TypeError(f"fname must be a path, got {type(fname).__name__}.")
    path = Path(fname).expanduser()
    if path.suffix.lower() not in _SUFFIXES:
        raise ValueError(
            f"The name must end in one of {', '.join(_SUFFIXES)}, got {path.name!r}."
        )
    export_marks(path, place_marks(annotations, raw), raw, overwrite=overwrite)


def export_marks(
    path: Path, marks: Marks, raw: mne.io.BaseRaw, *, overwrite: bool
) -> None:
    """Write marks in the format that the suffix stands for."""
    suffix = path.suffix.lower()
    spare_recordings(path, raw, overwrite)
    with writing(path, overwrite=overwrite) as partial:
        if suffix == ".tsv":
            write_tsv(partial, marks, raw)
        elif suffix == ".edf":
            write_edf(partial, marks, raw)
        else:
            sources = (Path(name) for name in raw.filenames if name is not None)
            recorded = [s for s in sources if s.suffix.lower() in (".eeg", ".dat")]
            data_file = (recorded or [path.with_suffix(".eeg")])[0].name
            write_brainvision(partial, marks, raw, data_file)
