import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from mne_robustphase.dsp.decoding import distributions as ours

FAMILIES = {
    "cauchy": (
        ours.fit_wrapped_cauchy,
        ours.log_wrapped_cauchy,
        lambda x, mu, rho: stats.wrapcauchy.logpdf((x - mu) % (2 * np.pi), rho),
        lambda mu, rho, **draw: stats.wrapcauchy.rvs(rho, **draw) + mu,
    ),
    "rice": (
        ours.fit_rice,
        ours.log_rice,
        lambda x, nu, sigma: stats.rice.logpdf(x, abs(nu) / sigma, scale=sigma),
        lambda nu, sigma, **draw: stats.rice.rvs(nu / sigma, scale=sigma, **draw),
    ),
    "beta": (ours.fit_beta, ours.log_beta, stats.beta.logpdf, stats.beta.rvs),
}


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        *[("cauchy", truth) for truth in [(3.0, 0.1), (-1.0, 0.6), (0.5, 0.98)]],
        *[("rice", truth) for truth in [(0.01, 1.0), (1.5, 1.0), (20.0, 2.0)]],
        *[("beta", truth) for truth in [(0.6, 0.7), (2.0, 5.0), (200.0, 1.5)]],
    ],
)
def test_no_parameters_are_likelier_by_scipys_densities(family, truth):
    fit, log_density, reference, draw = FAMILIES[family]
    x = draw(*truth, size=2000, random_state=0)
    found = fit(np.append(x, [np.nan] * 50)[np.newaxis])[:, 0]
    assert_allclose(log_density(x, *found), reference(x, *found), atol=1e-8)
    best = optimize.minimize(
        lambda p: np.nan_to_num(-reference(x, *p).sum(), nan=1e12),
        truth,
        method="Nelder-Mead",
    )
    assert reference(x, *found).sum() == pytest.approx(-best.fun, abs=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("value", [0.3, 1.0])
def test_identical_values_give_a_finite_peak(family, value):
    fit, log_density, *_ = FAMILIES[family]
    here, elsewhere = log_density(np.array([value, 0.6]), *fit(np.full((1, 50), value)))
    assert np.isfinite([here, elsewhere]).all()
    assert here > 0 > elsewhere
