"""Run all benchmarks of speed and memory, on simulated data."""

import argparse

from . import speed_decoding, speed_long, speed_phase, speed_spikes

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--hours", type=float, default=24.0, help="of the long recording"
    )
    hours = parser.parse_args().hours
    # First, since its child processes inherit this one's peak memory.
    speed_long.main(hours)
    for benchmark in (speed_phase, speed_spikes, speed_decoding):
        benchmark.main()
