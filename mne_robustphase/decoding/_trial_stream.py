"""Decoding whole trials as they arrive."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs import Trials, warn
from ._mismatch import RECENT_TRIALS
from ._versioned import Versioned


class TrialStream(Versioned):
    """A fitted :class:`PhaseEnvelopeClassifier` that takes a session trial by trial.

    Get one from :meth:`PhaseEnvelopeClassifier.stream`. With ``recenter=True`` it
    remembers the trials so far, and gives each new one what ``predict_proba`` would
    give it as the last of them all. The classifier itself does not change.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
        The labels, sorted.
    """

    def __init__(self, classifier: Any) -> None:
        self._classifier, self.classes_ = classifier, classifier.classes_
        self.reset()

    @property
    def n_trials(self) -> int:
        """How many trials it has adapted to since the start or the last ``reset``."""
        return 0 if self._mean is None else self._mean.n_added

    def push(self, trial: Any, *, adapt: bool = True) -> NDArray[np.float64]:
        """Decode the next trial.

        Parameters
        ----------
        trial : array of shape (n_channels, n_times) | instance of mne.Epochs
            One trial, prepared as the training trials were, or several in their order.
            Each way in which they differ from the training trials gives one warning.
        adapt : bool
            False leaves no trace of the trial. Use it for a trial with an artefact,
            and for overlapping windows that only drive a display.

        Returns
        -------
        probabilities : array of shape ([n_epochs,] n_classes)
            In the order of ``classes_``; a row for each trial of Epochs or a 3-D array.
        """
        is_single = isinstance(trial, np.ndarray) and trial.ndim == 2
        classifier = self._classifier
        trials = classifier._read_as_fitted(trial[np.newaxis] if is_single else trial)
        probabilities, distances = classifier._decode(trials, self._mean, adapt=adapt)
        recent = self._with_recent(trials, distances, keep=adapt)
        for kind, message in classifier._mismatches(*recent).items():
            if kind not in self._told:
                self._told.add(kind)
                warn(message)
        return probabilities[0] if is_single else probabilities

    def reset(self) -> None:
        """Forget the trials so far, as at the start of a session."""
        self._mean = self._classifier._start_mean()
        self._told: set[str] = set()
        self._n_kept = 0
        self._recent: deque[tuple[NDArray, NDArray]] = deque(maxlen=RECENT_TRIALS - 1)

    def _with_recent(
        self, trials: Trials, distances: NDArray, *, keep: bool
    ) -> tuple[Trials, NDArray]:
        """Put the last trials in front, as a mild fault shows only by lasting."""
        new = list(zip(trials.data.copy(), distances, strict=True))
        # Trials may differ in length; mirroring their ends adds no step.
        n_times = trials.data.shape[-1]
        old = [
            (np.pad(data, ((0, 0), (0, n_times)), "reflect")[:, :n_times], far)
            for data, far in self._recent
        ]
        data, distances = map(np.array, zip(*old, *new, strict=True))
        numbers = self._n_kept + np.arange(-len(old), len(new))
        if keep:
            self._recent.extend(new)
            self._n_kept += len(new)
        return replace(trials, data=data, numbers=numbers), distances

    def __repr__(self) -> str:
        if self._mean is None:
            return "<TrialStream | not recentring>"
        return f"<TrialStream | recentred on {self.n_trials} trials>"
