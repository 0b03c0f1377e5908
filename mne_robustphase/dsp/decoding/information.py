"""The mutual information by which BCI Competition II ranked its entries."""

import numpy as np
from numpy.typing import NDArray


def competition_information(outputs: NDArray, is_second: NDArray[np.bool_]) -> NDArray:
    """Return ½ log₂(1 + SNR) in bits, over the first axis of signed outputs.

    The SNR is the squared half-distance between the two classes' mean outputs, over the
    variance of the outputs once those of the first class have changed sign.
    """
    first, second = outputs[~is_second], outputs[is_second]
    signal = ((second.mean(axis=0) - first.mean(axis=0)) / 2) ** 2
    noise = np.concatenate([-first, second]).var(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log2(1 + np.where(signal > 0, signal / noise, 0)) / 2
