"""From samples to posteriors, by one path for recorded trials and for live data."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._inputs import read_chunk
from ..dsp.causal import MovingMean
from ._marginals import Marginals
from ._mismatch import Usual, Watch
from ._versioned import Versioned


class PosteriorStream(Versioned):
    """The posteriors of a fitted :class:`PhaseNaiveBayes` on live data.

    Get one from :meth:`PhaseNaiveBayes.stream`. For any size of chunk it gives what
    :meth:`PhaseNaiveBayes.predict_proba_samples` gives for the same samples.

    It compares the samples with the training trials, and warns once of a channel that
    has gone bad and of a unit or spectrum that has changed.

    Attributes
    ----------
    delay : float
        How late a change in the signal shows, in seconds: the filter's group delay,
        and half the window if the feature has one.
    """

    def __init__(
        self,
        marginals: Marginals,
        n_channels: int,
        usual: Usual | None = None,
        ch_names: list[str] | None = None,
    ) -> None:
        self._marginals, self._n_channels = marginals, n_channels
        self._watch = None if usual is None else Watch(usual, ch_names)
        self.delay = marginals.recipe.delay
        self.reset()

    def push(self, chunk: ArrayLike) -> NDArray[np.float64]:
        """Take in the next samples.

        Parameters
        ----------
        chunk : array of shape (n_channels, n_new)
            The channels of the fit, in its order and after the same spatial filter.
            After a NaN, a channel gives no evidence until its filter has started again.

        Returns
        -------
        posteriors : array of shape (n_classes, n_new)
            In the order of ``classes_``. They are equal while there is no evidence.
        """
        marginals, recipe = self._marginals, self._marginals.recipe
        data = read_chunk(chunk, self._n_channels)
        if self._watch is not None:
            self._watch.push(data)
        analytic = self._filter.push(data)
        features = recipe.extract(analytic, marginals.sources, self._feature_window)
        posteriors = marginals.posteriors(features)
        if not recipe.averages_posteriors:
            return posteriors
        chance = 1 / len(posteriors)
        return np.clip(chance + self._posterior_window.push(posteriors - chance), 0, 1)

    def reset(self) -> None:
        """Forget the past, as at the start of a trial."""
        recipe = self._marginals.recipe
        self._filter = recipe.start_filter(self._n_channels)
        self._feature_window = MovingMean(recipe.n_window)
        self._posterior_window = MovingMean(recipe.n_window, before=0.0)

    def _upgrade_format_1(self) -> None:
        self._watch = None

    def __repr__(self) -> str:
        return (
            f"<PosteriorStream | {self._n_channels} channels, delay {self.delay:.3f} s>"
        )


def trial_posteriors(marginals: Marginals, data: NDArray) -> NDArray[np.float64]:
    """Stream each trial from its start, giving (n_epochs, n_classes, n_times)."""
    stream, posteriors = PosteriorStream(marginals, data.shape[1]), []
    for trial in data:
        stream.reset()
        posteriors.append(stream.push(trial))
    return np.array(posteriors)
