"""Timing that compares like with like."""

import time

from threadpoolctl import threadpool_limits


def best_times(*functions, repeats=7, clock=time.process_time):
    """Run the functions in turn on one BLAS thread; return each one's least time."""
    times = [[] for _ in functions]
    with threadpool_limits(1):
        for _ in range(repeats):
            for function, record in zip(functions, times, strict=True):
                start = clock()
                function()
                record.append(clock() - start)
    return [min(record) for record in times]
