import os
import subprocess
import sys
import threading
import time

import distributed
import pytest

from mne_robustphase.cli import _runners


@pytest.fixture
def cohort(write):
    return [write(f"s{freq}.edf", float(freq)) for freq in (7, 11, 15, 19)]


def peaks(rows):
    return [round(float(row["freq_hz"])) for row in rows]


def test_two_processes(run, cohort):
    status, _, rows = run("phase", *cohort, "--n-jobs", 2)
    assert (status, peaks(rows)) == (0, [7, 11, 15, 19])


def test_a_process_that_dies_stops_no_other(run, cohort, monkeypatch):
    def fatal_on_one(key, job):
        if key == 1:
            os._exit(1)
        return key, {"status": "done", "result": "", "message": ""}

    monkeypatch.setattr(_runners, "_keyed", fatal_on_one)
    status, printed, rows = run("phase", *cohort[:3], "--n-jobs", 2)
    assert (status, [row["status"] for row in rows]) == (1, ["done", "failed", "done"])
    assert "died" in printed


# Dask's own servers leave sockets and warnings behind.
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning",
    "ignore::DeprecationWarning",
    "ignore::pytest.PytestUnraisableExceptionWarning",
)
def test_a_cluster_outlives_a_killed_worker(run, cohort, tmp_path):
    cluster = distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    command = [
        sys.executable,
        "-m",
        "distributed.cli.dask_worker",
        cluster.scheduler_address,
    ]
    command += [
        "--no-nanny",
        "--nthreads=1",
        "--host=127.0.0.1",
        "--no-dashboard",
        "--dashboard-address=127.0.0.1:0",
    ]
    workers = [
        subprocess.Popen([*command, f"--name=w{i}"], stderr=subprocess.DEVNULL)
        for i in range(2)
    ]
    held_work = []

    def kill_a_busy_worker():
        for _ in range(1200):
            busy = any(
                w.name == "w0" and w.processing
                for w in list(cluster.scheduler.workers.values())
            )
            if busy and any((tmp_path / "out").glob("*.html")):
                held_work.append(True)
                workers[0].kill()
                return
            time.sleep(0.05)

    try:
        cluster.wait_for_workers(2, timeout=120)
        killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
        killer.start()
        status, _, rows = run(
            "phase", *cohort, "--scheduler", cluster.scheduler_address
        )
        assert held_work
        assert (status, peaks(rows)) == (0, [7, 11, 15, 19])
        assert len(list((tmp_path / "out").glob("s*"))) == 16
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
        cluster.close()


def test_a_missing_extra_is_named(run, cohort, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, printed, _ = run("phase", cohort[0], "--scheduler", "tcp://127.0.0.1:1")
    assert status == 1
    assert "pip install" in printed
