import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

from mne_robustphase import phase

MODEL = {"amplitude": 4.5, "background": 2.5}


def test_the_densities_are_the_papers():
    envelope, error = (
        np.linspace(0.01, 14, 700)[:, np.newaxis],
        np.linspace(-np.pi, np.pi, 501),
    )
    eq19 = (
        envelope
        / (5 * np.pi)
        * np.exp(-(envelope**2 + 4.5**2 - 9 * envelope * np.cos(error)) / 5)
    )
    assert_allclose(phase.joint_density(envelope, error, **MODEL), eq19)
    assert_allclose(
        phase.envelope_density(envelope[:, 0], **MODEL), np.trapezoid(eq19, error)
    )
    along = 4.5 / np.sqrt(5) * np.cos(error)
    eq22 = np.exp(-(4.5**2) / 5) * (1 + np.sqrt(np.pi) * along * special.erfcx(-along))
    assert_allclose(phase.phase_error_density(error, **MODEL), eq22 / (2 * np.pi))
    assert_allclose(np.trapezoid(eq19, envelope, axis=0), eq22 / (2 * np.pi), atol=1e-5)


def test_background_alone_is_rayleigh_and_uniform():
    assert_allclose(phase.envelope_density(3.0, background=4.0), 0.75 * np.exp(-9 / 8))
    assert_allclose(phase.phase_error_density([-3.0, 0.0]), 1 / (2 * np.pi))


def test_a_strong_rhythm_does_not_overflow():
    total, _ = integrate.quad(
        lambda e: phase.phase_error_density(e, amplitude=300.0), -0.1, 0.1
    )
    assert_allclose(total, 1.0)


@pytest.mark.parametrize("p_false_alarm", [0.1, 1e-3])
def test_detection_agrees_with_random_draws(p_false_alarm):
    snr = phase.required_snr(0.8, p_false_alarm=p_false_alarm)
    draws = np.sqrt(2 * snr) + np.random.default_rng(0).normal(size=200_000).view(
        complex
    )
    assert_allclose(
        np.mean(abs(draws) > np.sqrt(-2 * np.log(p_false_alarm))), 0.8, atol=0.005
    )
    assert_allclose(
        phase.detection_probability(0.0, p_false_alarm=p_false_alarm), p_false_alarm
    )


def test_decibels_are_refused():
    with pytest.raises(ValueError, match="not in dB"):
        phase.detection_probability(-3.0)
