"""The loops of the docs, fed by real LSL streams.

An LSL outlet listens on every address, so these run only where loopback is the sole
network: ``unshare -rn sh -c 'ip link set lo up && python -m pytest'``.
"""

import re
import runpy
import socket
import sys
import textwrap
import time
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose

import mne_robustphase as rp
from tests.signals import angle_between, as_raw

ROOT = Path(__file__).parents[2]
TUTORIAL = ROOT / "tutorials" / "plot_11_closed_loop.py"

isolated = pytest.mark.skipif(
    [name for _, name in socket.if_nameindex()] != ["lo"],
    reason="needs a network namespace with nothing but loopback",
)


class Enough(Exception):
    """Ends a loop that would run for ever."""


def run_documented_loop(page, raw, **names):
    """Play a recording, and run the page's LSL example until it raises Enough."""
    player = pytest.importorskip("mne_lsl.player")
    text = (ROOT / "doc" / page).read_text(encoding="utf-8")
    examples = re.findall(r"::\n((?:\n| {4}.*\n)+)", text)
    (code,) = [example for example in examples if "StreamLSL(" in example]
    deadline, sleep = time.monotonic() + 60, time.sleep

    def sleep_until_the_deadline(seconds):
        if time.monotonic() > deadline:
            raise TimeoutError(f"The loop of {page} gave too few results.")
        sleep(seconds)

    names |= {"rp": rp, "np": np, "mne": mne}
    with player.PlayerLSL(raw, 5, name="my-amplifier", annotations=False):
        try:
            with pytest.MonkeyPatch.context() as patch, pytest.raises(Enough):
                patch.setattr(time, "sleep", sleep_until_the_deadline)
                exec(textwrap.dedent(code), names)
        finally:
            if "source" in names:
                names["source"].disconnect()
    return names


@isolated
def test_the_documented_loop_stimulates_at_the_trough():
    # The second channel is a clock, so that a command can be placed in the recording.
    times = np.arange(15000) / 250
    hiss = np.random.default_rng(0).normal(0, 0.1, len(times))
    raw = as_raw([np.cos(2 * np.pi * 10 * times) + hiss, times])
    raw.rename_channels({"E0": "C3", "E1": "clock"})
    commands = []

    def stimulate_after(wait):
        source = sys._getframe(1).f_globals["source"]
        commands.append(source.get_data(picks="clock")[0][0, -1] + wait)
        if len(commands) == 2:
            raise Enough

    names = run_documented_loop("closed_loop.rst", raw, stimulate_after=stimulate_after)
    arrivals = np.array(commands) + names["trigger"].forecaster.ahead
    assert angle_between(2 * np.pi * 10 * arrivals, np.pi).max() < 0.3


@isolated
def test_the_documented_loop_decodes(eegbci):
    channels = [row + column for row in ("FC", "C", "CP") for column in "31z24"]
    raw = eegbci(7, [4]).pick(channels).load_data()
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    epochs = mne.Epochs(raw, events, tmin=0.5, tmax=4.0, baseline=None, preload=True)
    printed = []

    def collect(posteriors):
        printed.append(posteriors)
        if np.isfinite(printed).all(axis=1).sum() == 20:
            raise Enough

    run_documented_loop("decoding.rst", raw, epochs=epochs, print=collect)
    assert_allclose(np.sum(printed[-20:], axis=1), 1.0)
    assert np.ptp(printed[-20:], axis=0).min() > 0


@isolated
def test_the_tutorial_forecasts_the_same_through_a_stream(eegbci):
    pytest.importorskip("mne_lsl")
    eegbci(1, [2])
    names = runpy.run_path(str(TUTORIAL))
    received, recorded = np.hstack(names["received"]), names["data"]
    start = abs(sliding_window_view(recorded[0], 50) - received[0, :50]).sum(1).argmin()
    assert names["chunks"].__name__ == "chunks_from_lsl"
    assert_allclose(received, recorded[:, start : start + received.shape[1]], atol=1e-9)
    forecaster = rp.realtime.PhaseForecaster(160.0, ahead=0.02).fit(
        names["calibration"]
    )
    forecaster.reset()
    last = names["trigger"].forecast.analytic[0, -1]
    assert_allclose(last, forecaster.push(received).analytic[0, -1])


def test_the_tutorial_opens_no_stream_on_a_network(eegbci, monkeypatch):
    eegbci(1, [2])
    monkeypatch.setattr(socket, "if_nameindex", lambda: [(1, "lo"), (2, "eth0")])
    for module in ("mne_lsl", "mne_lsl.player", "mne_lsl.stream"):
        monkeypatch.setitem(sys.modules, module, None)  # importing it would fail
    names = runpy.run_path(str(TUTORIAL))
    assert names["chunks"].__name__ == "chunks_from_memory"
    assert names["trigger"].forecast.valid.all()
