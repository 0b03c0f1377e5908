"""The best linear forecast of a band's analytic signal, given a spectrum.

It is one complex FIR filter (Smetanin et al. 2020), found from the Wiener equations.
The same spectrum tells how wrong it will be, also when samples are missing.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from .design import ForecastDesign

# White noise this far below the band's power keeps the filter from relying on
# frequencies that happen to be empty.
_FLOOR = 1e-3
_REVISION_CYCLES = 0.3


class WienerFilter:
    """The filters that suit one spectrum, and the power expected of their outputs.

    Attributes
    ----------
    weights : complex array of shape (n_taps, 3)
        The newest tap comes first. The columns give the forecast; its *revision*, which
        is how much the newest samples changed it; and the forecast of the analytic
        signal with each frequency weighted by its value in Hz.
    error : float
        The variance of the forecast's error.
    powers : array of shape (2,)
        The mean power of the forecast and of the revision.
    """

    def __init__(self, design: ForecastDesign, power: NDArray[np.float64]) -> None:
        self._design, self._power = design, power
        n_taps, size, target = design.n_taps, design.size, design.target
        lag = design.taps_in(_REVISION_CYCLES)
        in_band = abs(target) ** 2
        total = power @ in_band / size
        self._floor = _FLOOR * total * size / in_band.sum()
        self._covariance = fft.irfft(power, size)[: 2 * n_taps + 1]
        shared = power * target
        cross, turning = fft.ifft([shared, shared * design.freqs], size)
        wanted = np.column_stack(
            [cross[:n_taps], cross[lag : lag + n_taps], turning[:n_taps]]
        )
        matrix = linalg.toeplitz(self._covariance[:n_taps])
        matrix.flat[:: n_taps + 1] += self._floor
        self._factor = linalg.cho_factor(matrix.T, overwrite_a=True, check_finite=False)
        self.weights = np.ascontiguousarray(self._solve(wanted.view(float))).view(
            complex
        )
        earlier = self.weights[:, 1].copy()
        self.weights[:, 1] = self.weights[:, 0]
        self.weights[lag:, 1] -= earlier[:-lag]
        gains = fft.fft(self.weights[:, :2].T, size)
        half = len(power)
        # The weights are complex, so negative frequencies have gains of their own.
        mirrored = abs(gains[:, : -half - 1 : -1]) ** 2
        self._power_gains = abs(gains[:, :half]) ** 2
        self._power_gains[:, 1:-1] += mirrored[:, : half - 2]
        self.powers = self._power_gains @ power / size
        explained = (self.weights[:, 0] @ wanted[:, 0].conj()).real
        self.error = max(total - 2 * explained + self.powers[0], 1e-9 * total)
        self._gap_errors: dict[tuple[int | None, bool], NDArray[np.float64]] = {}

    def passed(self, power: NDArray[np.float64]) -> float:
        """Return the mean power of the forecast for an input of another spectrum."""
        return float(self._power_gains[0] @ power / self._design.size)

    def continuation(self, taps: NDArray[np.float64]) -> NDArray[np.float64]:
        """Predict the cleaned input at 0 to ``n_taps`` taps after the newest."""
        design = self._design
        cross = fft.irfft(self._power / design.smoothing_gain, design.size)
        return np.correlate(cross[: 2 * design.n_taps], self._solve(taps))

    def gap_error(self, length: int | None, levelled: bool) -> NDArray[np.float64]:
        """Return the variance that a gap adds to the forecast and to the revision.

        The gap is ``length`` taps of ``continuation``, or with None a whole filter of
        zeros. If ``levelled``, the input after it was shifted to start where the
        filling ends. The result has a row for each tap from the gap's start.
        """
        if (length, levelled) not in self._gap_errors:
            self._gap_errors[length, levelled] = self._gap_error(length, levelled)
        return self._gap_errors[length, levelled]

    def _gap_error(self, length: int | None, levelled: bool) -> NDArray[np.float64]:
        n_taps, lags = self._design.n_taps, self._covariance
        n_wrong = (n_taps if length is None else length) + levelled
        wrong = linalg.toeplitz(lags[:n_wrong])
        if length is not None:
            known = linalg.hankel(lags[1 : n_taps + 1], lags[n_taps : n_taps + n_wrong])
            wrong -= known.T @ self._solve(known)
        error = np.zeros((n_wrong + n_taps - 1, 2))
        for column, weights in enumerate(self.weights.T[:2]):
            effect = linalg.convolution_matrix(weights, n_wrong)
            if levelled:
                lasting = np.convolve(weights, self._design.step_response)
                effect[n_wrong - 1 :, -1] = lasting[:n_taps]
            for part in (effect.real, effect.imag):
                error[:, column] += np.sum(part.copy() @ wrong * part, axis=1)
        return np.maximum(error, 0.0)

    def _solve(self, values: NDArray) -> NDArray:
        return linalg.cho_solve(self._factor, values, check_finite=False)
