Phase features for motor imagery (Hamner et al. 2011)
-----------------------------------------------------

**Claim.** Naive Bayes on the instantaneous phase difference (IPD) classifies 84% to 99%
of trials, against 70% to 100% on the amplitude (IA). Sample by sample, posteriors
averaged over a second (IPD-AP) do much better than the phase-locking value (PLV).

**Ours.** The paper's four trained users are private, so we take six untrained PhysioNet
subjects: imagined left and right fists (runs 4, 8 and 12), the paper's 16 channels, 0.5
to 4 s after the cue, one run left out. Each has 45 trials, so a subject's figure has a
standard error of up to 7 points and a mean one of about 3. The two peers get data
band-passed from 8 to 30 Hz, and every estimator has its defaults.
::

    python -m benchmarks.validate_hamner

==================================== ==== ==== ==== ==== ==== ==== ========
Accuracy (%)                         S001 S002 S003 S004 S007 S015 Mean
==================================== ==== ==== ==== ==== ==== ==== ========
CSP + LDA                            53.3 91.1 57.8 68.9 95.6 64.4 71.9
Tangent space + logistic regression  66.7 93.3 55.6 66.7 93.3 73.3 74.8
``Laplacian`` + ``PhaseNaiveBayes``  68.9 77.8 60.0 66.7 91.1 84.4 74.8
The same, band chosen in ``fit``     51.1 84.4 53.3 60.0 95.6 75.6 70.0
``PhaseEnvelopeClassifier``          75.6 88.9 51.1 88.9 91.1 95.6 **81.9**
==================================== ==== ==== ==== ==== ==== ==== ========

Phase differences alone match the usual decoders on average, and reach the paper's range
in two subjects. Choosing the band from 30 trials does worse than leaving it at 9 to
14 Hz.

====================== ==== ===== ==== ====== ==== ====
Balanced accuracy (%)  IA   IA-AP IPD  IPD-AP MPD  PLV
====================== ==== ===== ==== ====== ==== ====
By trial, order 2      69.5 69.1  75.1 73.9   69.2 65.7
By sample, order 2     57.1 62.3  57.0 66.3   63.2 58.6
By sample, order 4     57.8 62.3  57.2 65.0   63.5 56.9
By sample, order 6     58.0 62.9  56.5 65.0   63.0 55.9
By sample, order 8     58.2 63.3  56.9 63.8   62.3 55.3
====================== ==== ===== ==== ====== ==== ====

The paper's ranking holds: averaging helps a single sample, and IPD-AP is well ahead of
PLV. Its peak at order 4 for the instantaneous features does not show.

``PhaseEnvelopeClassifier`` is not from the paper, which ends by asking for such a
model. Its lead comes from three subjects, and it trails both peers on the other three.
Its defaults were chosen on imagery against rest in these six subjects, on fists against
feet in S001, and on the Graz training set. Fifteen early variants were also scored on
the trials above (74% to 83%), so expect a smaller lead on new subjects.

**Departures.**

- The paper takes a Hilbert transform after its causal filter, and that step is not
  causal. We use a one-sided Butterworth filter, so that the same code runs live.
- Each trial is filtered from its own start. Samples before the filter has started up or
  the window has filled give no evidence, and are not scored.
- The paper does not list the Laplacian's neighbours. Ours are the orthogonal ones.

Phase-space features (Sayed et al. 2017)
----------------------------------------

**Claim.** On set III of BCI Competition II, with a delay of 3 and 9 dimensions, the
error falls to 10.71% and the mutual information reaches 0.70 bit. Both are the best
over K and time on the test set.

**Ours.** **This did not reproduce:** we reach 13.57% and 0.55 bit. We had a cropped
export of the data, which appears to hold 3.5 to 8 s of each 9 s trial.
::

    python -m benchmarks.validate_sayed

Tables I to III give the least error (%) and the most information (bit) over time. The
paper's information follows from its errors if it was computed from hard labels, so ours
is too. Our best times lie between 5.5 and 6.0 s, and the paper's between 5.7 and 6.4 s.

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

A best over the test set flatters any method. The next table adds the figure with K and
the time chosen by cross-validation in the training set, where all other settings were
chosen too. Each cell has the error (%), then the information (bit) from hard labels and
from graded outputs. One trial is 0.71 points.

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
   * - with our delay of 4 and 7 dimensions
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

The last three rows use no sample later than their time. None gets under 10%. The
training set favours the first of them, and the last was added after the other two had
been tested, so its lead may be partly luck.

**Departures.**

- The paper gives its spectral subtraction only as α = 5 and a reference that we could
  not read. Of 12 readings, the training set prefers a forward-only band-pass, and
  subtracting magnitudes with the floor taken over the whole spectrum. That floor comes
  from the whole trial, so the crop may account for some of the gap.
- Our delay and dimension differ from the paper's, which does not say how it estimates
  mutual information or when Cao's E1 counts as saturated. Our rules give the known
  answers for the Lorenz system (0.16 to 0.18 time units, 3 dimensions) and the Hénon
  map (1 step, 2 dimensions).

Robust phase in a BCI (Seraj and Sameni 2016, section 4)
--------------------------------------------------------

**Claim.** Three PLVs at 7 Hz, among FCz, C3 and C4, tell rest and two movements apart in
a subject left out of training, and the robust phase adds 5 to 11 points.

**Ours.** **This did not reproduce.** Half of the trials are rest, and no mean reaches
the 50% that always answering "rest" scores. The table has the mean accuracy (%) ± its SD
over three subjects, as in the paper's Tables 1 and 2; the command also prints each
subject's.
::

    python -m benchmarks.validate_seraj_bci

====== ========== ============ ========== ================== ===============
Noise  Classifier Phase        Paper      The paper's filter ``PLVFeatures``
====== ========== ============ ========== ================== ===============
None   KNN        Conventional 61.3 ± 0.5 44.1 ± 2.3         39.3 ± 2.8
None   KNN        Robust       69.8 ± 0.1 46.7 ± 3.8         39.6 ± 2.3
None   Forest     Conventional 67.8 ± 1.0 39.3 ± 5.1         38.5 ± 2.8
None   Forest     Robust       73.1 ± 0.2 38.9 ± 5.6         42.6 ± 4.5
5 dB   KNN        Conventional 57.7 ± 0.8 44.4 ± 3.8         45.2 ± 6.5
5 dB   KNN        Robust       69.2 ± 0.6 41.9 ± 4.2         45.9 ± 7.1
5 dB   Forest     Conventional 65.7 ± 0.6 40.0 ± 3.3         42.2 ± 1.9
5 dB   Forest     Robust       72.4 ± 0.4 38.1 ± 1.3         41.1 ± 2.2
Either Majority   None         Not given  50.0               50.0
====== ========== ============ ========== ================== ===============

The robust phase changes these features little: without noise, by 0.03 on average with
the paper's filter and by 0.0003 with our defaults.

**Departures.** The paper does not name its subjects or runs; we use subjects 1 to 3 and
runs 4, 8 and 12. Its elliptic filter rings for longer than a trial, so for that column
we filter whole runs, with poles and zeros moved by up to 0.03 Hz. ``PLVFeatures``
filters each trial by itself, with its default 2 Hz moving average.
