"""Phase synchrony between channels."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import Axes
from .._inputs import check_memory, check_option, warn
from ..dsp import wrap
from ..dsp.synchrony import Pairs, Rotator, compare_with_surrogates, unit_phasors
from ._container import to_connectivity
from ._source import Source, check_surrogates, resolve_pairs
from ._windows import Measure, Windows

_ANGLES = ("ipd", "mpd")


@mne.verbose
def phase_connectivity(
    inst: Any,
    freqs: ArrayLike | None = None,
    *,
    method: str = "plv",
    over: str = "time",
    window: float | None = None,
    step: float | None = None,
    indices: Any = None,
    reliable_only: bool = False,
    p_false_alarm: float = 0.01,
    spread: bool = False,
    n_surrogates: int = 0,
    random_state: Any = 0,
    verbose: bool | str | int | None = None,
    **phase_options: Any,
) -> Any:
    """Measure the phase synchrony of pairs of channels.

    With ``R`` the mean of ``exp(i (φ_seed - φ_target))`` over ``n`` valid samples:

    ``"plv"``
        The phase-locking value, ``|R|``.
    ``"ciplv"``
        The corrected imaginary PLV, ``|Im R| / √(1 - (Re R)²)``, which ignores the
        zero-lag synchrony that volume conduction causes.
    ``"ppc"``
        The pairwise phase consistency, ``(n |R|² - 1) / (n - 1)``. It is 0 on average
        for independent observations, such as epochs. Neighbouring samples are not
        independent, so over time it stays close to PLV²: use surrogates there.
    ``"mpd"``
        The mean phase difference, the angle of ``R``: positive when the seed leads.
    ``"ipd"``
        The instantaneous phase difference at each sample, with the same sign.

    Parameters
    ----------
    inst : PhaseEstimate | instance of mne.io.Raw | instance of mne.Epochs
        The phases, or data to take them from. A Raw is read piece by piece and may be
        of any length, unless ``spread`` or ``n_surrogates`` is asked for.
    freqs : float | array-like of float | None
        The centre frequencies in Hz. Of an estimate, None takes all that it has.
    method : "plv" | "ciplv" | "ppc" | "mpd" | "ipd"
        The measure.
    over : "time" | "epochs"
        Whether to average over the samples of the recording, of each epoch or of each
        window; or across epochs, at each time or in each window.
    window, step : float | None
        The length of sliding windows and their spacing, in seconds. Without ``step``
        they do not overlap. Their times are their centres.
    indices : tuple of two lists | None
        The seeds and the targets, as names or as positions among the picked channels.
        None gives the full matrix, with the seeds as rows.
    reliable_only : bool
        Whether to count only samples at which both channels are reliable.
    p_false_alarm : float
        The test for that, as in :meth:`PhaseEstimate.reliable`.
    spread : bool
        Whether to take the measure on every member too, and give its spread.
    n_surrogates : int
        The number of surrogates for p-values; 199 is a good start. Over time, each
        channel is shifted round by a random lag. Across epochs, each channel's epochs
        are shuffled. Two perfectly steady rhythms stay locked under a shift, so they
        do not count as significant. For ``"mpd"``, it is the PLV that is tested.
    random_state : int | numpy.random.Generator | numpy.random.RandomState | None
        The seed of the surrogates and the perturbations.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **phase_options
        For Raw and Epochs: ``bandwidth``, ``picks``, ``decim``, ``n_jobs`` and the
        other options of :func:`compute_phase`, except ``keep_members``. An estimate
        takes only ``picks``.

    Returns
    -------
    con : instance of mne_connectivity.Connectivity
        Or the ``Epoch``, ``Spectral`` or ``Temporal`` class that has the result's axes.
        A value is NaN if under two samples were usable. ``con.attrs`` holds arrays
        in the shape of ``con.get_data()``: ``"n_samples"`` (one for all times with
        ``"ipd"``), and on request ``"spread"``, ``"p_values"`` (not corrected for
        multiple tests) and ``"chance_level"``, which 19 in 20 surrogates stay under.

    Notes
    -----
    ``con.combine()`` takes an arithmetic mean, which is wrong for ``"ipd"`` and
    ``"mpd"``. Use ``method="mpd", over="epochs"``.

    Examples
    --------
    >>> raw, _ = rp.simulation.simulate_rhythm(n_channels=2, phase_offsets=[1.0, 0.0])
    >>> con = rp.phase_connectivity(raw, freqs=10.0, method="mpd")
    >>> print(con.get_data()[0, 1].round(1))  # the first channel leads by 1 rad
    1.0
    """
    check_option(method, "method", ("plv", "ciplv", "ppc", *_ANGLES))
    check_option(over, "over", ("time", "epochs"))
    if check_surrogates(n_surrogates) and method == "ipd":
        raise ValueError("A single phase difference has no p-value. Use method='mpd'.")
    source = Source(
        inst,
        freqs,
        phase_options,
        reliable_only=reliable_only,
        p_false_alarm=p_false_alarm,
        random_state=random_state,
    )
    axes = source.axes
    n_epochs, n_channels, n_freqs, _ = axes.full_shape
    if n_channels < 2:
        raise ValueError("Connectivity needs two channels or more, and there is one.")
    listed = None if indices is None else resolve_pairs(indices, axes.info["ch_names"])
    windows = _plan_windows(axes, method, over, window, step)
    n_pairs = n_channels**2 if listed is None else len(listed[0])
    shape = (1 if over == "epochs" else n_epochs, n_pairs, n_freqs, windows.count)
    check_memory(
        np.prod(shape, dtype=float) * (12 + 32 * spread + 17 * n_surrogates),
        "A result of {:,} epochs × {:,} pairs × {:,} frequencies × {:,} times".format(
            *shape
        )
        + f", with {n_surrogates} surrogates," * bool(n_surrogates),
        "Name fewer pairs with indices, or ask for fewer times with window, step or "
        "decim.",
    )
    pairs = Pairs(*(listed or np.divmod(np.arange(n_pairs), n_channels)))
    measure = Measure(method, pairs, windows, over == "epochs", shape)

    extras: dict[str, NDArray] = {}
    if spread or n_surrogates:
        check_memory(
            72 * np.prod(axes.full_shape, dtype=float),
            "Spreads and surrogates need all phases at once, which",
            "Raise decim, or take fewer picks or freqs.",
        )
        phase, usable = source.phases(source.whole)
        phasors = unit_phasors(phase, usable)
        values, extras["n_samples"] = measure([(0, phasors)])
        if spread:
            extras["spread"] = _spread(source, measure, usable, values)
        if n_surrogates:
            extras |= _significance(source, measure, phasors, n_surrogates)
    else:
        values, extras["n_samples"] = measure(_phasor_parts(source))
    if not extras["n_samples"].any():
        warn("No pair has a usable sample, so every value is NaN.")

    has_times = window is not None or over == "epochs" or method == "ipd"
    settings = {
        "over": over,
        "window": window,
        "step": step,
        "n_surrogates": n_surrogates,
    }
    settings |= {"reliable_only": reliable_only, "p_false_alarm": p_false_alarm}
    times = windows.centres(axes) if has_times else None
    return to_connectivity(values, extras, measure, axes, listed, times, settings)


def _plan_windows(
    axes: Axes, method: str, over: str, window: float | None, step: float | None
) -> Windows:
    n_epochs, *_, n_times = axes.full_shape
    if method == "ipd" and (window is not None or over == "epochs"):
        raise ValueError(
            "method='ipd' is not averaged. For windows or across epochs, use 'mpd'."
        )
    if over == "epochs" and n_epochs < 2:
        raise ValueError(
            "over='epochs' needs two epochs or more: with one, the PLV is always 1. "
            "Use over='time', or cut epochs with est.epoch."
        )
    if window is not None:
        return Windows.sliding(axes, window, step)
    if step is not None:
        raise ValueError(f"step={step} needs a window.")
    if over == "epochs" or method == "ipd":
        return Windows(1, 1.0, n_times)
    return Windows(n_times, 1.0, 1)


def _phasor_parts(source: Source) -> Iterator[tuple[int, NDArray]]:
    for part, fields in source.parts("Connectivity"):
        phase, usable = source.phases(fields)
        first = source.axes.samples.index(part.samples.start)
        # Short stretches keep the complex copy small.
        length = max(2**21 // phase[..., 0].size, 1024)
        for start in range(0, phase.shape[-1], length):
            times = np.s_[..., start : start + length]
            yield first + start, unit_phasors(phase[times], usable[times])


def _spread(
    source: Source, measure: Measure, usable: NDArray, values: NDArray
) -> NDArray:
    total, squares = np.zeros((2, *measure.shape))
    for member in range(source.n_members):
        deviation = measure([(0, source.member_phasors(member, usable))])[0] - values
        if measure.method in _ANGLES:
            deviation = wrap(deviation)
        total += deviation
        squares += deviation**2
    n_members = source.n_members
    return np.sqrt(np.maximum(squares / n_members - (total / n_members) ** 2, 0.0))


def _significance(
    source: Source, measure: Measure, phasors: NDArray, n_surrogates: int
) -> dict[str, NDArray]:
    if measure.method == "mpd":
        measure = replace(measure, method="plv")
    rotate = Rotator(source.shaped(source.whole["valid"]))
    surrogates = np.empty((n_surrogates, *measure.shape))
    for surrogate, draw in zip(surrogates, source.draws(n_surrogates), strict=True):
        if measure.pooled:
            mixed = phasors[draw[..., 0].argsort(axis=0), np.arange(phasors.shape[1])]
        else:
            mixed = rotate(phasors, draw)
        surrogate[:] = measure([(0, mixed)])[0]
    results = compare_with_surrogates(measure([(0, phasors)])[0], surrogates)
    for result in results:
        result[:, measure.pairs.seeds == measure.pairs.targets] = np.nan
    return dict(zip(("p_values", "chance_level"), results, strict=True))
