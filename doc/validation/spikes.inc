Phase congruency for spikes (Logesparan and Rodriguez-Villegas 2010)
--------------------------------------------------------------------

**Claim.** Modified phase congruency finds 90% of expert-marked spikes in 45% of the data,
and there beats the denoised and traditional forms.

**Ours.** The paper's recordings are private and we have none marked by experts, so **the
spikes here are simulated** and the figures say nothing about diagnosis. The test set is
ten 4-minute resting recordings with real muscle and eye artefacts (the paper's ten
channels, 256 Hz), from a public copy of what appears to be Mumtaz 2016
(doi:10.6084/m9.figshare.4244171.v2, CC BY 4.0). They hold 80 discharges of 40 to 140 ms
and 5 to 12 robust standard deviations, not made by this package's simulator, and were not
reviewed for real ones. The set is not distributed; the command takes any folder of EDF+
files with ``spike`` annotations. The second set is 72 spikes from
:func:`~mne_robustphase.simulation.simulate_spikes` in run 12 of six PhysioNet subjects.
Each set has one threshold and a 2.5 s window. A perfect detector would keep about 7% at
90% sensitivity, and chance 90%.
::

    python -m benchmarks.validate_spikes FOLDER

==================================== ==== ==== ==== ==== ==== ======== ==== ==== ====
Data kept (%), at a sensitivity of   Paper, Table I Test set           PhysioNet
------------------------------------ -------------- ------------------ --------------
Method                               50%  80%  90%  50%  80%  90%      50%  80%  90%
==================================== ==== ==== ==== ==== ==== ======== ==== ==== ====
``"traditional"``                    50   65   70   47.8 80.9 89.6     39.8 68.0 77.6
``"denoised"``                       15   40   60   17.5 34.8 45.8     27.6 38.1 53.1
``"modified"``                       25   35   45   37.0 70.8 81.5     30.3 60.3 77.8
``"adaptive"``                                      6.5  11.6 **17.2** 4.1  8.3  20.6
The same, ``blink_channels=None``                   9.9  21.8 28.9     6.3  22.9 27.6
Janca (epycom 0.3), sweeping ``k1``                 44.3 69.0 94.7     33.3 72.9 89.5
==================================== ==== ==== ==== ==== ==== ======== ==== ==== ====

**The paper's result did not reproduce**: the modified form is little better than chance,
and well behind the denoised one. It ignores amplitude, which is why ``"adaptive"`` exists.
The Janca detector works at 10 to 60 Hz, where scalp muscle is strong, so these sets
may not suit it. At its default it finds 35% of the test set in 18%
of the data. At our default threshold, ``"adaptive"`` finds 84% in 13.5%; 90% takes a
threshold of 5.7.

The adaptive score's weights were fitted to other material: simulated discharges in other
runs of the same PhysioNet subjects, in Bonn set O and in two other public recordings, and
the real ones of Bonn set F. The test set was scored four times while the method was being
designed, and one spike is over a point of sensitivity, so expect new data to do somewhat
worse.

The same command measures the default threshold:

=============================================== ===== ===== ===== ====== ======
Simulated spikes of 8 SD found (%)              20 ms 40 ms 70 ms 140 ms 200 ms
=============================================== ===== ===== ===== ====== ======
In 1/f noise at 128 Hz                          100   100   100   100    68
In 1/f noise at 2000 Hz                         100   100   100   100    78
In PhysioNet's recordings at 160 Hz             80    92    98    90     63
=============================================== ===== ===== ===== ====== ======

=============================================== ===============
Events with nothing planted                     In a minute
=============================================== ===============
1/f noise, ten channels                         0.03
PhysioNet, ten channels, by subject             0.0 to 4.4
The same, ``blink_channels=None``               3.4 to 31.2
Bonn O (healthy), one channel                   0.18
Bonn N (away from the focus), one channel       0.53
Bonn F (in the focus), one channel              6.08
=============================================== ===============

Set F has no marks. Of its 122 peaks over 6 robust standard deviations, 97% get an event.

``"adaptive"`` is also faster than the Janca detector: see :doc:`performance`.

**Departures.**

- The paper gives bands and no centre frequencies. We space five filters from 2.1 to 11 Hz
  and three from 22 to 45 Hz, so that the outer ones fall to half on the bands' limits.
- ε is relative to the data, since a fixed one swamps volts. The 0.1 Hz high-pass is
  zero-phase and part of the filters.
- The denoised form fits its Rayleigh distribution to the local energy itself, by the median
  of up to 65,536 evenly spaced samples. Kovesi's rule for scaling noise across bands assumes
  a flat spectrum, which EEG lacks.
- The paper treats one channel. Here a detection on any channel keeps them all, and the
  running peak starts again after a gap.
- Table I gives the best three of four windows as data reduction; we show 100% less that.
