"""
How do I stimulate at a chosen phase?
=====================================

To give a pulse at the trough of a rhythm, you need its phase *now*. The usual phase is
only known a few hundred milliseconds later, because its filter needs the samples that
follow. Here we forecast it, decide when to fire, check what we would have hit, and
finally run on a live stream. :doc:`/closed_loop` has the details.
"""

# %%
# Forecast the phase
# ------------------
# We take a minute of alpha rhythm from a person with closed eyes, unfiltered, as an
# amplifier would send it. The forecaster learns its spectrum from the first ten
# seconds, and then takes the rest. It makes no difference whether that comes all at
# once or sample by sample.

import importlib.util
import socket
import time

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_robustphase as rp
from mne_robustphase.realtime import PhaseForecaster, PhaseTrigger

mne.set_log_level("warning")
raw = rp.datasets.load_eegbci(1, runs=2).pick("O1").crop(0, 60).load_data()
sfreq, first = raw.info["sfreq"], 1600
calibration, data = np.split(raw.get_data(), [first], axis=1)
times = raw.times[first:]

forecaster = PhaseForecaster(sfreq, freq=10.0, bandwidth=4.0).fit(calibration)
now = forecaster.push(data)

# %%
# Since this is a recording, we can compare the forecast with the phase that is found
# afterwards, the *offline* phase. The error bar is meant to hold it 95% of the time.

offline = rp.compute_phase(raw, 10.0, bandwidth=4.0).phase[:, first:]


def error_of(forecast):
    return np.angle(np.exp(1j * (forecast.phase - offline)), deg=True)[0]


held = abs(error_of(now)) <= np.rad2deg(now.phase_interval(0.95)[0])
print(f"Mean error {abs(error_of(now)).mean():.0f}°, held {held.mean():.0%}")

# %%
# Bridge a pulse
# --------------
# A TMS pulse leaves an artefact far larger than the EEG. We plant one at 31 s, and tell
# the forecaster beforehand to ignore 100 ms there. It runs on through the gap, with a
# wider error bar. The bar also widens by itself whenever the rhythm fades.

pulsed = data + 1e-3 * ((times >= 31) & (times < 31.02))
forecaster.fit(calibration)
forecaster.blank(0.1, start=31 - times[0])
bridged = forecaster.push(pulsed)
width = np.rad2deg(bridged.phase_interval(0.95)[0])

fig, (top, bottom) = plt.subplots(
    2, sharex=True, figsize=(8, 4.5), layout="constrained"
)
top.plot(times, 1e6 * pulsed[0], color="0.6", label="EEG")
top.plot(times, 1e6 * bridged.analytic[0].real, label="Forecast of the rhythm")
top.set(ylim=(-300, 300), ylabel="O1 (µV)")
bottom.fill_between(times, -width, width, alpha=0.25, label="95% interval")
bottom.plot(times, error_of(bridged), "k.", markersize=2, label="Error")
bottom.set(xlim=(29.5, 32.5), xlabel="Time (s)", ylabel="Forecast − offline (°)")
for ax in (top, bottom):
    ax.axvspan(31, 31.1, color="C1", alpha=0.2, label="Blanked")
    ax.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97))

# %%
# Decide when to fire
# -------------------
# A :class:`~mne_robustphase.realtime.PhaseTrigger` aims at a phase, here the trough. It
# allows for the 20 ms that our imagined equipment takes, and rests after each stimulus.
# Replaying the recording shows which phases it would have hit. If it waits for the
# quarter of the time in which the error bar is narrowest, it fires less often and hits
# better.

fig, axes = plt.subplots(
    1, 2, figsize=(8, 4.2), layout="constrained", subplot_kw={"projection": "polar"}
)
for ax, surest, label in zip(
    axes, (None, 0.25), ("No gate", "Surest quarter"), strict=True
):
    trigger = PhaseTrigger(
        sfreq, freq=10.0, target=np.pi, latency=0.02, refractory=0.3, surest=surest
    )
    replay = trigger.replay(raw)
    replay.plot(axes=ax, show=False)
    ax.set_title(f"{label}\n{ax.get_title()}")

# %%
# The stimuli are Annotations, so MNE can average around them. The trough is at 0 s.

marked = raw.copy().set_annotations(replay.annotations)
epochs = mne.Epochs(marked, tmin=-0.3, tmax=0.3, baseline=None)

fig, ax = plt.subplots(figsize=(8, 2.8), layout="constrained")
ax.plot(epochs.times, 1e6 * epochs.average().data[0])
ax.axvline(0, color="0.4", linestyle="--")
ax.set(xlabel="Time from the stimulus (s)", ylabel="Mean at O1 (µV)")

# %%
# Run on a live stream
# --------------------
# Most amplifiers can send their data over the Lab Streaming Layer (LSL), which
# `mne-lsl <https://mne.tools/mne-lsl>`_ reads. Its player stands in for the amplifier
# here, and sends our recording in real time.
#
# A player offers its data to the whole local network. So this tutorial starts one only
# where there is no network, and otherwise cuts the recording into chunks itself. To see
# the stream on Linux, install ``mne-robustphase[lsl]``, run the tutorial once to fetch
# its data, and then run::
#
#     unshare -rn sh -c 'ip link set lo up && python plot_11_closed_loop.py'


def chunks_from_lsl(n_samples):
    from mne_lsl.player import PlayerLSL
    from mne_lsl.stream import StreamLSL

    rest = raw.copy().crop(times[0])
    with PlayerLSL(rest, chunk_size=4, name="replayed-eeg", annotations=False):
        # Without a background thread, no sample arrives between counting and reading.
        source = StreamLSL(bufsize=10.0, name="replayed-eeg")
        source.connect(acquisition_delay=None, timeout=10)
        while n_samples > 0:
            time.sleep(0.005)
            source.acquire()
            if n_new := source.n_new_samples:
                yield source.get_data()[0][:, -n_new:]
                n_samples -= n_new
        source.disconnect()


def chunks_from_memory(n_samples):
    yield from np.split(data[:, :n_samples], n_samples // 4, axis=1)


only_loopback = [name for _, name in socket.if_nameindex()] == ["lo"]
use_lsl = only_loopback and importlib.util.find_spec("mne_lsl")
chunks = chunks_from_lsl if use_lsl else chunks_from_memory

# %%
# The loop is the same either way. The stream need not start where the calibration
# ended, so we call ``reset``. In an experiment, you would send the command where we
# print.

trigger = PhaseTrigger(sfreq, freq=10.0, target=np.pi, latency=0.02, surest=0.5)
trigger.fit(calibration).forecaster.reset()

print("Reading an LSL stream" if use_lsl else "Reading from memory")
received = []
for chunk in chunks(800):
    received.append(chunk)
    wait = trigger.push(chunk)
    if wait is not None:
        bar = np.rad2deg(trigger.forecast.phase_interval()[0, -1])
        print(f"Fire in {1000 * wait:2.0f} ms, for the trough ± {bar:.0f}°")
plt.show()
