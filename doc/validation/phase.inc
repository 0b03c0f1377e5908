.. _validation-error-bar:

The error bar in real EEG
-------------------------
::

    python -m benchmarks.validate_error_bar

Nobody knows the true phase of a real rhythm. So we take real EEG at a frequency where it has no
peak, and add a rhythm whose phase we do know. The recordings are of 13 people: four at rest
(Mumtaz 2016) and PhysioNet's subjects 7 to 15. A *case* is one channel at one of eight
frequencies from 4 to 40 Hz, and there are 1,611. All settings are the defaults.

Two kinds of rhythm are added: a steady sinusoid, and the real alpha of another person, moved to
the frequency in question. Their strength is given in dB over the channel's own power in the
band. *Held* is the share of reliable samples whose true phase lies within the 95% interval.

.. list-table:: The median case, and in brackets the range of the middle 80% of cases
   :header-rows: 1

   * - Added
     - Reliable (%)
     - Held (%)
     - Error bar (± rad)
   * - Nothing; 1% false alarms asked
     - 0.9 (0.3 to 2.2)
     -
     -
   * - A steady rhythm, 10 dB
     - 90 (83 to 97)
     - 96.8 (94.9 to 98.6)
     - 0.46 (0.31 to 0.51)
   * - Real alpha, 10 dB
     - 51 (36 to 67)
     - 94.2 (91.4 to 97.6)
     - 0.55 (0.49 to 0.63)
   * - Real alpha, 20 dB
     - 91 (80 to 95)
     - 95.6 (94.1 to 97.2)
     - 0.42 (0.40 to 0.61)

From person to person, the median of false alarms ranges from 0.7% to 1.2%, and that of *held*
from 93% to 98%. False alarms are commonest at 8 and 10 Hz (1.6% and 1.4%), where alpha too weak
to count as a peak is likely. The error bar of strong alpha depends on whose it is: ±0.40 to
±0.49 rad for three of the four people who lent theirs, and ±0.60 for one with a double peak.

Of 278 real blinks in a frontal channel, 62% pass as a rhythm at 4 Hz, 11% at 6 Hz, and under 2% at
10 and 20 Hz. For the worst person the figures are 80%, 15% and 6%.

On PhysioNet's subject 1 at Oz and 10 Hz, 75% of samples are reliable with closed eyes, and 0.3%
with open eyes.

The method's constants were chosen on eight other recordings. But the allowance for the filter's
own error, and how fast the background may change, were also checked against these. The figures
for real alpha and for blinks may therefore be a little optimistic.

.. _validation-slow:

Below 4 Hz
~~~~~~~~~~

Little spectrum is left below such a band, and eye movements and drift fill it. The same
recordings, with nothing added and with a steady rhythm of 10 dB:

============== ============== ================= ================= =================
Frequency (Hz) Bandwidth (Hz) False alarms (%)  Reliable (%)      Held (%)
============== ============== ================= ================= =================
0.8            0.8 (default)  0.0 (0.0 to 1.7)  70 (13 to 93)     99 (95 to 100)
1.5            1.5 (default)  0.9 (0.0 to 4.4)  85 (32 to 96)     99 (93 to 100)
2              2 (default)    3.3 (0.5 to 9.9)  95 (72 to 99)     95 (88 to 98)
2              1              1.8 (0.6 to 5.4)  93 (84 to 97)     96 (92 to 98)
3              2 (default)    3.8 (1.2 to 11)   94 (83 to 98)     95 (89 to 97)
3              1.5            2.3 (0.9 to 6.6)  92 (85 to 98)     96 (91 to 98)
============== ============== ================= ================= =================

So the test is too strict below 1 Hz, and too lenient at 2 to 3 Hz.

The mean over filters (Sameni and Seraj 2017)
---------------------------------------------

**Claims.** A test on the envelope separates meaningful phase from background, and finds 90%
of a 10 dB rhythm at 1% false alarms. The mean over slightly different filters is a robust phase,
and their standard deviation, the :ref:`spread <spread>`, gives a confidence interval.

**Ours.** The test and the model behind it hold. **The spread is no confidence interval, and the
mean is no nearer the truth than one filter's phase.** Our interval builds on the paper's eq. 22
instead.
::

    python -m benchmarks.validate_phase

A simulated steady 10 Hz rhythm in 1/f noise (64 channels of 300 s at 160 Hz, default settings):

================================================== ===== ===== ===== =====
The rhythm's strength                              0 dB  6 dB  10 dB 20 dB
================================================== ===== ===== ===== =====
Reliable samples (%)                               6.9   41.3  90.0  100
The paper's model, for a known background (%)      8.4   48.5  94.2  100
Held by the 95% interval (%)                       94.6  95.6  96.2  96.0
Held by 1.96 spreads (%)                           0.9   1.3   1.5   1.5
RMS error of one filter, in all samples (°)        49.8  22.4  13.2  4.1
RMS error of the mean of 100 (°)                   49.8  22.4  13.2  4.1
The same after ``smooth()`` (°)                    45.4  14.7  9.6   3.8
================================================== ===== ===== ===== =====

A steady rhythm favours the smoother. In simulated white, 1/f and 1/f² noise alone, 0.9% of
samples pass where 1% is asked.

**Where we depart from the paper.**

- It takes the background for constant in time and flat across the band. Ours follows the
  spectrum's shape and changes over time, and the interval includes the filter's own error; see
  :doc:`how_it_works`.
- Phases are averaged on the circle. In a mean of unwrapped phases, filters that slip a cycle
  leave a lasting offset.
- ``snr`` is the observed envelope² / (2σ²), with the background not taken off.
- The bandwidth is perturbed in both directions, and the moving average's length is a real
  number, since whole lengths leave only a few distinct filters.
- The smoother's noises are stated per second, so that it does not depend on the sampling rate.
- :func:`~mne_robustphase.phase.classify_envelope_drops` puts its side filters a bandwidth away.
  At the paper's 0.01 Hz the three envelopes hardly differ.

The tests compare our fast computation with a literal version of Algorithm 1 of this paper and of
the next. Means agree on over 99% of samples, also where the envelope nearly vanishes, and spreads
within 5% on over 95%.

Perturbed poles and zeros (Seraj and Sameni 2016, section 3)
------------------------------------------------------------

**Claim.** Averaging over elliptic filters whose poles and zeros are moved a little removes false
leaps from the instantaneous frequency. The paper shows this on one segment of the Bonn data.

**Ours.** It holds. At 7 Hz, with the paper's first filter and roots moved by up to 0.03 Hz, the
largest leap falls from 4.1 Hz to 1.0 Hz in the median segment of Bonn set O. The command is
``validate_phase``, as above. These filters ring for longer than half a segment, so no sample is
``valid``; the figure leaves out 3 s at each end.

**Where we depart from the paper.** Roots move by an amount in Hz, so that it means the same at
any sampling rate, and the gain at the centre is kept at 1. The paper's elliptic specification
needs order 7 in SciPy, and not 6. Its added noise (``dither``) of 0.1 is in microvolts.
