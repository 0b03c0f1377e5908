import numpy as np
import pytest

from mne_robustphase.dsp.spikes import retention


@pytest.mark.parametrize("block", [7, 100, 2**20])
def test_the_tally_counts_what_literal_windows_keep(block, monkeypatch):
    monkeypatch.setattr(retention, "_BLOCK", block)
    score = np.random.default_rng(0).integers(0, 300, 1000).astype(float)
    tally = retention.Retention.from_score(score, 10)

    def kept(threshold):
        return np.count_nonzero(np.convolve(score > threshold, np.ones(21), "same"))

    thresholds = np.array([-1, 250, 290.5, 297, 299])
    assert tally.n_kept(thresholds).tolist() == [kept(t) for t in thresholds]
    threshold = tally.threshold_for(0.3)
    assert kept(threshold) <= 300 < kept(threshold - 0.5)


def test_equation_8_weights_each_recording_by_its_time_per_mark():
    # Weights 100/10 and 60/2; the third recording has no marks.
    result = retention.weighted_sensitivity([9, 1, 0], [10, 2, 0], [100, 60, 500])
    assert result == pytest.approx((10 * 0.9 + 30 * 0.5) / 40)
