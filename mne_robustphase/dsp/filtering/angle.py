"""The angle of single-precision points, from arithmetic alone.

NumPy's ``arctan2`` works on whole vectors only where the processor has AVX-512.
Elsewhere it takes several times as long as this.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

TINY = 1e-30  # against signals of order 1
# In single precision π itself is rounded up.
JUST_UNDER_PI = np.nextafter(np.float32(np.pi), np.float32(0))
# arctan(t) / t as a polynomial in t², highest power first. It errs by less than 1e-7.
_SERIES = (
    Chebyshev.interpolate(lambda u: np.arctan(u**0.5) / u**0.5, 8, domain=(0, 1))
    .convert(kind=Polynomial)
    .coef[::-1]
    .astype(np.float32)
)


def angle(real: NDArray[np.float32], imag: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return ``arctan2(imag, real)`` to within 5e-7, and never beyond ±π."""
    across, up = abs(real), abs(imag)
    across += TINY
    # Mirrored into the first quadrant, this is the tangent of the angle less 45°.
    tangent = up - across
    tangent /= np.add(up, across, out=up)
    square = np.square(tangent, out=up)
    result = np.multiply(square, _SERIES[0], out=across)
    for coefficient in _SERIES[1:-1]:
        result += coefficient
        result *= square
    result += _SERIES[-1]
    result *= tangent
    np.subtract(np.float32(np.pi / 4), result, out=result)
    np.copysign(result, real, out=result)
    np.subtract(np.float32(np.pi / 2), result, out=result)
    np.minimum(result, JUST_UNDER_PI, out=result)
    return np.copysign(result, imag, out=result)
