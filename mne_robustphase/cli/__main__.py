"""``python -m mne_robustphase.cli``, for where the command is not on the PATH."""

import sys

from ._main import main

if __name__ == "__main__":
    sys.exit(main())
