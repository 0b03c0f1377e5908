"""Set-up shared by the tests and the docstring examples."""

import os

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

import mne_robustphase as rp

plt.switch_backend("Agg")


@pytest.fixture(autouse=True)
def _quiet_and_tidy(doctest_namespace):
    doctest_namespace.update(mne=mne, np=np, rp=rp)
    with mne.use_log_level("warning"):
        yield
    plt.close("all")


def pytest_sessionfinish(session):
    """Fail a run that skipped anything, where all the data should be there."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("ROBUSTPHASE_NO_SKIPS") and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
