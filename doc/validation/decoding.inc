.. _validation-decoding:

Decoding imagined movements
---------------------------

With ``mirror`` and ``recenter``, ``PhaseEnvelopeClassifier`` leads the usual decoders on
new subjects. Without them it ties.
::

    python -m benchmarks.validate_decoders

The data are PhysioNet's subjects 1 to 15, untrained people who imagine closing the left
or the right fist (runs 4, 8 and 12). We use 16 channels over the motor cortex, from 0.5
to 4 s after the cue. Each decoder learns from two runs of 15 trials and is tested on the
third, in turn. Chance is 50%.

Six subjects influenced our design, and most of them are unusually easy to decode, so
figures for all 15 are optimistic. **Go by the other nine**, here called new.

We compare with three usual decoders, on data band-passed from 8 to 30 Hz. *CSP* is MNE's
common spatial patterns with linear discriminant analysis (LDA). The *tangent space* is
logistic regression on each trial's covariance matrix, as in pyRiemann. The *filter bank*
is the same with separate matrices for 8 to 14 and 14 to 30 Hz. "With both" means with
``mirror`` and ``recenter``, which we also added to these three; CSP learns from mirrored
copies of the trials instead. The *lead* is the mean of each subject's difference from the
plain tangent space, ± its standard error.

=================================== ============== ========== ====== ===========
Accuracy (%)                        9 new subjects Lead       All 15 Lead
=================================== ============== ========== ====== ===========
Tangent space                       56.0                      63.6
CSP                                 53.3           −2.7 ± 3.2 60.7   −2.8 ± 2.2
Filter bank                         55.8           −0.2 ± 2.4 64.4   +0.9 ± 1.8
``PhaseEnvelopeClassifier``         56.5           +0.5 ± 3.1 66.7   +3.1 ± 2.8
with ``mirror``                     62.5           +6.4 ± 3.1 71.1   +7.6 ± 2.4
with ``recenter``                   60.0           +4.0 ± 3.3 70.1   +6.5 ± 2.8
**with both**                       63.5           +7.4 ± 3.4 72.4   +8.9 ± 2.5
Tangent space with both             59.3           +3.2 ± 2.0 67.4   +3.9 ± 1.4
CSP with both                       57.8           +1.7 ± 3.2 65.8   +2.2 ± 2.1
Filter bank with both               58.3           +2.2 ± 3.1 68.0   +4.4 ± 2.2
``Laplacian`` + ``PhaseNaiveBayes`` 53.8           −2.2 ± 4.4 62.2   −1.3 ± 3.0
``PLVFeatures`` + LDA               51.6           −4.4 ± 7.1 50.8   −12.7 ± 5.8
``PhaseSpaceFeatures`` + KNN        48.1           −7.9 ± 5.3 50.7   −12.9 ± 4.1
=================================== ============== ========== ====== ===========

The two options gain 6.9 ± 2.4 points on the new subjects. They help the usual decoders
too: over a tangent space that has both, our lead is 4.2 ± 2.9, which nine subjects cannot
tell from none.

The three published methods, in the last rows, trail. Phase differences alone
(``PhaseNaiveBayes``) come close to CSP, and the other two are at chance.

People differ far more than decoders do, and several of them are at chance with any. With
45 trials, each accuracy (%) below has a standard error of up to 7 points.

======== === ============= =========== =========================== =========
Subject  CSP Tangent space Filter bank ``PhaseEnvelopeClassifier`` with both
======== === ============= =========== =========================== =========
5 (new)  40  53            53          49                          67
6 (new)  44  42            56          49                          49
8 (new)  42  36            29          42                          53
9 (new)  58  53            56          49                          47
10 (new) 69  60            64          69                          69
11 (new) 49  49            53          64                          71
12 (new) 53  71            62          64                          80
13 (new) 80  82            76          78                          87
14 (new) 44  58            53          44                          49
1        53  67            71          76                          69
2        91  93            93          89                          93
3        58  56            49          51                          71
4        69  67            82          89                          89
7        96  93            96          91                          100
15       64  73            73          96                          93
======== === ============= =========== =========================== =========

How much does phase contribute?
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Nothing measurable on new subjects. Beyond what the usual decoders see, ours knows which
of two channels leads. The table gives the points that are lost when we take that away,
and when we leave only each channel's power.

============================ ======= ============== ==========
Taken away                   Options 9 new subjects All 15
============================ ======= ============== ==========
Which channel leads          Neither −1.7 ± 1.6     +0.9 ± 1.7
Which channel leads          Both    +3.0 ± 2.7     +2.7 ± 1.9
All but each channel's power Neither −0.7 ± 4.4     +6.4 ± 4.1
All but each channel's power Both    +3.7 ± 3.8     +8.3 ± 3.1
============================ ======= ============== ==========

Where the two options don't help
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

On the Graz recording (one person, three channels, 140 training trials) they gain nothing.
Reordering its 140 test trials shows what ``recenter`` costs when the classes are not
mixed:

================================ ======= ========== ============ ====
Accuracy (%)                     Neither ``mirror`` ``recenter`` Both
================================ ======= ========== ============ ====
In the given order               87.9    87.9       87.1         86.4
10 of one class in a row         87.9    87.9       85.7         86.4
20 in a row                      87.9    87.9       81.4         82.9
70 in a row                      87.9    87.9       71.4         75.0
One class four times as frequent 86.4    85.2       76.1         73.9
================================ ======= ========== ============ ====

For both fists against both feet, in PhysioNet's subject 1, ``mirror`` lowers the accuracy
from 96% to 84%.

Warnings on unchanged runs
~~~~~~~~~~~~~~~~~~~~~~~~~~

On the 45 test runs above, ``PhaseEnvelopeClassifier`` never warns that trials don't match,
with or without the options. ``Laplacian`` + ``PhaseNaiveBayes`` warns in one, of a channel
that is over three times as strong as in the other runs. The checks' limits were set on
these recordings, and each person's runs are from one session, so expect more in another.

Phase features for motor imagery (Hamner et al. 2011)
-----------------------------------------------------

**Claim.** In four trained users, naive Bayes on the phase differences between channels
classifies 84% to 99% of trials, against 70% to 100% on the amplitudes. For single
samples, averaging its answers over a second does much better than the phase-locking value.

**Ours.** The ranking holds, at a far lower level: two of our 15 untrained subjects reach
84%. The paper's recordings are private, so we use the PhysioNet trials above. The columns
are the values of ``feature`` in :class:`~mne_robustphase.decoding.PhaseNaiveBayes`, and
the order is that of its filter.
::

    python -m benchmarks.validate_hamner

===================== ====== ========= ======= ========== ======= =======
Balanced accuracy (%) ``ia`` ``ia-ap`` ``ipd`` ``ipd-ap`` ``mpd`` ``plv``
===================== ====== ========= ======= ========== ======= =======
By trial, order 2     57.8   57.9      62.3    62.1       60.6    56.0
By trial, order 4     58.0   57.8      62.7    61.8       57.6    54.6
By trial, order 8     57.8   59.1      62.8    61.1       59.0    54.2
By sample, order 2    53.7   56.1      53.4    58.3       56.8    53.8
By sample, order 4    54.0   56.0      53.3    57.3       55.9    53.3
By sample, order 8    54.6   56.6      53.4    56.6       56.1    52.4
===================== ====== ========= ======= ========== ======= =======

For whole trials, phase differences (``ipd``) beat amplitudes (``ia``). For single samples
their averaged answers (``ipd-ap``) beat the phase-locking value (``plv``). The paper
finds order 4 best; here the order hardly matters. Letting ``fit`` choose the band from 30
trials gains nothing: 62.2% by trial, against 62.3% at the default 9 to 14 Hz.

**Where we depart from the paper.**

- It takes a Hilbert transform after its filter, which needs later samples. Our Butterworth
  filter gives the phase from past samples alone, so that the same code runs live.
- Each trial is filtered from its own start. Samples before the filter has settled or the
  window has filled give no evidence, and are not scored.
- It does not list the Laplacian's neighbours. Ours are those in front, behind and to
  each side.

.. _validation-phase-space:

Phase-space features (Sayed et al. 2017)
----------------------------------------

**Claim.** On the Graz recording (set III of BCI Competition II), with a delay of 3 and 9
dimensions, the error falls to 10.71%. The mutual information between answer and class,
which is the competition's score, reaches 0.70 bit. Both are the best on the test set over
all times in the trial and all K, the number of nearest training trials that vote.

**Ours.** **This did not reproduce:** we reach 13.57% and 0.55 bit. Our copy of the data is
cropped, and appears to hold 3.5 to 8 s of each 9 s trial.
::

    python -m benchmarks.validate_sayed

Each cell has the least error (%) and the most information (bit) over time, as in the
paper's Tables I to III, for the features that :doc:`/auto_tutorials/plot_08_phase_space`
explains. The paper's information follows from its errors if it counts only which class
was answered, so ours does too. Our best times lie between 5.5 and 6.0 s, and the paper's
between 5.7 and 6.4 s.

== =========== =========== =========== =========== =========== ===========
K  Distances               Lengths                 Both
-- ----------------------- ----------------------- -----------------------
\  Paper       Ours        Paper       Ours        Paper       Ours
== =========== =========== =========== =========== =========== ===========
1  17.86, 0.38 18.57, 0.36 16.43, 0.46 17.14, 0.41 15.00, 0.47 18.57, 0.36
3  15.71, 0.45 15.00, 0.49 15.00, 0.49 15.00, 0.49 14.29, 0.54 16.43, 0.43
5  12.14, 0.62 16.43, 0.43 13.57, 0.54 15.71, 0.46 10.71, 0.70 16.43, 0.43
7  12.14, 0.62 15.00, 0.49 12.86, 0.60 14.29, 0.51 12.14, 0.61 13.57, 0.55
9  14.29, 0.52 14.29, 0.51 11.43, 0.64 14.29, 0.51 12.86, 0.55 15.00, 0.49
11 14.29, 0.51 13.57, 0.55 12.86, 0.54 13.57, 0.55 14.29, 0.46 15.00, 0.49
== =========== =========== =========== =========== =========== ===========

Picking the best result on the test set flatters any method. The next table adds the fair
figure, with K and the time chosen by cross-validation in the training set. Each cell has
the error (%), the information (bit) from the answered classes, and that from how sure the
answers were. One trial is 0.71 points.

.. list-table::
   :header-rows: 1

   * - Decoder
     - Best over the test set
     - Chosen on the training set
   * - The paper's pipeline, both kinds of feature
     - 13.57, 0.55, 0.54
     - 17.86, 0.38, 0.50
   * - without spectral subtraction
     - 20.00, 0.32, 0.36
     - 20.71, 0.30, 0.30
   * - with the best of 72 ways of cleaning
     - 15.00, 0.49, 0.54
     - 17.86, 0.38, 0.46
   * - with the delay (4) and dimension (7) that ``fit`` finds
     - 12.86, 0.58, 0.56
     - 15.71, 0.46, 0.52
   * - ``PhaseEnvelopeClassifier`` on the last 2 s
     - 10.71, 0.69, 0.71
     - 18.57, 0.36, 0.53
   * - on all samples so far
     - 10.71, 0.69, 0.70
     - 15.71, 0.46, 0.68
   * - on each half second so far, log odds summed
     - 10.71, 0.69, 0.78
     - 10.71, 0.69, 0.77

The last three rows use no sample later than their time, and none gets under 10%. The test
set influenced the design of the last, so its figure is optimistic; the training set
favours the first of the three. The training set also influenced the classifier's
defaults.

**Where we depart from the paper.**

- It describes its spectral subtraction only by α = 5 and a reference that we could not
  read. Of 12 possible readings we use the one that is best on the training set: a
  forward-only band-pass, and subtracting magnitudes with the floor taken over the whole
  spectrum. That floor comes from the whole trial, so the crop may explain some of the gap.
- It does not fully say how it finds the delay and the dimension, and ours differ. Our
  rules give the known answers for the Lorenz system (0.16 to 0.18 time units, 3
  dimensions) and the Hénon map (1 step, 2 dimensions).

Phase locking in a BCI (Seraj and Sameni 2016, section 4)
---------------------------------------------------------

**Claim.** The three phase-locking values among FCz, C3 and C4 at 7 Hz tell rest and two
movements apart, in a subject who was left out of training. The robust phase, which is the
mean over many slightly different filters, adds 5 to 11 points to the conventional phase of
one filter.

**Ours.** **This did not reproduce.** Half of the trials are rest, and no mean reaches the
50% that always answering "rest" scores. The table has the mean accuracy (%) ± its SD over
three subjects, as in the paper's Tables 1 and 2, with nearest neighbours (KNN) and a
random forest as classifiers.
::

    python -m benchmarks.validate_seraj_bci

====== ========== ============ ========== ================== ===============
Noise  Classifier Phase        Paper      The paper's filter ``PLVFeatures``
====== ========== ============ ========== ================== ===============
None   KNN        Conventional 61.3 ± 0.5 42.6 ± 3.6         39.3 ± 2.8
None   KNN        Robust       69.8 ± 0.1 47.4 ± 0.6         39.6 ± 2.3
None   Forest     Conventional 67.8 ± 1.0 37.8 ± 2.9         38.5 ± 2.8
None   Forest     Robust       73.1 ± 0.2 41.1 ± 1.1         42.2 ± 4.4
5 dB   KNN        Conventional 57.7 ± 0.8 44.4 ± 3.8         45.2 ± 6.5
5 dB   KNN        Robust       69.2 ± 0.6 41.9 ± 4.2         45.9 ± 7.1
5 dB   Forest     Conventional 65.7 ± 0.6 40.0 ± 3.3         42.2 ± 1.9
5 dB   Forest     Robust       72.4 ± 0.4 38.1 ± 1.3         41.1 ± 2.2
Either Majority   None         Not given  50.0               50.0
====== ========== ============ ========== ================== ===============

The robust phase changes these features little: without noise, by 0.03 on average with the
paper's filter and by 0.0003 with our defaults.

**Where we depart from the paper.** It does not name its subjects or runs; we use
PhysioNet's subjects 1 to 3 and runs 4, 8 and 12. Its elliptic filter rings for about a
minute, so for that column we filter whole runs, and even there most samples feel an edge.
``PLVFeatures`` filters each trial by itself, with its default band of 2 Hz.
