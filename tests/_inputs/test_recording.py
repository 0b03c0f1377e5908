import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_robustphase._inputs.recording import Recording
from tests.signals import as_raw


@pytest.mark.parametrize("seed", range(10))
def test_spans_cover_exactly_the_clean_samples(seed, set_chunk_size):
    rng = np.random.default_rng(seed)
    set_chunk_size(int(rng.integers(30, 900)))
    data = rng.normal(size=(3, 500))
    data[rng.integers(3, size=5), rng.integers(500, size=5)] = np.nan
    clean, raw = (
        np.isfinite(data),
        as_raw(data, 100.0, first_samp=int(rng.integers(999))),
    )
    for start, length, row in rng.integers([450, 40, 4], size=(6, 3)):
        clean[slice(None) if row == 3 else row, start : start + length] = False
        names = [raw.ch_names[row : row + 1]]
        raw.annotations.append(raw.first_time + start / 100, length / 100, "Bad", names)
    recording, seen = Recording(raw), np.zeros(data.shape, int)
    with pytest.warns(RuntimeWarning, match="NaN"):
        chunks = list(recording.chunks("test", halo=10))
    for chunk in chunks:
        for span in chunk.spans:
            start, stop = chunk.overlap(span)
            seen[span.rows, start:stop] += 1
            whole = np.pad(
                data[span.rows, span.start : span.stop],
                [(0, 0), (6, 6)],
                "reflect",
                reflect_type="odd",
            )
            whole = np.pad(whole, [(0, 0), (4, 4)], "edge")
            expected = whole[:, start - span.start : stop - span.start + 20]
            assert_allclose(
                chunk.read(span, start - 10, stop + 10, reflect=6), expected, atol=1e-12
            )
    assert_array_equal(seen, clean)


def test_only_a_boundary_is_a_join():
    raw = as_raw(np.sin(np.arange(1000.0)), 100.0)
    raw.set_annotations(
        mne.Annotations([2, 5], 0, ["edge of seizure", "EDGE boundary"])
    )
    assert Recording(raw).takes == [range(500), range(500, 1000)]


def test_several_chunks_show_a_progress_bar(set_chunk_size, capsys):
    set_chunk_size(100)
    with mne.use_log_level("info"):
        list(Recording(as_raw(np.sin(np.arange(1000.0)))).chunks("My task"))
    assert "My task" in capsys.readouterr().err
