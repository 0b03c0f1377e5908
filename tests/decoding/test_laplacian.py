import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.motor_imagery import CHANNELS
from mne_robustphase.decoding import Laplacian


def fitted(names, bads=(), positions=None):
    info = mne.create_info(names, 128.0, "eeg")
    info["bads"] = list(bads)
    if positions is not None:
        sites = dict(zip(names, positions, strict=True))
        info.set_montage(mne.channels.make_dig_montage(sites, coord_frame="head"))
    return Laplacian(info).fit(np.random.default_rng(0).random((2, len(names), 8)))


def neighbors(laplacian, name):
    names = np.array(laplacian.info_.ch_names)
    return set(names[laplacian.filters_[names == name][0] < 0])


def test_the_papers_montage_gives_orthogonal_neighbours():
    laplacian = fitted(CHANNELS)
    assert neighbors(laplacian, "Cz") == {"FCz", "C1", "C2", "CPz"}
    assert neighbors(laplacian, "C3") == {"FC3", "C1", "CP3"}
    assert neighbors(laplacian, "CP4") == {"C4", "CP2"}
    assert neighbors(laplacian, "Fz") == {"FCz"}
    assert_allclose(laplacian.filters_.sum(axis=1), 0, atol=1e-15)


def test_a_grid_gives_the_five_point_stencil():
    x, y = np.mgrid[:5, :5].reshape(2, -1)
    positions = 0.02 * np.column_stack([x, y, np.ones(25)])
    laplacian = fitted([f"E{index}" for index in range(25)], positions=positions)
    filtered = laplacian.transform((3.0 * x**2 + y**2 + 7 * x)[:, None]).reshape(5, 5)
    assert_allclose(filtered[1:-1, 1:-1], -(6 + 2) / 4)


def test_decorated_and_old_names_are_placed():
    plain = fitted(["FC5", "Fp1", "T7", "C3", "Cz", "P7"])
    clinical = fitted(["Fc5.", "EEG Fp1-LE", "T3", "EEG C3-REF", "CZ-A1", "T5"])
    assert_array_equal(clinical.filters_, plain.filters_)


def test_a_bad_channel_is_left_out():
    laplacian = fitted(["C3", "C1", "Cz", "C2"], bads=["C1"])
    assert neighbors(laplacian, "C3") == {"Cz"}
    assert_allclose(
        laplacian.transform(np.array([[1, np.nan, 4, 9]]).T), [[-3], [-1], [5]]
    )


def test_a_nan_reaches_only_the_neighbours():
    chunk = np.ones((4, 3))
    chunk[0, 1] = np.nan
    filtered = fitted(["C3", "C1", "Cz", "C2"]).transform(chunk)
    assert_array_equal(np.argwhere(np.isnan(filtered)), [[0, 1], [1, 1]])


@pytest.mark.parametrize(
    ("names", "match"),
    [
        (["C3", "Fp1-F7"], "10-05 system: Fp1-F7"),
        (["T3", "T7", "Cz"], "share a position: T3, T7"),
        (["Cz"], "at least 2 good EEG channels"),
    ],
)
def test_what_cannot_be_placed_is_named(names, match):
    with pytest.raises(ValueError, match=match):
        fitted(names)
