import csv

import pytest

from mne_robustphase.cli import main
from tests.signals import rhythm


@pytest.fixture
def run(tmp_path, capsys):
    """Run a command into tmp_path/out; give its status, its output and the summary."""

    def run(command, *arguments):
        status = main([command, *map(str, arguments), "--out", str(tmp_path / "out")])
        printed = "".join(capsys.readouterr())
        assert "Traceback" not in printed
        summary = tmp_path / "out" / f"{command}_summary.csv"
        lines = (
            summary.read_text(encoding="utf-8").splitlines() if summary.exists() else []
        )
        return status, printed, list(csv.DictReader(lines))

    return run


@pytest.fixture
def write(tmp_path):
    """Write a simulated rhythm to tmp_path/in/NAME."""

    def write(name, freq=10.0, raw=None):
        path = tmp_path / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        raw = raw or rhythm(n_channels=2, duration=20.0, sfreq=128.0, freq=freq)
        raw.export(path) if path.suffix == ".edf" else raw.save(path)
        return path

    return write
