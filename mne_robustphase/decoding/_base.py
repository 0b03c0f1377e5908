"""What the estimators share: reading trials and labels, and the channels of the fit."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from .._inputs import Trials, check_positive, read_trials, warn


class TrialEstimator(BaseEstimator):
    """An estimator of (n_epochs, n_channels, n_times) arrays or Epochs."""

    # Whether a NaN costs only its own channel and span, or must be refused.
    _bridges_gaps = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self._bridges_gaps
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_channels_")

    def _read(self, X: Any, ch_names: list[str] | None = None) -> Trials:
        sfreq = check_positive(self.sfreq, "sfreq") if hasattr(self, "sfreq") else None
        trials = read_trials(X, sfreq=sfreq, ch_names=ch_names)
        broken = ~np.isfinite(trials.data).all(axis=2)
        if broken.any():
            problem = f"X has NaN or infinite samples in {trials.locate(broken)}."
            if not self._bridges_gaps:
                raise ValueError(f"{problem} Drop those epochs or channels.")
            warn(f"{problem} They are left out.")
        return trials

    def _remember_channels(self, trials: Trials) -> None:
        """End a fit. It comes last, so that a failed fit does not count as one."""
        self.ch_names_ = None if trials.info is None else trials.ch_names
        self.n_channels_ = trials.data.shape[1]

    def _read_as_fitted(self, X: Any) -> Trials:
        check_is_fitted(self)
        trials = self._read(X, self.ch_names_)
        if trials.data.shape[1] != self.n_channels_:
            raise ValueError(
                f"X has {trials.data.shape[1]} channels, but {type(self).__name__} was "
                f"fitted on {self.n_channels_}. Pass the same channels, in the same "
                "order."
            )
        return trials


class TrialClassifier(ClassifierMixin, TrialEstimator):
    """A classifier of trials that decides by its ``predict_proba``."""

    def predict(self, X: Any) -> NDArray:
        """Give each trial its most probable class.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times) | instance of mne.Epochs
            The trials.

        Returns
        -------
        labels : array of shape (n_epochs,)
            Elements of ``classes_``.
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


def find_flat(trials: Trials, consequence: str) -> NDArray[np.bool_]:
    """Return which channels of which epochs never change, and warn of them."""
    flat = (trials.data == trials.data[..., :1]).all(axis=2)
    if flat.all():
        raise ValueError("Every channel of X is flat. Check the recording.")
    if flat.any():
        warn(f"X is flat in {trials.locate(flat)}. {consequence}")
    return flat


def read_labels(y: ArrayLike | None, n_epochs: int) -> NDArray:
    """Require one class label for each epoch."""
    labels = np.asarray(y)
    if labels.shape != (n_epochs,):
        found = "None" if y is None else f"the shape {labels.shape}"
        raise ValueError(
            f"y must hold one label for each of the {n_epochs} epochs, got {found}. "
            "The labels of Epochs are epochs.events[:, 2]."
        )
    check_classification_targets(labels)
    return labels


def encode_labels(y: ArrayLike | None, n_epochs: int) -> tuple[NDArray, NDArray]:
    """Return the sorted classes, at least two, and each epoch's index among them."""
    classes, codes = np.unique(read_labels(y, n_epochs), return_inverse=True)
    if len(classes) < 2:
        raise ValueError(
            f"y holds only the class {classes.tolist()[0]!r}. Give epochs of at least "
            "two classes."
        )
    return classes, codes
