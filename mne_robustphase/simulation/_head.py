"""How sources in and round a spherical head appear on a recording's channels."""

from functools import cache, lru_cache

import mne
import numpy as np
from numpy.typing import NDArray

from .._inputs import electrode_positions, name_some, recording_sites, scalp_pair

# The middle of a sphere through the 10-20 sites, in head coordinates.
_CENTER = np.array([0.0, 0.017, 0.04])
_SCALP_RADIUS, _CORTEX_RADIUS, _N_DIPOLES = 0.09, 0.07, 400
_EYES = np.array([[-0.33, 0.9, -0.3], [0.33, 0.9, -0.3]])
_FEWEST_CHANNELS = 3

# The half-width of the patch of cortex that fires, in degrees.
_PATCH_DEGREES = {
    "focal": (8.0, 25.0),
    "regional": (25.0, 55.0),
    "bifrontal": (20.0, 40.0),
    "generalized": (55.0, 80.0),
}
FIELDS = tuple(_PATCH_DEGREES)


class Head:
    """The scalp channels among ``picks``, as ``rows``, and the fields that they see.

    A field has a value for each row: against the average of the electrodes, or the
    difference of two for a bipolar channel.
    """

    def __init__(self, info: mne.Info, picks: NDArray[np.intp]) -> None:
        electrodes = _find_electrodes(info, picks)
        self.rows = list(electrodes)
        self._positions, which = np.unique(
            np.vstack(list(electrodes.values())), axis=0, return_inverse=True
        )
        self._directions = _unit(self._positions - _CENTER)
        count, used = len(self._positions), iter(which.ravel())
        self._montage = np.zeros((len(self.rows), count))
        self.is_bipolar = any(len(own) == 2 for own in electrodes.values())
        for weights, own in zip(self._montage, electrodes.values(), strict=True):
            weights[next(used)] = 1.0
            weights[next(used) if len(own) == 2 else slice(None)] -= (
                1.0 if len(own) == 2 else 1.0 / count
            )

    def _gains(self) -> NDArray[np.float64]:
        return _lead_field(tuple(map(tuple, self._directions)))

    def patch(
        self, middle: NDArray, degrees: float, tilt: NDArray | float = 0.0
    ) -> NDArray[np.float64]:
        """Return the field of a surface-negative patch of cortex.

        ``tilt`` is added to each dipole's direction, as for the wall of a sulcus.
        """
        cortex = _cortex()
        angles = np.degrees(np.arccos((cortex @ _unit(middle)).clip(-1, 1)))
        moments = (tilt - cortex) * np.exp2(-((angles / degrees) ** 2))[:, np.newaxis]
        return self._montage @ (self._gains() @ moments.ravel())

    def discharge(self, field: str, rng: np.random.Generator) -> NDArray[np.float64]:
        """Draw the field of a discharge of one of the ``FIELDS``."""
        degrees = rng.uniform(*_PATCH_DEGREES[field])
        tilt = 0.35 * rng.standard_normal(3)
        if field == "bifrontal":
            middle = np.array([0.45, 0.85, rng.uniform(0.15, 0.7)])
            left = self.patch(middle * [-1, 1, 1], degrees)
            return left * rng.uniform(0.8, 1.25) + self.patch(middle, degrees)
        if field == "generalized":
            return self.patch(np.array([0.0, 0.6, 0.8]) + tilt / 3, degrees)
        near = rng.choice(self._directions) + 0.15 * rng.standard_normal(3)
        return self.patch(near, degrees, tilt)

    def cortical_noise(self, sources: NDArray[np.float64]) -> NDArray[np.float64]:
        """Mix a row of noise for each channel as dipoles all over the cortex would."""
        gains = self._montage @ self._gains()
        covariance = gains @ gains.T
        covariance /= covariance.diagonal().mean()
        # Each electrode adds a little noise of its own.
        return np.linalg.cholesky(covariance + 0.05 * np.eye(len(gains))) @ sources

    def blink(self) -> NDArray[np.float64]:
        """Return the field of both eyes, which lie outside the model's skull."""
        distances = np.linalg.norm(self._directions[:, np.newaxis] - _EYES, axis=2)
        return self._montage @ np.exp(-distances / 0.45).sum(axis=1)

    def heart(self) -> NDArray[np.float64]:
        """Return the field of an R wave: positive low on the left, and behind."""
        return self._montage @ (self._directions @ [-0.8, -0.5, -0.3])

    def jaw(self) -> NDArray[np.float64]:
        """Return how much of the temporal muscles' activity each channel has."""
        return np.abs(self._montage) @ self._directions[:, 0] ** 4

    def electrode(self, rng: np.random.Generator) -> NDArray[np.float64]:
        """Draw the field of one electrode, which reaches only its own channels."""
        return self._montage[:, rng.integers(len(self._positions))].round()


def _find_electrodes(info: mne.Info, picks: NDArray[np.intp]) -> dict[int, NDArray]:
    """Return the position of each scalp channel, or the two of a bipolar one."""
    rows = [int(row) for row in picks if mne.channel_type(info, row) == "eeg"]
    names = [info["ch_names"][row] for row in rows]
    named, placed = {}, {}
    for row, name, site in zip(rows, names, recording_sites(names), strict=True):
        if sites := (site,) if site else scalp_pair(name):
            named[row] = np.array([_site_position(each) for each in sites])
        position = info["chs"][row]["loc"][np.newaxis, :3]
        if np.isfinite(position).all() and position.any():
            placed[row] = position
    electrodes = placed if len(placed) > len(named) else named
    if len(electrodes) < _FEWEST_CHANNELS:
        raise ValueError(
            f"A field needs {_FEWEST_CHANNELS} EEG channels with positions or 10-05 "
            f"names, and background has {len(electrodes)} among "
            f"{name_some(info['ch_names'])}. Call set_montage on it."
        )
    return electrodes


@cache
def _site_position(site: str) -> NDArray[np.float64]:
    return electrode_positions(mne.create_info([site], 1.0, "eeg"))[0]


def _unit(vectors: NDArray) -> NDArray[np.float64]:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@cache
def _cortex() -> NDArray[np.float64]:
    """Return directions spread evenly, on a spiral, over all but the head's base."""
    heights = np.linspace(-0.5, 1.0, _N_DIPOLES, endpoint=False)
    around = np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(_N_DIPOLES))
    around *= np.sqrt(1 - heights**2)
    return np.column_stack([around.real, around.imag, heights])


@cache
def _sphere() -> mne.bem.ConductorModel:
    return mne.make_sphere_model((0.0, 0.0, 0.0), _SCALP_RADIUS, verbose="error")


@lru_cache(maxsize=4)
def _lead_field(directions: tuple[tuple[float, ...], ...]) -> NDArray[np.float64]:
    """Return the potentials of three dipoles at each point of the cortex."""
    info = mne.create_info(len(directions), 1.0, "eeg")
    scalp = _SCALP_RADIUS * np.array(directions)
    positions = dict(zip(info["ch_names"], scalp, strict=True))
    with mne.use_log_level("error"):
        info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))
        points = {"rr": _CORTEX_RADIUS * _cortex(), "nn": _cortex()}
        space = mne.setup_volume_source_space(pos=points)
        forward = mne.make_forward_solution(info, None, space, _sphere(), meg=False)
    return np.array(forward["sol"]["data"], dtype=np.float64)
