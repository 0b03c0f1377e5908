The statistical framework (Sameni and Seraj 2017)
-------------------------------------------------

**Claims.** A test on the envelope separates meaningful phase from background, and finds 90%
of a 10 dB rhythm at 1% false alarms. The ensemble's mean is a robust phase, and its standard
deviation gives a confidence interval.

**Ours.** The test and the model behind it hold. **The ensemble's spread is no confidence
interval, and its mean is no nearer the truth than one filter's.** Our interval comes from the
paper's eq. 22 instead.
::

    python -m benchmarks.validate_phase

A simulated 10 Hz rhythm in 1/f noise (64 channels of 300 s at 160 Hz, default settings):

============================================== ===== ===== ===== =====
True SNR                                       0 dB  6 dB  10 dB 20 dB
============================================== ===== ===== ===== =====
Truth within the 95% interval (%)              91.8  94.9  95.0  95.0
Truth within 1.96 spreads (%)                  1.4   1.5   1.5   1.5
RMS error of one filter (°)                    49.8  22.4  13.2  4.1
RMS error of the mean of 100 (°)               49.8  22.4  13.2  4.1
The same after ``smooth()`` (°)                45.3  14.7  9.6   3.8
Samples that pass the test (%)                 8.5   48.2  94.2  100
The same by the model (%)                      8.4   48.5  94.2  100
============================================== ===== ===== ===== =====

The rhythm is steady, which favours the smoother. In simulated 1/f⁰, 1/f and 1/f² noise alone,
1.0% of samples pass where 1% is asked, with one background or a 20 s window.

On PhysioNet subject 1 at Oz and 10 Hz, 81% of samples are reliable with closed eyes and 2.8%
with open eyes (1.4% in the median channel). With a simulated rhythm of 6 to 20 dB planted in
the eyes-open recording, the interval holds the truth 95% of the time in the median channel.
Single channels range from 79% to 100%: their background is not exactly a power law, and any
rhythm of their own counts as error.

**Departures.**

- The paper takes the background for flat across the band, at the mean of its neighbours. On a
  1/f spectrum that is too high, so we fit a power law.
- Phases are averaged on the circle. In a mean of unwrapped phases, members that slip a cycle
  leave a lasting offset.
- ``snr`` is the observed envelope² / (2σ²), with the background not taken off.
- The bandwidth is perturbed in both directions, and the moving average's length is a real
  number, since whole lengths leave only a few distinct filters.
- The smoother's noises are stated per second, so that it does not depend on the sampling rate.
- The three-filter test puts its side filters a bandwidth away. At the paper's 0.01 Hz the three
  envelopes hardly differ.

The tests compare the fast path with a literal version of each paper's Algorithm 1: means agree
on over 99% of samples and at notches, and spreads within 5% on over 95%.

Synchrony (Sameni and Seraj 2017, section 5)
--------------------------------------------

**Claim.** Many phase resets and changes of PLV are side effects of a low envelope. The paper
shows examples and gives no figures.

**Ours.** It holds in simulation.
::

    python -m benchmarks.validate_synchrony

Resets of 45° to 90° alternate with notches in a rhythm of 15 dB:

========================== ================ ======================== ===========================
Band                       True resets kept Notches' shifts removed  Reliable shifts from noise
========================== ================ ======================== ===========================
10 Hz, 2 Hz wide           93%              100%                     1.2 a minute
20 Hz, 8 Hz wide           95%              99.8%                    8.6 a minute
========================== ================ ======================== ===========================

Two channels share locked bursts of 12 dB for a fifth of the time, in partly shared noise. With
``reliable_only`` the PLV rises from 0.31 to 0.96 (the truth is 1), and the error of the mean
phase difference falls from 0.47 to 0.03 rad.

On independent noise, with 199 surrogates:

========================== ============ ====================
PLV                        p < 0.05 (%) Median chance level
========================== ============ ====================
Over 60 s                  4.5          0.12
In 2 s windows             4.6          0.62
In each epoch of 4 s       3.5          0.46
Across 15 epochs           4.4          0.44
Tort's index, over 60 s    3.6
========================== ============ ====================

In the tests, PLV and ciPLV equal those of mne-connectivity's ``spectral_connectivity_time``,
and both measures of coupling agree with tensorpac's.

**Departure.** Thatcher's threshold for a shift, 8.73 rad/s, is lowered for bands under 8 Hz
wide, in which a step of 45° could not reach it.

Perturbed poles and zeros (Seraj and Sameni 2016, section 3)
------------------------------------------------------------

**Claim.** Averaging over elliptic filters with moved poles and zeros removes false spikes from
the instantaneous frequency. The paper shows this on one segment of the Bonn data.

**Ours.** It holds. At 7 Hz, with the paper's first filter and roots moved by up to 0.03 Hz, the
largest excursion of the frequency falls from 4.1 Hz to 1.0 Hz in the median segment of Bonn set
O. The command is ``validate_phase``, as above. These filters ring for longer than half a segment,
so no sample is ``valid``; the figure leaves out 3 s at each end.

**Departures.** Roots move by an amount in Hz, so that it means the same at any sampling rate, and
the gain at the centre is kept at 1. The paper's elliptic specification needs order 7 in SciPy,
and not 6. Its dither of 0.1 is in microvolts.
