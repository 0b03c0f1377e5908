import json
import shutil

import mne
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_robustphase as rp
from mne_robustphase.cli import _worker
from mne_robustphase.cli._discovery import find_recordings
from tests.signals import as_raw, rhythm


def test_demo(run, tmp_path):
    status, printed, _ = run("demo")
    assert status == 0
    assert "simulated" in printed
    assert (tmp_path / "out" / "demo.html").read_text(encoding="utf-8").count(
        "data:image/png"
    ) >= 3


def test_phase_finds_the_peak_and_exports_what_the_function_gives(
    run, write, tmp_path, set_chunk_size
):
    path = write("sujet é 1.edf", raw=rhythm(duration=200.0, sfreq=128.0, freq=17.0))
    set_chunk_size(100)
    status, _, (row,) = run(
        "phase", path, "--picks", "SIM002, SIM003", "--min-duration", 0.1
    )
    assert status == 0
    assert_allclose(float(row["freq_hz"]), 17.0, atol=0.1)
    est = rp.compute_phase(mne.io.read_raw(path), float(row["freq_hz"]), picks=[1, 2])
    assert_allclose(float(row["reliable_share"]), est.reliable().mean(), atol=1e-4)
    table = pd.read_csv(tmp_path / "out" / "sujet é 1_phase_annotations.tsv", sep="\t")
    assert_allclose(table.onset, est.to_annotations(min_duration=0.1).onset, atol=1e-5)


def test_spikes(run, write, tmp_path):
    raw, truth = rp.simulation.simulate_spikes(
        duration=30.0, n_spikes=3, amplitude=12.0, n_muscle=0
    )
    status, _, rows = run("spikes", write("a.edf", raw=raw), write("quiet.edf"))
    assert (status, [row["n_events"] for row in rows]) == (0, ["3", "0"])
    table = pd.read_csv(tmp_path / "out" / "a_spikes_annotations.tsv", sep="\t")
    assert_allclose(table.onset, truth.onset, atol=0.2)


@pytest.mark.parametrize("command", ["phase", "spikes"])
def test_markup_stays_text(run, write, tmp_path, command):
    raw, _ = rp.simulation.simulate_spikes(duration=20.0, n_spikes=2, amplitude=12.0)
    raw.rename_channels(lambda name: f"<blink>${name}\\$")
    assert run(command, write("=<marquee>\"'_raw.fif", raw=raw))[0] == 0
    (page,) = (
        path.read_text(encoding="utf-8") for path in (tmp_path / "out").glob("*.html")
    )
    assert "<blink>" not in page
    assert "<marquee>" not in page
    assert "&lt;blink&gt;" in page
    assert "&amp;lt;blink" not in page


@pytest.mark.parametrize("command", ["phase", "spikes"])
def test_broken_files_are_named_and_stop_no_other(run, write, tmp_path, command):
    good = write("good_raw.fif")
    good.with_name("cut_raw.fif").write_bytes(good.read_bytes()[:5000])
    good.with_name("empty.edf").touch()
    good.with_name("noise.edf").write_bytes(bytes(range(256)) * 20)
    write("flat_raw.fif", raw=as_raw([[0.0] * 5000]))
    status, printed, rows = run(command, good.parent, tmp_path / "absent.edf")
    assert status == 1
    failed = [row for row in rows if row["status"] == "failed"]
    assert len(failed) == len(rows) - 1 == 5
    for row, cause in zip(
        failed, ["cut short", "empty", "lat", "damaged", "no such file"], strict=True
    ):
        assert cause in row["message"]
        assert f"FAILED {row['file']}" in printed
    assert {path.name[:4] for path in (tmp_path / "out").glob("*")} == {
        ".rob",
        "good",
        command[:4],
    }


def test_a_rerun_skips_what_is_finished_and_replaces_nothing(
    run, write, tmp_path, monkeypatch
):
    first, second = write("a/rest.edf", 8.0), write("b/rest.edf", 12.0)
    analyse = _worker.analyse_phase

    def interrupt_the_second(raw, **options):
        if raw.filenames[0] == second:
            raise KeyboardInterrupt
        return analyse(raw, **options)

    with monkeypatch.context() as patch:
        patch.setattr(_worker, "analyse_phase", interrupt_the_second)
        status, _, rows = run("phase", first, second)
    assert (status, [row["status"] for row in rows]) == (130, ["done", "not run"])
    report = tmp_path / "out" / "a-rest_phase.html"
    report.write_text("with my notes")
    status, printed, rows = run("phase", tmp_path / "in", first)
    assert (status, printed.count("skipped")) == (0, 1)
    assert [round(float(row["freq_hz"])) for row in rows] == [8, 12]

    (tmp_path / "out" / "rest_phase.html").write_text("mine")
    _, printed, rows = run("phase", first, "--freq", 9)
    assert "skipped" not in printed
    assert [row["report"] for row in rows] == [
        "rest_phase-2.html",
        "a-rest_phase.html",
        "b-rest_phase.html",
    ]
    assert report.read_text() == "with my notes"
    assert (tmp_path / "out" / "rest_phase.html").read_text() == "mine"
    shutil.copy(second, first)
    assert round(float(run("phase", first)[2][0]["freq_hz"])) == 12


def test_a_record_of_format_version_1_is_honoured(run, write, tmp_path):
    path, out = write("a.edf"), tmp_path / "out"
    (out / ".robustphase").mkdir(parents=True)
    for ending in (
        ".html",
        "_annotations.tsv",
        "_annotations.edf",
        "_annotations.vmrk",
    ):
        (out / f"a_phase{ending}").touch()
    settings = {
        "freq": 10.0,
        "bandwidth": 2.0,
        "background_window": None,
        "min_duration": None,
        "picks": None,
    }
    stamp = [path.stat().st_size, path.stat().st_mtime_ns]
    record = {
        "format_version": 1,
        "command": "phase",
        "identity": {"file": str(path), "stamp": stamp, "settings": settings},
        "row": {
            "file": str(path),
            "status": "done",
            "report": "a_phase.html",
            "result": "As before.",
            "message": "",
        },
    }
    (out / ".robustphase" / "a_phase.json").write_text(json.dumps(record))
    assert run("phase", path, "--freq", 10)[2][0]["result"] == "As before."


def test_an_edited_summary_is_kept(run, write, tmp_path):
    run("phase", path := write("a.edf"))
    summary = tmp_path / "out" / "phase_summary.csv"
    summary.write_text(edited := summary.read_text() + "my remark")
    assert "phase_summary-2.csv" in run("phase", path)[1]
    assert summary.read_text() == edited


def test_an_unusable_folder_is_told(run, write, tmp_path):
    (tmp_path / "out").write_text("a file")
    status, printed, _ = run("phase", write("a.edf"))
    assert status == 1
    assert "another --out" in printed


@pytest.mark.parametrize(
    "arguments", [("--freq", "10,5"), ("--freq", "nan"), ("--n-jobs", "0")]
)
def test_bad_arguments(run, capsys, arguments):
    with pytest.raises(SystemExit):
        run("phase", "a.edf", *arguments)
    assert repr(arguments[1]) in capsys.readouterr().err


def test_a_folder_gives_each_recording_once(tmp_path):
    recordings = [
        "a.vhdr",
        "b_raw.fif",
        "c.ds",
        "d.EEG",
        "e_split-01_meg.fif",
        "sub-01_raw.fif",
        "x/f.edf",
    ]
    others = [
        "a.eeg",
        "a.vmrk",
        "b_raw-1.fif",
        "b-epo.fif",
        "e_split-02_meg.fif",
        "f_phase_annotations.edf",
        ".g.edf",
        "h.txt",
    ]
    for name in [
        *others,
        *(f"{n}/inner.eeg" if n == "c.ds" else n for n in recordings),
    ]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert find_recordings([tmp_path]) == [tmp_path / name for name in recordings]


@pytest.mark.parametrize("command", ["phase", "spikes"])
def test_real_formats(run, real_data, command):
    status, _, rows = run(command, real_data("formats"))
    assert (status, len(rows)) == (0, 5)
