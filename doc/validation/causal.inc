.. _validation-causal:

Phase from the past alone
-------------------------

The forecast of :doc:`closed_loop` is compared with the offline phase at 10 Hz, 4 Hz wide, after a
calibration of 10 s. The *error* is the mean absolute difference, and a guess would have one of 90°.
::

    python -m benchmarks.validate_causal

There are two sets of real signals from O1 and C3, as the amplifiers stored them:

Rest
    14 signals: seven recordings of four minutes with the eyes open or closed, at 256 Hz. Three
    have a clear alpha rhythm. They are not distributed, so give the command files of your own.
Task
    30 signals: two minutes of imagined movement from PhysioNet's subjects 1 to 15, at 160 Hz.
    Their alpha is weaker.

Recordings of both kinds influenced the design, so the figures may be a little optimistic. Brackets
hold the tenth and ninetieth percentile over the signals. Figures are for *Rest* unless stated.

Beside other methods
~~~~~~~~~~~~~~~~~~~~

ecHT is the endpoint-corrected Hilbert transform (Schreglmann et al. 2021), from meegkit. AR is our
version of the autoregressive forecast of Zrenner et al. (2020). Each rival gets the best of its
settings for every signal (105 for ecHT, 54 for AR, 5 for ``PhaseStream``), and has its mean bias
taken off, which no live system could do. The forecaster runs with its defaults. Its *surest
quarter* is that with the narrowest interval, and a rival's that with the largest envelope.

=================== ============= ============== ============= ==============
Error (°)           Rest          Surest quarter Task          Surest quarter
=================== ============= ============== ============= ==============
``PhaseForecaster`` 32 (21 to 42) 16 (10 to 21)  41 (37 to 47) 22 (16 to 27)
ecHT                39 (29 to 46) 22 (14 to 33)  45 (37 to 53) 26 (18 to 35)
AR                  43 (30 to 55) 28 (15 to 37)  49 (43 to 57) 31 (20 to 41)
``PhaseStream``     46 (32 to 57) 30 (17 to 41)  50 (44 to 57) 31 (22 to 39)
Ours over ecHT's    0.83          0.71           0.92          0.83
Ours over AR's      0.74          0.57           0.84          0.70
=================== ============= ============== ============= ==============

The interval
~~~~~~~~~~~~

*Held* is the percentage of samples at which the 95% interval holds the offline phase, in the median
signal. The last two columns are for the surest quarter.

============ ========= =================== =================== ===================
Ahead        Error (°) Held                Held when surest    Mean half-width (°)
============ ========= =================== =================== ===================
Rest, now    32        95.4 (95.0 to 95.8) 95.4 (94.6 to 96.6) 43
Rest, 50 ms  51        95.3 (95.1 to 96.0) 95.4 (94.5 to 96.6) 96
Rest, 100 ms 64        95.3 (94.9 to 96.1) 95.0 (94.4 to 96.7) 127
Task, now    41        95.1 (94.5 to 95.4) 95.1 (94.5 to 95.8) 58
Task, 50 ms  63        95.2 (94.4 to 95.6) 95.3 (94.5 to 96.3) 126
Task, 100 ms 78        94.9 (94.1 to 95.5) 94.9 (93.5 to 95.6) 156
============ ========= =================== =================== ===================

A gate of ±60° is open 31% of the time (12 to 69), and the interval then holds 95.3% (94.8 to 96.1).
At 100 ms ahead it opens for more than 1% of the time in only four signals. Their median is 95.5%,
and the lowest 86%.

Other bands and short epochs, with ``compute_phase(causal=True)``:

=============================== ========= ===================
Band, or part of the data       Error (°) Held
=============================== ========= ===================
1 Hz, 1 Hz wide                 35        96.3 (94.9 to 96.9)
6 Hz, 2 Hz wide                 37        95.4 (94.9 to 96.6)
10 Hz, 2 Hz wide                35        95.1 (94.8 to 96.0)
20 Hz, 4 Hz wide                40        95.0 (94.8 to 95.2)
The last sample of 1 s epochs   34        95.8 (93.9 to 97.2)
The last sample of 0.4 s epochs 36        96.0 (93.9 to 97.6)
=============================== ========= ===================

The test for a rhythm is cautious. In channels without a peak at the frequency, where 1% of samples
may pass, the median is 0.5% at 4 Hz (0.1 to 1.4) and at most 0.1% at 6, 10, 20 and 30 Hz.

Disturbances
~~~~~~~~~~~~

These are simulated, and added to the real signals. A pulse is 1 mV for 20 ms, every 3 s, and its
blank lasts 50 ms. Error and half-width are relative to the undisturbed signal's, as medians.

============================================ ===== ========== ===================
Disturbance                                  Error Half-width Held
============================================ ===== ========== ===================
Within the blank of a pulse                  1.27  1.27       95.5 (92.8 to 97.9)
In the 100 ms after it                       1.29  1.19       94.2 (92.1 to 96.4)
One second after it                          1.00  1.01       96.4 (94.9 to 97.6)
One second after a pulse that is not blanked 1.08  1.83       99.6 (99.1 to 99.8)
1% of the samples lost                       1.00  1.00       95.4 (95.1 to 95.9)
Offset, drift, and hum that starts later     1.00  1.00       95.4 (95.0 to 95.8)
============================================ ===== ========== ===================

To shift the rhythm by 1 Hz, each recording is played 10% faster from 100 s on. Relative to one that
was always so fast, the error is 1.13 (1.01 to 1.34) from 1 to 5 s after the shift, 1.02 (0.98 to
1.16) from 5 to 15 s, and 1.01 (1.00 to 1.04) from 15 to 30 s.

Before a stimulus
~~~~~~~~~~~~~~~~~

A simulated response, a fading 10 Hz wave of twice the signal's SD, starts 50 ms after each of 111
events. The phase 50 ms *before* them is tested for locking (Rayleigh test, p < 0.05). Chance is one
signal in twenty.

===================================================== ==============
Phase                                                 Signals locked
===================================================== ==============
Offline                                               10 of 14
``causal=True``                                       1 of 14
``causal=True`` after a filter of 1 to 40 Hz          1 of 14
===================================================== ==============

A zero-phase filter that is applied first makes the forecast look better than it can be. The error
of 32.3° stays after one of 0.1 to 40 Hz. It becomes 32.2° after 1 to 40 Hz, 31.7° after 1 to 30 Hz,
23° after 5 to 20 Hz, and 13° after 8 to 13 Hz. The last two are refused.

Triggers
~~~~~~~~

Replayed with a latency of 20 ms and a refractory period of 2 s, a trigger without a gate fires 29
times a minute, with an error of 42°. With ``surest=0.25`` it fires 24 times, with an error of 26°.
Both are late by under 2° on average. No stimulator was tested.
