.. _spikes-validation:

Spikes
------

We have no recordings in which experts have marked the spikes. So **the discharges here are
simulated**, and planted in real EEG. Real discharges are found less often than simulated
ones, and no figure here says anything about diagnosis.

Sizes are in *robust standard deviations* (SD) of the background, which outliers don't
raise. The resting recordings last 4 minutes each, at 256 Hz, with their own blinks, muscle
activity and electrode pops. They come from a public copy of what appears to be Mumtaz 2016
(doi:10.6084/m9.figshare.4244171.v2, CC BY 4.0), were not reviewed for real spikes, and are
not distributed with this package.

On the whole scalp
~~~~~~~~~~~~~~~~~~

::

    python -m benchmarks.validate_spike_field FOLDER --release SOURCE_OF_0.1.0

:func:`~mne_robustphase.simulation.simulate_spikes` planted 1,050 discharges in seven resting
recordings of 19 channels, with fields from focal to generalised. Eight in ten measure 4.6 to
11.7 SD, and reach half their height on 2 to 12 channels. One is *found* if a candidate lies
within 0.15 s, at the default threshold.

The *line-length rule* is the :ref:`field's measure <spikes-adaptive>` alone, with no defence
against artefacts: it marks where four channels pass 3.3 times their usual line length.

.. list-table::
   :header-rows: 1

   * - Detector
     - Found, of all
     - Of those that the rule finds
     - Of those that 0.1.0 finds
     - False candidates a minute: median (range)
   * - **The default**
     - **52%**
     - 96%
     - 97%
     - **1.5** (0 to 2.5)
   * - in an average montage
     - 69%
     - 97%
     - 95%
     - 2.8 (0 to 3.8)
   * - in a bipolar montage
     - 59%
     - 90%
     - 80%
     - 3.0 (0 to 4.8)
   * - with a break every 4 s
     - 39%
     - 85%
     - 70%
     - 1.3 (0 to 2.3)
   * - ``blink_channels=None``
     - 40%
     - 62%
     - 99%
     - 3.0 (0 to 17)
   * - The line-length rule
     - 36%
     - 100%
     - 53%
     - 0.8 (0 to 10)
   * - Release 0.1.0
     - 35%
     - 52%
     - 100%
     - 1.3 (0 to 8.0)

**The background decides what is found**: from 25% to 91% by recording, and only from 48% to
57% by the discharge's field or shape. False candidates were counted with nothing planted. In
the recordings with many pops and many blinks there are 2.5 a minute, where 0.1.0 has 7 and 8.
The ``spikes`` command also searches these files' channel between the ears, and then gives 2.0 a
minute in the median (0 to 3.3).

Most of the rule's finds that the default misses are chance: the rule fired on an artefact
that happened to lie beside the discharge. Of its other finds the default has 99%. With other
random seeds, the 96% was 94%.

These seven recordings influenced the settings, so their false candidates are optimistic. In
run 8 of PhysioNet's subjects 1 to 15, who imagine movements, the median is 2.9 a minute (0.5
to 23), against 1.5 (0 to 22) for 0.1.0 and 0.5 (0 to 17) for the rule.

=========================================== ======= ======== =====
Simulated artefacts that get a candidate    Default The rule 0.1.0
=========================================== ======= ======== =====
Electrode pops                              2%      40%      0%
Muscle bursts                               2%      5%       0%
Heartbeats of 8 SD, with an ECG channel     3%      88%      70%
Quick blinks                                20%     47%      0%
Vertex waves                                43%     5%       37%
Bouts of chewing                            72%     92%      50%
=========================================== ======= ======== =====

On ten channels: Logesparan and Rodriguez-Villegas (2010)
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

::

    python -m benchmarks.validate_spikes FOLDER

This paper keeps 2.5 s round each detection, and asks how much of the recording must be kept
to hold a given share of the spikes. Less is better: chance needs 90% of the data for 90% of
the spikes, and a perfect detector about 7% here. The paper reports 45% for its modified phase
congruency, on private recordings marked by experts.

We use its ten channels, too few for the field to count, and two sets of discharges that each
span three channels:

Rest
    80 discharges of 40 to 140 ms and 5 to 12 SD in ten resting recordings, made by another
    simulator than ours. The command takes any folder of EDF+ files with ``spike``
    annotations.
PhysioNet
    72 from :func:`~mne_robustphase.simulation.simulate_spikes`, in run 12 of six subjects.

==================================== ==== ==== ==== ==== ==== ======== ==== ==== ====
Data kept (%), to hold of the spikes Paper, Table I Rest               PhysioNet
------------------------------------ -------------- ------------------ --------------
Method                               50%  80%  90%  50%  80%  90%      50%  80%  90%
==================================== ==== ==== ==== ==== ==== ======== ==== ==== ====
``"traditional"``                    50   65   70   47.8 80.9 89.6     39.8 68.0 77.6
``"denoised"``                       15   40   60   17.5 34.8 45.8     27.6 38.1 53.1
``"modified"``                       25   35   45   37.0 70.8 81.5     30.3 60.3 77.8
``"adaptive"``, the default                         6.8  12.7 **16.8** 4.4  7.9  19.8
The same, ``blink_channels=None``                   11.7 22.1 28.9     14.8 27.1 30.4
Janca (epycom 0.3), sweeping ``k1``                 44.3 69.0 94.7     33.3 72.9 89.5
==================================== ==== ==== ==== ==== ==== ======== ==== ==== ====

**The paper's result did not reproduce.** Its modified form ignores amplitude, and is little
better than chance. The detector of Janca and colleagues works at 10 to 60 Hz, where scalp
muscle is strong, so these sets may not suit it.

At the default threshold, ``"adaptive"`` holds 83% of the Rest set in 13% of the data; 90%
takes a threshold of 5.7. That set influenced the design, and the weights were fitted on other
runs of the same PhysioNet subjects and on Bonn sets O and F, so these figures and those below
are optimistic. The sets are small: one spike is over 1% of either.

=============================================== ===== ===== ===== ====== ======
Simulated spikes of 8 SD found (%), by width    20 ms 40 ms 70 ms 140 ms 200 ms
=============================================== ===== ===== ===== ====== ======
In 1/f noise at 128 Hz                          99    100   100   100    67
In 1/f noise at 2000 Hz                         100   100   100   100    82
In PhysioNet's recordings at 160 Hz             81    93    98    90     61
=============================================== ===== ===== ===== ====== ======

=============================================== ===============
Candidates with nothing planted                 In a minute
=============================================== ===============
1/f noise, ten channels                         0.03
PhysioNet, ten channels, by subject             0.5 to 3.4
The same, ``blink_channels=None``               3.4 to 31
Bonn O (healthy), one channel                   0.10
Bonn N (away from the focus), one channel       0.53
Bonn F (in the epileptic focus), one channel    6.2
=============================================== ===============

Bonn set F holds real discharges, recorded inside the skull, but no marks. Of its 122 peaks
over 6 SD, 96% get a candidate.

**Where we depart from the paper.**

- It gives bands and no centre frequencies. We space five filters from 2.1 to 11 Hz and three
  from 22 to 45 Hz, so that the outer ones fall to half on the bands' limits.
- The small constant ε in the denominator is relative to the data, since a fixed one swamps
  volts. The 0.1 Hz high-pass shifts no phase, and is part of the filters.
- The denoised form takes its noise level from the median of the summed bands, over up to
  65,536 evenly spaced samples. Kovesi's rule for scaling noise across bands assumes a flat
  spectrum, which EEG lacks.
- It treats one channel. Here a detection on any channel keeps them all, and the running peak
  by which the measure is divided starts again after a gap.
- Its Table I gives the best of several windows as data reduction; we show 100% less that.
