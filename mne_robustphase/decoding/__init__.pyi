from ._laplacian import Laplacian
from ._naive_bayes import PhaseNaiveBayes
from ._phase_envelope import PhaseEnvelopeClassifier
from ._phase_space import PhaseSpaceFeatures
from ._plv import PLVFeatures
from ._posteriors import PosteriorStream
from ._subtraction import SpectralSubtraction
from ._time_course import TimeCourse, score_over_time
from ._trial_stream import TrialStream

__all__ = [
    "Laplacian",
    "PLVFeatures",
    "PhaseEnvelopeClassifier",
    "PhaseNaiveBayes",
    "PhaseSpaceFeatures",
    "PosteriorStream",
    "SpectralSubtraction",
    "TimeCourse",
    "TrialStream",
    "score_over_time",
]
