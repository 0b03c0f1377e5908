.. _validation-trials:

Statistics over trials
----------------------
::

    python -m benchmarks.validate_trials

:doc:`trials` explains the tests. Each figure is the percentage of tests with p ≤ 0.05, from 399
permutations. A simulated study is a 10 Hz rhythm in 1/f noise, at the default bandwidth. With 300
studies, a figure near 5% is good to ±2.5 points and one near 50% to ±6; with 100, to ±10.

Weighting trials
~~~~~~~~~~~~~~~~

Simulated studies of 400 trials, whose hit rate swings with the rhythm's phase. *Rejecting* is the
usual test on the reliable trials alone.

================================== =========== ======== ===== =========
Rhythm                             Swing       Weighted Usual Rejecting
================================== =========== ======== ===== =========
*Zero-phase filter, 300 studies*
10 dB in a third of the trials     ±20 points  78       33    76
10 dB in all                       ±10         70       70    65
3 dB in all                        ±12.5       75       76    17
10 dB in a third                   None        5.3      4.3   6.3
*From the past alone, 100 studies*
10 dB in a third of the trials     ±20         65       35    65
10 dB in all                       ±10         64       65    49
3 dB in all                        ±12.5       64       65    18
================================== =========== ======== ===== =========

Locking at unequal power
~~~~~~~~~~~~~~~~~~~~~~~~

Sameni and Seraj (2017, section 5) warn that a change of power passes for a change of locking.
Here one simulated condition has a true locking of 0.7 at 0 dB, and the other is as in the
heading. There are 300 studies with 200 trials of 2 s in each condition. The first figure is at
equal SNR, and that in brackets with ``match_snr=False``.

============================== =========== =========== ===========
Measure                        0.7 at 0 dB 0.7 at 7 dB 0.3 at 7 dB
============================== =========== =========== ===========
ITC                            5.0 (5.7)   6.3 (94)    100 (93)
PLV across epochs              6.7 (5.7)   4.0 (100)   90 (31)
PLV over a whole recording     4.3 (4.3)   2.7 (100)   100 (34)
PLV over time in epochs of 4 s 3.7 (4.7)   2.7 (100)   57 (99)
============================== =========== =========== ===========

Only the last column has a true difference. In the last row it is small, since an epoch holds
only two trials' lags.

Harder cases, all with equal locking, in 200 studies at 0 and 7 dB unless stated:

========================================== ============ ===========
Case                                       At equal SNR As recorded
========================================== ============ ===========
ITC, 60 and 300 trials                     5.0          73
ITC, both at -10 dB                        4.5          6.0
ITC, -10 and 7 dB                          7.0          100
PLV, the two backgrounds correlate by 0.2  17           97
PLV, the two backgrounds correlate by 0.5  71           66
========================================== ============ ===========

**Matching fails for the PLV of channels that share their background**, as neighbouring electrodes
do.

Real EEG with random events
~~~~~~~~~~~~~~~~~~~~~~~~~~~

Events, outcomes and conditions are drawn at random, so 5% is right. The tests are at 6, 10 and
20 Hz, with the zero-phase filter. The data are 15 simulated recordings of noise, PhysioNet's
subjects 1 to 15 (32 channels, 10 draws each), and seven people at rest (Mumtaz 2016; 18 channels,
20 draws each). The lowest and highest person are in brackets.

=============================== ===== ================= ================
Test                            Noise PhysioNet         At rest
=============================== ===== ================= ================
Binary outcome                  5.2   5.1 (2.6 to 10.5) 5.3 (2.5 to 6.9)
Continuous, skewed outcome      5.2   5.4 (2.9 to 8.0)  4.5 (3.0 to 6.9)
Binary outcome, not weighted    5.3   5.2 (3.4 to 8.2)  5.4 (2.4 to 7.2)
ITC above chance                4.8   4.8 (2.0 to 8.8)  5.0 (2.2 to 6.6)
Weighted ITC above chance       5.0   4.5 (1.6 to 8.3)  4.9 (1.8 to 6.8)
Difference in ITC               3.9   4.3 (3.1 to 5.4)  4.8 (3.2 to 6.3)
Difference in PLV across epochs 4.2   4.0 (1.7 to 5.8)  4.1 (3.0 to 5.4)
Difference in PLV over time     4.8   4.9 (3.1 to 6.0)  5.0 (3.0 to 6.5)
=============================== ===== ================= ================

A draw has any *corrected* p ≤ 0.05 in 4.5% of cases, on average over the six permutation tests
and three kinds of data. The range is 1.3 to 8.0%, each from about 150 draws.

Rhythms planted in real EEG
~~~~~~~~~~~~~~~~~~~~~~~~~~~

A simulated rhythm is added to each channel of the same people: at 16 Hz in 240 trials of
PhysioNet (22 channels), and at 6 Hz in 150 trials at rest. For the outcome, it has 10 dB in a third
of the trials, and the hit rate swings by ±30 points. For the ITC, half of the trials have a
locking of 0.7 at 0 dB, and the others are at 7 dB.

==================================== ================ ==============
Test                                 PhysioNet, 16 Hz At rest, 6 Hz
==================================== ================ ==============
Outcome, weighted                    87 (73 to 100)   60 (11 to 83)
Outcome, usual                       44 (9 to 95)     17 (6 to 39)
Equal locking, at equal SNR          9 (0 to 23)      25 (6 to 56)
Equal locking, as recorded           66 (23 to 100)   44 (0 to 89)
Locking 0.7 and 0.3, at equal SNR    93 (68 to 100)   68 (0 to 100)
Locking 0.7 and 0.3, as recorded     78 (41 to 100)   51 (0 to 89)
==================================== ================ ==============

In real EEG, matching removes much of the effect of power, but not all. Whatever else stands above
the background in the band counts as part of the rhythm, and dilutes the locking of the weaker
condition more. At rest, 6 Hz lies beside the alpha rhythm, and in two people beside a line from
the equipment.

Agreement with MNE
~~~~~~~~~~~~~~~~~~

On the same analytic signal, the plain ITC equals that of
:func:`mne.time_frequency.tfr_array_morlet` within 1e-12. The test suite checks this.
