"""The Janca detector of epycom, for comparison."""

INSTALL = (
    "The Janca detector is left out. To include it: pip install numba, then "
    "pip install --no-deps epycom==0.3 (it asks for an older NumPy than it needs)."
)


def load_janca():
    """Return a function from Raw and k1 to the detected samples, or None."""
    try:
        from epycom.event_detection import detect_spikes_janca
    except ImportError:
        print(INSTALL)
        return None

    def detect(raw, k1=3.65):
        sfreq = round(raw.info["sfreq"])
        # Its decimation and its splitting of long signals both fail, so avoid them.
        options = {"decimation": sfreq, "buffering": raw.duration, "k1": k1, "k2": k1}
        return [
            round(peak)
            for row in raw.get_data("data", units="uV")
            for peak, *_ in detect_spikes_janca(row, sfreq, **options)
        ]

    return detect
