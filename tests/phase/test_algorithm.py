"""The fast path against the papers' algorithms and against known sinusoids."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import mne_robustphase as rp
from mne_robustphase._engine.prototypes import prototype_roots
from mne_robustphase.dsp.filtering.ensemble import Ensemble
from tests.phase import literal
from tests.signals import angle_between, as_raw, noise

PROTOTYPES = ["moving_average", "elliptic", "butterworth", "chebyshev1", "chebyshev2"]
SINGLE = {"n_ensemble": 1, "perturbation": None}
SPREADS = ["analytic_spread", "envelope_spread", "phase_spread", "frequency_spread"]


def assert_matches(est, members, sfreq, inside):
    slow = {k: v[inside] for k, v in literal.summarise(members, sfreq).items()}
    fast = {name: getattr(est, name)[0, inside] for name in slow}
    scale = np.median(slow["envelope"])
    good = (
        (angle_between(fast["phase"], slow["phase"]) < 0.01)
        & (abs(fast["analytic"] - slow["analytic"]) < 0.002 * scale)
        & (abs(fast["envelope"] - slow["envelope"]) < 0.002 * scale)
        & np.isclose(fast["frequency"], slow["frequency"], rtol=0.005, atol=0.02)
    )
    assert good.mean() > 0.99
    notches = slow["envelope"] < np.quantile(slow["envelope"], 0.005)
    assert good[notches].mean() > 0.9
    for name in SPREADS:
        assert np.isclose(fast[name], slow[name], rtol=0.05, atol=0).mean() > 0.95, name


@pytest.mark.parametrize("sfreq", [160.0, 173.61, 1000.0])
def test_equals_sameni_algorithm_1(sfreq):
    raw = noise(n_channels=1, sfreq=sfreq, duration=60_000 / sfreq)
    drawn = Ensemble.draw(sfreq, None, 10.0, 2.0, n_members=100, limits=(0.01, 0.05, 0))
    members = [
        literal.moving_average_member(raw.get_data()[0], sfreq, center, width)
        for center, width in zip(
            drawn.centers[:, 0], drawn.bandwidths[:, 0], strict=True
        )
    ]
    inside = slice(round(2 * sfreq), -round(2 * sfreq))
    assert_matches(rp.compute_phase(raw, 10.0), np.array(members), sfreq, inside)


def test_equals_seraj_algorithm_1():
    sfreq, raw = 160.0, noise(n_channels=1, sfreq=160.0, duration=700.0)
    roots = prototype_roots("elliptic", 0.6, sfreq)
    drawn = Ensemble.draw(sfreq, roots, 7.0, 0.6, n_members=20, limits=(0, 0, 0.01))
    members = []
    for poles, angles in zip(*drawn.digital_roots(roots), strict=True):
        poles = np.concatenate([poles, poles[poles.imag != 0].conj()])
        zeros = np.concatenate([np.exp(1j * angles), np.exp(-1j * angles), [-1]])
        assert len(poles) == len(zeros) == 7
        members.append(
            literal.recursive_member(raw.get_data()[0], sfreq, 7.0, zeros, poles)
        )
    est = rp.compute_phase(
        raw,
        7.0,
        bandwidth=0.6,
        prototype="elliptic",
        perturbation=rp.Perturbation(center=0, bandwidth=0, pole_zero=0.01),
        n_ensemble=20,
    )
    assert_matches(est, np.array(members), sfreq, slice(16_000, -16_000))


@pytest.mark.parametrize("prototype", PROTOTYPES)
@pytest.mark.parametrize("extra", [{}, {"dither": 1e-7}, {"pole_zero": 0.03}], ids=str)
def test_summaries_are_those_of_the_members(prototype, extra):
    est = rp.compute_phase(
        noise(n_channels=1, sfreq=100.0, duration=200.0),
        prototype=prototype,
        perturbation=rp.Perturbation(**extra),
        n_ensemble=30,
        keep_members=True,
    )
    assert_matches(est, est.members[:, 0], 100.0, slice(100, -100))


def test_dither_has_the_effect_of_noise_added_to_the_input():
    raw, dither = noise(n_channels=1), 1e-6
    only_dither = rp.Perturbation(center=0, bandwidth=0, dither=dither)
    est = rp.compute_phase(raw, perturbation=only_dither)
    dithered = raw.get_data() + np.random.default_rng(0).normal(
        0, dither, (100, raw.n_times)
    )
    members = np.array(
        [literal.moving_average_member(x, 250.0, 10.0, 2.0) for x in dithered]
    )
    slow = literal.summarise(members, 250.0)
    for name in SPREADS:
        assert_allclose(
            np.median(getattr(est, name)), np.nanmedian(slow[name]), rtol=0.05
        )


def test_one_moving_average_is_six_boxcars():
    raw, length = noise(n_channels=1), 47
    offsets, response = signal.freqz(np.ones(length) / length, worN=2**16, fs=250.0)
    width = 2 * np.interp(-(0.5**0.5), -(abs(response[:2000]) ** 6), offsets[:2000])
    carrier = np.exp(2j * np.pi * 20 * raw.times)
    slow = 2 * raw.get_data()[0] / carrier
    for _ in range(6):
        slow = np.convolve(slow, np.ones(length) / length, "same")
    est = rp.compute_phase(raw, 20.0, bandwidth=width, **SINGLE)
    assert (
        abs(est.analytic[0] - slow * carrier)[200:-200].max() < 1e-4 * abs(slow).mean()
    )
    assert not est.phase_spread.any()


@pytest.mark.parametrize(
    ("prototype", "design"),
    [
        (
            rp.Elliptic(transition=1.0),
            lambda: signal.iirdesign(1, 2, 0.1, 70, output="zpk", fs=250),
        ),
        (
            rp.Chebyshev1(order=4, ripple=1.0),
            lambda: signal.cheby1(4, 1, 1, output="zpk", fs=250),
        ),
    ],
)
def test_one_recursive_filter_equals_scipy(prototype, design):
    raw = noise(n_channels=1, duration=200.0)
    slow = literal.recursive_member(raw.get_data()[0], 250.0, 10.0, *design()[:2])
    fast = rp.compute_phase(raw, prototype=prototype, **SINGLE).analytic[0]
    assert abs(fast - slow)[12_000:-12_000].max() < 1e-4 * abs(slow).mean()


@pytest.mark.parametrize(
    ("prototype", "edge_gain"),
    [
        ("moving_average", 0.7071),
        ("butterworth", 0.7071),
        ("chebyshev2", 0.7071),
        ("chebyshev1", 0.9772),
    ],
)
def test_bandwidth_lies_between_the_stated_edges(prototype, edge_gain):
    times = np.arange(20_000) / 173.61
    raw = as_raw(np.cos(2 * np.pi * np.outer([10.5, 12, 13.5], times)), 173.61)
    est = rp.compute_phase(raw, 12.0, bandwidth=3.0, prototype=prototype, **SINGLE)
    assert_allclose(est.envelope[:, 10_000], [edge_gain, 1, edge_gain], atol=1e-3)


@pytest.mark.parametrize("prototype", PROTOTYPES)
@pytest.mark.parametrize(
    ("freq", "sfreq"), [(10.0, 173.61), (2.0, 100.0), (46.0, 100.0)]
)
def test_valid_phase_of_a_cosine_is_right_up_to_the_edges(prototype, freq, sfreq):
    rng = np.random.default_rng(0)
    times = np.arange(11987) / sfreq
    rhythms = freq + np.linspace(-0.9, 0.9, 13)[:, np.newaxis]
    truth = 2 * np.pi * rhythms * times + rng.uniform(-np.pi, np.pi, (13, 1))
    offset_and_drift = 1e3 + 5 * times
    est = rp.compute_phase(
        as_raw(np.cos(truth) + offset_and_drift, sfreq), freq, prototype=prototype
    )
    assert est.valid.mean() > 0.3
    assert np.isfinite(est.phase).all()
    assert angle_between(est.phase, truth)[est.valid].max() < 0.02
    assert_allclose(est.frequency[:, 5000], rhythms[:, 0], atol=0.01)


@pytest.mark.parametrize("sfreq", [160.0, 1000.0])
def test_moved_roots_keep_the_filter_stable_and_its_centre_gain(sfreq):
    roots = prototype_roots("elliptic", 0.6, sfreq)
    drawn = Ensemble.draw(sfreq, roots, 7.0, 0.6, n_members=200, limits=(0, 0, 0.08))
    assert abs(drawn.digital_roots(roots)[0]).max() < 1
    gains = drawn.gain(np.array([7.0, 7.25]))
    assert_allclose(gains[:, 0], 1.0)
    assert gains[:, 1].std() > 0.01
