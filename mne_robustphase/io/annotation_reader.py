"""Annotations from a file of marks."""

from __future__ import annotations

import os
from pathlib import Path

import mne

from .._inputs import Marks, check_instance
from .mark_table import read_mark_table
from .text_table import read_text
from .viewer_marks import read_brainvision_marks, read_edf_marks


@mne.verbose
def read_annotations(
    path: str | os.PathLike[str],
    raw: mne.io.BaseRaw,
    *,
    encoding: str | None = None,
    verbose: bool | str | int | None = None,
) -> mne.Annotations:
    """Read exported marks, a reviewed table, or a table of marks that a person made.

    Parameters
    ----------
    path : path-like
        An ``.edf`` file of annotations alone, a ``.vmrk`` file, or a table in a text
        file of any other name. A table needs a header with a column of times, such as
        ``onset``.
    raw : instance of mne.io.Raw
        The recording that the marks belong to, as it was when they were exported or
        made. Times count from its first sample. No samples are read.
    encoding : str | None
        The encoding of a table or marker file, such as ``"cp1251"``. None recognises
        Unicode and Western European text.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    annotations : instance of mne.Annotations
        The marks, without those that a table calls rejected. ``ch_names`` has their
        channels as ``raw`` spells them. ``extras`` has the ``"score"``, the
        ``"decision"`` and a table's other columns; EDF+ has no place for these.

    Raises
    ------
    ValueError
        If the file is ambiguous or doesn't fit the recording. The message names the
        line, the value and a remedy.

    See Also
    --------
    export_annotations, add_annotations, mne_robustphase.spikes.sensitivity_curve

    Notes
    -----
    :ref:`reading-marks` lists the columns, and the ways to write a time.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> raw, _ = rp.simulation.simulate_spikes()
    >>> typed = '''Spikes of the first night
    ... Time;Channel;Decision
    ... 00:00:12,5;t3;accepted
    ... 00:00:31,0;F8;rejected'''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "marks.csv")
    ...     _ = path.write_text(typed)
    ...     marks = rp.read_annotations(path, raw)
    >>> marks.onset, marks.ch_names[0]
    (array([12.5]), ('T3',))
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a path, got {type(path).__name__}.")
    check_instance(raw, "raw", epochs=False)
    file = Path(path).expanduser()
    if file.is_dir():
        raise IsADirectoryError(f"{file} is a folder. Give the name of a file.")
    if not file.exists():
        raise FileNotFoundError(f"There is no file {file}.")
    try:
        marks = _read_marks(file, raw, encoding)
    except ValueError as error:
        raise ValueError(f"Cannot read the marks in {file.name}. {error}") from None
    date = raw.info["meas_date"]
    return mne.Annotations(
        marks.onsets + (0.0 if date is None else raw.first_time),
        marks.durations,
        marks.labels,
        orig_time=date,
        ch_names=marks.ch_names,
        extras=marks.extras,
    )


def _read_marks(path: Path, raw: mne.io.BaseRaw, encoding: str | None) -> Marks:
    suffix = path.suffix.lower()
    if suffix == ".edf":
        return read_edf_marks(path, raw)
    read = read_brainvision_marks if suffix == ".vmrk" else read_mark_table
    return read(read_text(path, encoding), raw)
