Synchrony, coupling and resets (Sameni and Seraj 2017, section 5)
-----------------------------------------------------------------

**Claim.** Many phase resets and changes of the phase-locking value (PLV) are side effects of a
low amplitude. The paper shows examples and gives no figures.

**Ours.** It holds. But keeping only the reliable samples has a side effect of its own, since any
two signals look locked in a few short spans, and reliable resets are about as common as chance
makes them. :doc:`connectivity` explains the terms. Unless stated, the band is 2 Hz wide at 10 Hz,
and a figure is a median, with the tenth and ninetieth percentile in brackets.
::

    python -m benchmarks.validate_synchrony

Reliable samples
~~~~~~~~~~~~~~~~

Two simulated channels share locked bursts, 12 dB over the background, for a fifth of the time, in
partly shared noise. With ``reliable_only`` the mean PLV rises from 0.31 to 0.96 (the truth is 1),
and the error of the mean phase difference falls from 0.47 to 0.03 rad.

The 2,016 pairs of channels of PhysioNet's subject 1, in a minute of rest:

========================================= =================== ===================
Subject 1                                 Eyes open           Eyes closed
========================================= =================== ===================
PLV of all samples                        0.54 (0.31 to 0.82) 0.50 (0.14 to 0.87)
Independent reliable observations         0 (0 to 1)          36 (25 to 54)
Pairs with enough of them                 0                   1,953
Their PLV with ``reliable_only``          NaN                 0.81 (0.32 to 0.98)
========================================= =================== ===================

Unrelated signals
~~~~~~~~~~~~~~~~~

Channels of different people cannot be in synchrony, so the PPC should be 0, and 5% of the p-values
should be 0.05 or less. There are two sets of such pairs, tested with 199 surrogates. The settings
were chosen on simulations, and not on these data.

PO3 and PO4 of PhysioNet's subjects 1 to 15, for two minutes (420 pairs):

================= ============ =================== ======== ============
Samples           Observations PLV                 Mean PPC p ≤ 0.05 (%)
================= ============ =================== ======== ============
All               239          0.04 (0.01 to 0.08) 0.000    6.4
Windows of 10 s   20           0.14 (0.05 to 0.25) 0.000    4.9
Windows of 2 s    4            0.31 (0.12 to 0.55) 0.001    5.2
``reliable_only`` 16           0.19 (0.06 to 0.27) -0.024   0
================= ============ =================== ======== ============

Six channels of seven resting recordings (Mumtaz 2016), for nearly four minutes (756 pairs):

================= ============ =================== ======== ============
Samples           Observations PLV                 Mean PPC p ≤ 0.05 (%)
================= ============ =================== ======== ============
All               458          0.03 (0.01 to 0.06) 0.000    6.7
Windows of 10 s   20           0.15 (0.06 to 0.27) -0.001   4.7
Windows of 2 s    4            0.33 (0.13 to 0.59) 0.000    5.2
``reliable_only`` 29           0.13 (0.04 to 0.30) -0.001   3.8
================= ============ =================== ======== ============

With ``reliable_only``, 6% of the first set's pairs and 62% of the second's have enough
observations; the others are NaN. The pairs share channels, so the percentages are less certain
than their number suggests.

The PPC is biased where a rhythm keeps its phase for as long as the window lasts. For simulated
noise with an alpha peak 1 or 2 Hz wide, its mean is within 0.002 of 0 in windows from 2 s up. With
a peak 0.5 Hz wide it is 0.05 in 2 s, and 0.001 in 10 s.

Surrogates in short data, as the percentage of 2,000 unrelated simulated pairs with p ≤ 0.05:

==================================== === === ====
Signals                              2 s 4 s 10 s
==================================== === === ====
Noise and noise                      4.9 5.1 4.7
Both with an alpha peak              3.8 5.7 5.3
A sinusoid in noise, and noise       2.5 3.4 4.2
Sinusoids of one frequency, in noise 2.8 3.3 4.0
==================================== === === ====

It is 4.3 for the PLV across 15 epochs, and 3.9 for phase-amplitude coupling in 6 s.

In the tests, PLV, ciPLV and wPLI equal mne-connectivity's on the same signals, and both measures of
coupling agree with tensorpac's.

Resets
~~~~~~

In a simulated rhythm of 15 dB, steps of 45° to 90° alternate with dips of the amplitude to zero:

================ =============== ===================== ==========================
Band             True steps kept Jumps at dips removed Reliable resets from noise
================ =============== ===================== ==========================
10 Hz, 2 Hz wide 93%             100%                  1.1 a minute
20 Hz, 8 Hz wide 92%             99.8%                 8.5 a minute
================ =============== ===================== ==========================

Reliable resets a minute in each channel, beside the count that chance gives in the same spectrum:

================================== ============= ============= ==========================
Signal                             Found         By chance     Channels with p ≤ 0.05 (%)
================================== ============= ============= ==========================
Simulated noise with an alpha peak 22 (15 to 29) 22 (19 to 26) 5
The same in epochs of 2 s          20 (14 to 27) 23 (19 to 27) 2
Subject 1, eyes closed             5 (1 to 21)   5 (2 to 20)   2
The seven resting recordings       2 (0 to 28)   1 (0 to 30)   7
Subjects 1 to 15, PO3 and PO4      0 (0 to 1)    0 (0 to 1)    20
================================== ============= ============= ==========================

The 20% in the last row are six channels with one reliable reset each, where chance gives none.
Each epoch's spectrum is blurred by its length, so in short epochs the count by chance is too high,
and the test too strict. The handling of artefacts was chosen on the seven resting recordings, so
their row is optimistic.

**Departure.** The paper calls it a reset when the phase changes by more than 5° in 10 ms
(8.73 rad/s). We lower that threshold for bands under 8 Hz wide, in which a step of 45° could not
reach it.
