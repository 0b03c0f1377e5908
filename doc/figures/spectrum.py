"""The background's shape."""

from example_signal import simulate

import mne_robustphase as rp

rp.phase.plot_background(simulate(), 10.0, show=False, verbose="error")
