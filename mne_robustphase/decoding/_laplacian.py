"""The discrete Laplacian as a transformer."""

from typing import Any, Self

import mne
import numpy as np
from numpy.typing import NDArray
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._inputs import Trials, electrode_positions, read_chunk, read_trials
from ..dsp.decoding import laplacian_weights
from ._base import TrialEstimator, find_flat


class Laplacian(TransformerMixin, TrialEstimator):
    """Subtract from each EEG channel the mean of its nearest neighbours.

    This removes the reference and much of the volume conduction, which would otherwise
    hold all phase differences near 0. It is the first step of Hamner et al. (2011).

    Parameters
    ----------
    info : instance of mne.Info
        Its EEG channels that are not marked bad are used. Without a montage, they are
        placed by name: ``"C3"``, ``"Fc5."``, ``"EEG Fp1-LE"`` and ``"T3"`` all work.

    Attributes
    ----------
    filters_ : array of shape (n_channels, n_channels)
        Row *i* holds the weights that make output channel *i*.
    info_ : instance of mne.Info
        The channels of the output.

    Notes
    -----
    Two electrodes are neighbours unless a third is clearly closer to both. On the 10-10
    grid these are the four in front, behind, left and right, and fewer at the rim.

    Examples
    --------
    >>> info = mne.create_info(["FCz", "C1", "Cz", "C2", "CPz"], 160.0, "eeg")
    >>> laplacian = rp.decoding.Laplacian(info).fit(np.arange(10.0).reshape(1, 5, 2))
    >>> laplacian.filters_[2]
    array([-0.25, -0.25,  1.  , -0.25, -0.25])
    """

    _bridges_gaps = True

    def __init__(self, info: mne.Info) -> None:
        self.info = info

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the neighbours of each channel.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times) | instance of mne.Epochs
            An array holds all the channels of ``info``, or only its good EEG channels.
        y : None
            Ignored.

        Returns
        -------
        self : instance of Laplacian
            The fitted transformer.
        """
        if not isinstance(self.info, mne.Info):
            raise TypeError(
                f"info must be an mne.Info, got {type(self.info).__name__}. Pass "
                "epochs.info."
            )
        picks = mne.pick_types(self.info, eeg=True, exclude="bads")
        if len(picks) < 2:
            raise ValueError(
                f"A Laplacian needs at least 2 good EEG channels, and info has "
                f"{len(picks)}. Check the channel types and info['bads']."
            )
        self._picks = picks
        self.info_ = mne.pick_info(self.info, picks, verbose="error")
        self.filters_ = laplacian_weights(electrode_positions(self.info_))
        trials = Trials(self._pick(self._read_data(X)), self.info_)
        find_flat(trials, "That distorts its neighbours: add it to info['bads'].")
        self._remember_channels(trials)
        return self

    def transform(self, X: Any) -> NDArray[np.float64]:
        """Filter trials, or a chunk of live data.

        Parameters
        ----------
        X : array of shape ([n_epochs,] n_channels, n_times) | instance of mne.Epochs
            The data. A NaN reaches only its own channel and that one's neighbours.

        Returns
        -------
        filtered : array of shape ([n_epochs,] n_channels, n_times)
            The channels of ``info_``, in the data's unit.
        """
        check_is_fitted(self)
        is_chunk = isinstance(X, np.ndarray) and X.ndim == 2
        data = self._pick(read_chunk(X, None) if is_chunk else self._read_data(X))
        finite = np.isfinite(data)
        if finite.all():
            return self.filters_ @ data
        filtered = self.filters_ @ np.where(finite, data, 0)
        filtered[np.abs(self.filters_) @ ~finite > 0] = np.nan
        return filtered

    def _read_data(self, X: Any) -> NDArray[np.float64]:
        return read_trials(X, ch_names=self.info_["ch_names"]).data

    def _pick(self, data: NDArray[np.float64]) -> NDArray[np.float64]:
        if data.shape[-2] == len(self._picks):
            return data
        if data.shape[-2] == self.info["nchan"]:
            return data[..., self._picks, :]
        raise ValueError(
            f"X has {data.shape[-2]} channels, but info has {self.info['nchan']}, of "
            f"which {len(self._picks)} are good EEG. Pass the info of these data."
        )
