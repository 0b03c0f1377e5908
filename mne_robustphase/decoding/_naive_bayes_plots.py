"""The plots of PhaseNaiveBayes."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._inputs import Trials, check_count, electrode_positions
from ._base import TrialClassifier
from ._labels import read_labels
from ._marginals import Marginals, Recipe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SOURCES = 256
_AXES = {
    "ipd": ("Phase difference (rad)", -np.pi, np.pi),
    "mpd": ("Mean phase difference (rad)", -np.pi, np.pi),
    "plv": ("Phase-locking value", 0.0, 1.0),
    "ia": ("Amplitude (the data's unit)", 0.0, None),
}


class NaiveBayesPlots(TrialClassifier):
    """Plots of a classifier that has fitted a density to each feature."""

    _marginals: Marginals
    n_pairs: int

    def plot_densities(
        self,
        X: Any,
        y: ArrayLike,
        *,
        info: mne.Info | None = None,
        n_best: int = 2,
        show: bool = True,
    ) -> Figure:
        """Plot the fitted densities of the best features over their histograms.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times) | instance of mne.Epochs
            The trials for the histograms.
        y : array of shape (n_epochs,)
            Their labels.
        info : instance of mne.Info | None
            Names the channels of an array, such as :class:`Laplacian`'s ``info_``.
        n_best : int
            How many pairs or channels to show.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : instance of matplotlib.figure.Figure
            One panel for each feature.
        """
        from ..viz import decoding as viz

        trials = self._read_as_fitted(X).described_by(info)
        marginals = self._marginals.take(slice(check_count(n_best, "n_best")))
        classes = self.classes_.tolist()
        recipe, names = marginals.recipe, trials.ch_names
        values = [
            np.concatenate(recipe.extract(analytic, marginals.sources), axis=1)
            for analytic in _filter_classes(recipe, trials, y, classes)
        ]
        label, low, high = _AXES[recipe.kind]
        if high is None:
            high = float(np.nanquantile(np.hstack(values), 0.999))
        grid = np.linspace(low, high, 402)[1:-1]
        densities = np.exp(marginals.log_density(grid[np.newaxis]))
        titles = [" – ".join(names[i] for i in source) for source in marginals.sources]
        return viz.plot_densities(values, grid, densities, classes, titles, label, show)

    def plot_scalp(
        self,
        X: Any,
        y: ArrayLike,
        *,
        info: mne.Info | None = None,
        contrast: tuple[Any, Any] | None = None,
        show: bool = True,
    ) -> Figure:
        """Plot how two classes differ in the band's amplitude and phase locking.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times) | instance of mne.Epochs
            The trials.
        y : array of shape (n_epochs,)
            Their labels.
        info : instance of mne.Info | None
            Places the channels of an array, such as :class:`Laplacian`'s ``info_``.
        contrast : tuple | None
            Two labels; red means more in the first. None takes the first two classes.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : instance of matplotlib.figure.Figure
            A map of the relative change in amplitude, and lines for the ``n_pairs``
            largest changes in the phase-locking value.
        """
        from ..viz import decoding as viz

        trials = self._read_as_fitted(X).described_by(info)
        labels = self.classes_.tolist()[:2] if contrast is None else list(contrast)
        recipe = self._marginals.recipe
        if trials.info is None:
            raise ValueError(
                "An array does not say where its channels are. Pass info, which after "
                "a Laplacian is its info_."
            )
        if len(labels) != 2:
            raise ValueError(f"contrast must be two labels, got {contrast!r}.")
        positions = electrode_positions(trials.info)
        by_class = _filter_classes(recipe, trials, y, labels)
        channels = np.arange(len(positions))[:, np.newaxis]
        pairs = np.column_stack(np.triu_indices(len(positions), 1))
        first, second = (_mean_feature(recipe, "ia", z, channels) for z in by_class)
        amplitude = np.nan_to_num(200 * (first - second) / (first + second))
        first, second = (_mean_feature(recipe, "plv", z, pairs) for z in by_class)
        locking = np.nan_to_num(first - second)
        kept = np.argsort(np.abs(locking))[-self.n_pairs :]
        title = "Class {} minus class {}, {:g} to {:g} Hz".format(*labels, *recipe.band)
        return viz.plot_scalp(
            positions,
            trials.ch_names,
            amplitude,
            pairs[kept],
            locking[kept],
            title,
            show,
        )


def _filter_classes(
    recipe: Recipe, trials: Trials, y: ArrayLike, classes: list[Any]
) -> list[NDArray[np.complex128]]:
    labels = read_labels(y, len(trials.data))
    for label in classes:
        if label not in labels.tolist():
            raise ValueError(
                f"y has no epoch of the class {label!r}; it holds "
                f"{np.unique(labels).tolist()}."
            )
    return [recipe.filter_trials(trials.data[labels == label]) for label in classes]


def _mean_feature(
    recipe: Recipe, kind: str, analytic: NDArray, sources: NDArray
) -> NDArray:
    """Average over trials and time; a window too long for the trials is shortened."""
    recipe = replace(recipe, kind=kind)
    excess = max(recipe.n_needed - analytic.shape[-1], 0)
    recipe = replace(recipe, n_window=max(recipe.n_window - excess, 1))
    total, count = np.zeros((2, len(sources)))
    for trial in analytic:
        for start in range(0, len(sources), _MOST_SOURCES):
            some = slice(start, start + _MOST_SOURCES)
            values = recipe.extract(trial, sources[some])
            total[some] += np.nansum(values, axis=1)
            count[some] += np.isfinite(values).sum(axis=1)
    return total / np.where(count, count, np.nan)
