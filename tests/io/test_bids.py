import json

import pytest
from numpy.testing import assert_allclose

import mne_robustphase as rp
from mne_robustphase._inputs.roles import brain_channels
from tests import writers
from tests.writers import SCALP, eeg

CHANNELS = (
    "name\ttype\tstatus\nC3\tEEG\tgood\nC4\tEEG\tbad\nO1\tVEOG\tn/a\nO2\tMISC\tgood\n"
)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "dataset_description.json").write_text('{"Name": "test"}')
    (tmp_path / "sub-01/eeg").mkdir(parents=True)
    return tmp_path / "sub-01/eeg"


def record(folder, write=writers.write_edf, names=SCALP, **options):
    return write(folder / "sub-01_task-rest_eeg", eeg(len(names)), names, **options)


def sidecar(folder, ending, text, encoding="utf-8"):
    (folder / f"sub-01_task-rest_{ending}").write_bytes(text.encode(encoding))


@pytest.mark.parametrize(
    "write",
    [
        writers.write_edf,
        writers.write_bdf,
        writers.write_brainvision,
        writers.write_eeglab,
    ],
)
def test_channels_get_their_type_and_status(folder, write):
    sidecar(folder, "channels.tsv", CHANNELS)
    sidecar(folder, "eeg.json", '{"PowerLineFrequency": 60}')
    raw = rp.read_recording(record(folder, write))
    assert raw.get_channel_types() == ["eeg", "eeg", "eog", "misc"]
    assert (raw.info["bads"], raw.info["line_freq"]) == (["C4"], 60)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CHANNELS.replace("\n", "\r\n") + "\r\n\t\t\r\n", "utf-8-sig"),
        (CHANNELS.upper(), "utf-16"),
        (
            CHANNELS.lower().replace("\t", " ; ").replace("\nc3", " ; qualité\nc3"),
            "latin-1",
        ),
    ],
)
def test_a_table_as_a_spreadsheet_saves_it(folder, text, encoding):
    sidecar(folder, "channels.tsv", text, encoding)
    raw = rp.read_recording(record(folder))
    assert list(brain_channels(raw)[1]) == ["C4", "O1", "O2"]


def test_the_nearest_sidecar_applies_and_another_tasks_does_not(folder):
    path = record(folder)
    (folder / "sub-01_task-other_channels.tsv").write_text(CHANNELS)
    assert rp.read_recording(path).info["bads"] == []
    (folder.parents[1] / "task-rest_channels.tsv").write_text(CHANNELS)
    assert rp.read_recording(path).info["bads"] == ["C4"]
    sidecar(folder, "channels.tsv", CHANNELS.replace("bad", "good"))
    assert rp.read_recording(path).info["bads"] == []


def test_a_stated_type_beats_the_label_unless_it_is_eeg(folder):
    sidecar(folder, "channels.tsv", "name\ttype\nLOC1\tSEEG\nEMG\tECOG\nEKG\tEEG\n")
    raw = rp.read_recording(record(folder, names=["LOC1", "EMG", "EKG"]))
    assert raw.get_channel_types() == ["seeg", "ecog", "ecg"]


def test_a_sidecar_gives_the_rate_of_the_brain_channels(folder):
    sidecar(folder, "channels.tsv", "name\ttype\nC3\tEEG\nC4\tEMG\n")
    data = [eeg()[0], eeg(sfreq=512)[0]]
    path = writers.write_edf(folder / "sub-01_task-rest_eeg", data, ["C3", "C4"])
    assert rp.read_recording(path).info["sfreq"] == 256


def test_events_are_added_once_and_on_the_data(folder):
    rows = ["2\t0\tgo", "112\t1.5\tBAD_move", "n/a\tn/a\tlost", "900\t0\tlate"]
    sidecar(folder, "events.tsv", "\n".join(["onset\tduration\ttrial_type", *rows]))
    raw = rp.read_recording(record(folder, pause=2560, notes=[(2, 0, b"go")]))
    marks = [(x["onset"], x["duration"], x["description"]) for x in raw.annotations]
    assert [mark for mark in marks if mark[0] != 10] == [
        (2, 0, "go"),
        (12, 1.5, "BAD_move"),
    ]


def test_measured_positions_come_before_the_standard_ones(folder):
    rows = "".join(f"{name}\t{k}\t5\t80\n" for k, name in enumerate(SCALP))
    (folder / "sub-01_space-CapTrak_electrodes.tsv").write_text(
        "name\tx\ty\tz\n" + rows
    )
    system = {"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "mm"}
    (folder / "sub-01_space-CapTrak_coordsystem.json").write_text(json.dumps(system))
    raw = rp.read_recording(record(folder))
    assert_allclose(raw.info["chs"][3]["loc"][:3], [0.003, 0.005, 0.08])


def test_a_sidecar_is_never_ignored_in_silence(folder):
    path = record(folder)
    sidecar(folder, "channels.tsv", "label\ttype\nC3\tEEG\n")
    with pytest.raises(ValueError, match=r"channels\.tsv has no column 'name'"):
        rp.read_recording(path)
    sidecar(folder, "channels.tsv", CHANNELS.replace("bad", "noisy"))
    with pytest.warns(RuntimeWarning, match="status 'noisy'"):
        rp.read_recording(path)
    sidecar(folder, "channels.tsv", CHANNELS.replace("O2", "Oz"))
    with pytest.warns(RuntimeWarning, match="does not list these channels: O2"):
        rp.read_recording(path)
    sidecar(folder, "channels.tsv", CHANNELS.replace("C3\tEEG", "C3\tscalp"))
    with pytest.warns(RuntimeWarning, match="type 'SCALP'"):
        assert rp.read_recording(path).get_channel_types()[0] == "eeg"
