"""The labels and weights of trials."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.multiclass import check_classification_targets

from .._inputs import Trials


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


def weigh_trials(
    trials: Trials, y: ArrayLike | None, sample_weight: ArrayLike | None
) -> tuple[Trials, NDArray, NDArray, NDArray[np.float64]]:
    """Drop trials of weight 0. Return the rest, the classes, codes and weights."""
    n_epochs = len(trials.data)
    labels = read_labels(y, n_epochs)
    weights = _read_weights(1 if sample_weight is None else sample_weight, n_epochs)
    kept = np.flatnonzero(weights)
    if len(kept) < n_epochs:
        trials = replace(trials, data=trials.data[kept], numbers=kept)
    return trials, *encode_labels(labels[kept], len(kept)), weights[kept]


def _read_weights(sample_weight: ArrayLike, n_epochs: int) -> NDArray[np.float64]:
    try:
        weights = np.broadcast_to(np.asarray(sample_weight, dtype=float), n_epochs)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"sample_weight must hold one number for each of the {n_epochs} epochs."
        ) from error
    wrong = ~np.isfinite(weights) | (weights < 0)
    if wrong.any():
        raise ValueError(
            f"sample_weight must be finite and not negative, got {weights[wrong][0]} "
            f"for epoch {wrong.argmax()}."
        )
    if not weights.any():
        raise ValueError("sample_weight is zero for every epoch. Give some a weight.")
    return weights
