"""The result of compute_phase."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import Axes, EstimateBase, Fields, annotate, criterion
from .._engine.epoching import cut_epochs
from .._inputs import check_probability
from . import _convert, _file, _mode, _plot, _smooth, _unwrap

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def _field(name: str, doc: str) -> Any:
    def read(self: "PhaseEstimate") -> NDArray:
        return self._fields[name].reshape(self._axes.shape)

    return property(read, doc=doc)


class PhaseEstimate(EstimateBase):
    """Phase, envelope and frequency with their uncertainty.

    :func:`compute_phase` and :func:`read_phase` make these. Arrays have the shape
    ``([n_epochs,] n_channels[, n_freqs], n_times)``, are computed when first read, and
    are NaN where the input was NaN, flat or marked BAD.

    A *spread* tells how much a value depends on the filter's settings. It is not an
    error bar: that is :meth:`phase_interval`.
    """

    analytic: NDArray[np.complex128] = _field("analytic", "The mean analytic signal.")
    phase: NDArray[np.float64] = _field(
        "phase", "The members' circular mean phase in radians, 0 at a cosine's peak."
    )
    envelope: NDArray[np.float64] = _field(
        "envelope", "The mean amplitude of the oscillation, in the data's unit."
    )
    frequency: NDArray[np.float64] = _field(
        "frequency", "The mean instantaneous frequency in Hz."
    )
    analytic_spread: NDArray[np.float64] = _field(
        "analytic_spread", "The members' root mean square distance from ``analytic``."
    )
    phase_spread: NDArray[np.float64] = _field(
        "phase_spread", "The members' standard deviation about ``phase``, in radians."
    )
    envelope_spread: NDArray[np.float64] = _field(
        "envelope_spread", "The members' standard deviation of the envelope."
    )
    frequency_spread: NDArray[np.float64] = _field(
        "frequency_spread", "The members' standard deviation of the frequency, in Hz."
    )
    background: NDArray[np.float64] = _field(
        "background", "The variance σ² of the background that the filter lets through."
    )
    snr: NDArray[np.float64] = _field(
        "snr",
        "The power ratio envelope² / (2σ²), not in dB; background alone averages 1.",
    )
    valid: NDArray[np.bool_] = _field(
        "valid",
        "Whether a sample is clean, and beyond the filter's reach from any edge.",
    )

    def __init__(self, axes: Axes, fields: Fields, has_members: bool) -> None:
        super().__init__(axes, fields)
        self._has_members = has_members

    def __repr__(self) -> str:
        axes = self._axes
        n_epochs, n_channels, n_freqs, _ = axes.full_shape
        first, last = axes.tmin + np.array([0, axes.samples[-1]]) / axes.info["sfreq"]
        parts = [
            _count(n_channels, "channel"),
            f"{axes.freqs[0]:g} Hz" if n_freqs == 1 else f"{n_freqs} frequencies",
            f"{round(first, 2):g} to {round(last, 2):g} s at {axes.sfreq:g} Hz",
            _count(self._fields.n_members, "member"),
        ]
        if axes.events is not None:
            parts.insert(0, _count(n_epochs, "epoch"))
        return f"<PhaseEstimate | {', '.join(parts)}>"

    @property
    def members(self) -> NDArray[np.complex128] | None:
        """Every member's analytic signal, members first; None unless they were kept."""
        if not self._has_members:
            return None
        return self._fields["members"].reshape(-1, *self._axes.shape)

    @property
    def times(self) -> NDArray[np.float64]:
        """The samples' times in seconds, as in the input."""
        return self._axes.times

    @property
    def freqs(self) -> NDArray[np.float64]:
        """The centre frequencies in Hz, always as an array."""
        return self._axes.freqs.copy()

    @property
    def ch_names(self) -> list[str]:
        """The channels' names."""
        return list(self._axes.info["ch_names"])

    @cached_property
    def info(self) -> mne.Info:
        """The picked channels' measurement info, with the rate after ``decim``."""
        return self._axes.decimated_info()

    @property
    def events(self) -> NDArray[np.int64] | None:
        """The epochs' events; None for an estimate from Raw."""
        return self._axes.events

    @property
    def metadata(self) -> "pd.DataFrame | None":
        """The epochs' metadata, if they have any."""
        return self._axes.metadata

    def phase_interval(self, level: float = 0.95) -> NDArray[np.float64]:
        """Return the error bar of the phase.

        It comes from eq. 22 of Sameni and Seraj (2017), with each sample's ``snr``. It
        presumes that there is a rhythm: read it where :meth:`reliable` is true.

        Parameters
        ----------
        level : float
            The probability that the true phase lies within ``phase`` ± the result.

        Returns
        -------
        half_width : ndarray
            In radians.
        """
        level = check_probability(level, "level")
        return self._fields.interval(level).reshape(self._axes.shape)

    def reliable(
        self, p_false_alarm: float = 0.01, *, max_phase_error: float | None = None
    ) -> NDArray[np.bool_]:
        """Tell where the phase means something.

        Parameters
        ----------
        p_false_alarm : float
            The share of samples of pure background that may pass. The envelope must
            exceed ``σ √(-2 ln p_false_alarm)``.
        max_phase_error : float | None
            If given, the test is instead that the 95% :meth:`phase_interval` is at
            most this many radians. The default test corresponds to 0.70.

        Returns
        -------
        reliable : ndarray of bool
            True where the sample is ``valid`` and passes the test.
        """
        test = criterion(self._axes, p_false_alarm, max_phase_error)
        return self._fields.passes(test).reshape(self._axes.shape)

    def unwrap(self, *, carrier: bool = True) -> NDArray[np.float64]:
        """Return the phase without its jumps of 2π, starting afresh after each gap.

        Parameters
        ----------
        carrier : bool
            If False, ``2π freq times`` is taken off, which leaves the slow changes.

        Returns
        -------
        phase : ndarray
            In radians.
        """
        return _unwrap.unwrap(self._axes, self._fields, carrier).reshape(
            self._axes.shape
        )

    def mode(self, field: str = "envelope") -> NDArray[np.float64]:
        """Return the members' most likely value, which needs ``keep_members=True``.

        Near a notch the members are skewed, so that mode and mean differ.

        Parameters
        ----------
        field : "envelope" | "frequency" | "phase"
            The quantity.

        Returns
        -------
        mode : ndarray
            The half-sample mode. The frequency is taken between kept samples, so it
            is NaN at the first one of each span.
        """
        if not self._has_members:
            raise ValueError("mode needs the members: compute with keep_members=True.")
        return _mode.mode(self._axes, self._fields, field).reshape(self._axes.shape)

    def smooth(
        self, *, process_noise: float = 1.0, variance: str = "model"
    ) -> "PhaseEstimate":
        """Smooth the phase with a Kalman smoother that trusts weak samples less.

        The phase, less its carrier, is taken for a random walk (eq. 14 of Sameni and
        Seraj 2017).

        Parameters
        ----------
        process_noise : float
            The variance that the true phase gains in a second, in rad². Less is
            smoother, and blurs true resets more.
        variance : "model" | "ensemble"
            The variance of each observation: ``1 / (2 snr)``, or ``phase_spread``
            squared, as in the paper. The latter is far smaller, and needs a
            ``process_noise`` of about 0.001 to have a like effect.

        Returns
        -------
        est : PhaseEstimate
            A new estimate with smoothed ``phase``, ``frequency`` and ``analytic``, and
            no members. Spreads and intervals remain those of the unsmoothed phase.
        """
        return PhaseEstimate(
            *_smooth.smooth(self._axes, self._fields, process_noise, variance), False
        )

    def epoch(
        self,
        events: ArrayLike,
        tmin: float | None = None,
        tmax: float | None = None,
        *,
        event_id: int | list[int] | dict[str, int] | None = None,
        metadata: "pd.DataFrame | None" = None,
    ) -> "PhaseEstimate":
        """Cut the estimate into epochs, which thus have no filter edges of their own.

        Parameters
        ----------
        events : array of int, shape (n_events, 3)
            MNE events of the original Raw, whatever ``decim`` was. Those too near its
            ends are dropped with a warning. Those on a BAD span stay, and hold NaN.
        tmin, tmax : float
            The first and last time around each event, in seconds.
        event_id : int | list of int | dict | None
            The events to take, as for :class:`mne.Epochs`. None takes all.
        metadata : pandas.DataFrame | None
            A row for each of ``events``.

        Returns
        -------
        est : PhaseEstimate
            An estimate with an axis of epochs in front.
        """
        parts = cut_epochs(
            self._axes, self._fields, events, tmin, tmax, event_id, metadata
        )
        return PhaseEstimate(*parts, self._has_members)

    def to_annotations(
        self,
        kind: str = "unreliable",
        *,
        p_false_alarm: float = 0.01,
        max_phase_error: float | None = None,
        min_duration: float = 0.0,
        combine: str | None = None,
        bad: bool = False,
    ) -> mne.Annotations:
        """Mark the spans where the phase is, or is not, reliable.

        Parameters
        ----------
        kind : "unreliable" | "reliable"
            Which spans to mark. Edges and gaps are unreliable.
        p_false_alarm, max_phase_error : float
            The test, as in :meth:`reliable`.
        min_duration : float
            Shorter spans are not marked; in seconds.
        combine : None | "any" | "all"
            None marks each channel apart. Otherwise one span covers the time in which
            any, or all, of the channels are of this ``kind``.
        bad : bool
            Whether labels start with ``BAD_``. MNE then drops the epochs that they
            touch, for all channels, whichever channels they name.

        Returns
        -------
        annotations : instance of mne.Annotations
            Labelled ``unreliable_phase`` or ``reliable_phase``, followed by the likes
            of ``_10Hz`` if ``freqs`` was a list. Each names its channels. Put them on
            the original Raw with :func:`add_annotations`.
        """
        return annotate(
            self._axes,
            [(self._axes, self._fields)],
            criterion(self._axes, p_false_alarm, max_phase_error),
            kind=kind,
            min_duration=min_duration,
            combine=combine,
            bad=bad,
        )

    def to_raw(self, field: str = "phase") -> mne.io.RawArray:
        """Return one quantity of an estimate from Raw, as a Raw.

        Parameters
        ----------
        field : str
            The name of a real array of this class, ``"phase_interval"`` or
            ``"reliable"``.

        Returns
        -------
        raw : instance of mne.io.RawArray
            With the input's annotations. Envelopes keep their channel types and the
            rest are ``misc``. If ``freqs`` was a list, names end in the frequency.
        """
        return _convert.to_raw(self._axes, self._fields, field)

    def to_epochs(self, field: str = "phase") -> mne.EpochsArray:
        """Return one quantity of an estimate with epochs, as Epochs.

        Parameters
        ----------
        field : str
            As in :meth:`to_raw`.

        Returns
        -------
        epochs : instance of mne.EpochsArray
            With events and metadata, and without baseline or projectors.
        """
        return _convert.to_epochs(self._axes, self._fields, field)

    def to_tfr(self, field: str = "analytic") -> mne.time_frequency.BaseTFR:
        """Return one quantity as an MNE time-frequency object.

        Parameters
        ----------
        field : str
            ``"analytic"`` (complex), or as in :meth:`to_raw`.

        Returns
        -------
        tfr : mne.time_frequency.RawTFRArray | mne.time_frequency.EpochsTFRArray
            The one that fits the input.
        """
        return _convert.to_tfr(self._axes, self._fields, field)

    def to_data_frame(
        self, fields: ArrayLike = ("phase", "phase_interval", "envelope", "reliable")
    ) -> "pd.DataFrame":
        """Return a long table with a row for each sample of each channel.

        Parameters
        ----------
        fields : str | list of str
            The quantities, as in :meth:`to_tfr`.

        Returns
        -------
        table : pandas.DataFrame
            The columns ``epoch`` and ``condition`` (with epochs), ``channel``,
            ``freq``, ``time``, and one for each field.
        """
        return _convert.to_data_frame(self._axes, self._fields, fields)

    def save(self, fname: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the estimate to an HDF5 file, which :func:`read_phase` reads.

        Parameters
        ----------
        fname : path-like
            The file's name; ``-phase.h5`` is a good ending.
        overwrite : bool
            Whether an existing file may be replaced.
        """
        _file.write(fname, self._axes, self._fields, self._has_members, overwrite)

    def plot(
        self,
        picks: Any = None,
        *,
        freq: float | None = None,
        epoch: int = 0,
        tmin: float | None = None,
        tmax: float | None = None,
        p_false_alarm: float = 0.01,
        level: float = 0.95,
        show: bool = True,
    ) -> "Figure":
        """Plot envelope, phase and frequency, with the unreliable spans shaded.

        Parameters
        ----------
        picks : str | array-like | slice | None
            Up to four channels. None takes the first.
        freq : float | None
            One of ``freqs``. None takes the first.
        epoch : int
            The epoch, if there are any.
        tmin, tmax : float | None
            The times in seconds. None shows 300 cycles from the start.
        p_false_alarm : float
            As in :meth:`reliable`.
        level : float
            As in :meth:`phase_interval`.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            Three panels for each channel.
        """
        view = _plot.View(self._axes, self._fields, epoch, tmin, tmax, p_false_alarm)
        return view.traces(picks, freq, level, show)

    def plot_image(
        self,
        field: str = "snr",
        *,
        picks: Any = None,
        epoch: int = 0,
        tmin: float | None = None,
        tmax: float | None = None,
        p_false_alarm: float = 0.01,
        show: bool = True,
    ) -> "Figure":
        """Plot a map of one quantity, faded where the phase is unreliable.

        With several frequencies it is a time-frequency map. With one, its rows are
        the channels.

        Parameters
        ----------
        field : str
            As in :meth:`to_raw`. Phase and frequency are drawn less the carrier.
        picks : str | array-like | slice | None
            The channels; up to four with several frequencies, where None takes the
            first.
        epoch : int
            The epoch, if there are any.
        tmin, tmax : float | None
            The times in seconds. None shows all.
        p_false_alarm : float
            As in :meth:`reliable`.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        view = _plot.View(self._axes, self._fields, epoch, tmin, tmax, p_false_alarm)
        return view.image(field, picks, show)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def read_phase(fname: str | os.PathLike[str]) -> PhaseEstimate:
    """Read an estimate that :meth:`PhaseEstimate.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file. Nothing in it is executed.

    Returns
    -------
    est : PhaseEstimate
        The estimate, whole.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> raw, _ = rp.simulation.simulate_rhythm(duration=10.0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fname = pathlib.Path(folder, "alpha-phase.h5")
    ...     rp.compute_phase(raw, 10.0).save(fname)
    ...     rp.read_phase(fname)
    <PhaseEstimate | 4 channels, 10 Hz, 0 to 10 s at 250 Hz, 100 members>
    """
    return PhaseEstimate(*_file.read(fname))
