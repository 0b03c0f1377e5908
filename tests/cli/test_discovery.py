"""A folder loses no recording, and what is passed over has its reason."""

from pathlib import Path

import edfio
import mne
import numpy as np

from mne_robustphase.cli._discovery import find_recordings
from tests.signals import as_raw, rhythm


def search(folder, *inputs, epochs=False):
    """Give the recordings, and the reasons for the rest, by names within the folder."""
    found = find_recordings([folder / each for each in inputs or [""]], epochs=epochs)
    reasons = found.failed | found.passed_over | found.documents
    return (
        [path.relative_to(folder).as_posix() for path in found.recordings],
        {path.relative_to(folder).as_posix(): why for path, why in reasons.items()},
    )


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def test_every_file_is_a_recording_a_part_of_one_or_has_a_reason(tmp_path):
    recordings = ["a.vhdr", "b.set", "c.ds", "d.EEG", "e.data", "f.cdt", "x/G.EDF"]
    parts = ["a.eeg", "a.vmrk", "b.fdt", "c.ds/c.eeg", "d.PNT", "e.head", "f.cdt.dpa"]
    others = {
        ".h.edf": "hidden",
        "._a.vhdr": "not a recording",
        "clinic.trc": "not a format",
        "notes.txt": "not a recording",
        "orphan.vmrk": "not a format",
    }
    touch(tmp_path, *parts, *others, *(name for name in recordings if name != "c.ds"))
    found, reasons = search(tmp_path)
    assert (found, set(reasons)) == (recordings, set(others))
    assert all(others[name] in reason for name, reason in reasons.items())


def test_content_and_not_the_name_tells_a_recording(tmp_path, write):
    for name in ("day.fif", "day-1.fif", "left-eve.fif", "with_annotations.edf"):
        write(name)
    folder = tmp_path / "in"
    parts = as_raw(np.zeros((10, 60_000))).save(folder / "b_raw.fif", split_size="2MB")
    epochs = mne.make_fixed_length_epochs(rhythm(duration=4.0), preload=True)
    epochs.save(folder / "trials.fif", verbose="error")
    epochs.average().save(folder / "mean.fif", verbose="error")
    stages = [edfio.EdfAnnotation(0, 30, "Sleep stage W")]
    edfio.Edf([], annotations=stages).write(folder / "stages.edf")
    found, reasons = search(folder)
    assert len(parts) > 1
    assert found == [
        *("b_raw.fif", "day-1.fif", "day.fif", "left-eve.fif", "with_annotations.edf")
    ]
    assert set(reasons) == {"mean.fif", "stages.edf", "trials.fif"}
    assert "holds epochs" in reasons["trials.fif"]
    assert "trials.fif" in search(folder, epochs=True)[0]
    # As a shell gives them for b_raw*.
    assert search(folder, *reversed(parts))[0] == ["b_raw.fif"]


def test_links_are_followed_and_give_each_recording_once(tmp_path):
    touch(tmp_path, "in/z/a.edf", "far/b.edf", "store/4f2a", "outside.edf")
    folder = tmp_path / "in"
    for link, target in {
        "more": "far",
        "again": "in/z",
        "up": "",
        "annexed.edf": "store/4f2a",
        "copy.edf": "in/z/a.edf",
        "absent.edf": "store/0000",
    }.items():
        (folder / link).symlink_to(tmp_path / target, (tmp_path / target).is_dir())
    found, reasons = search(folder)
    assert found == ["absent.edf", "annexed.edf", "more/b.edf", "z/a.edf"]
    assert set(reasons) == {"again", "copy.edf", "up"}


def test_bids_copies_are_passed_over_unless_they_are_named(tmp_path):
    names = [f"{top}sub-1/eeg/sub-1_eeg.edf" for top in ("derivatives/", "sourcedata/")]
    own = "sub-1/eeg/sub-1_eeg.edf"
    touch(tmp_path, *names, own)
    assert search(tmp_path)[0] == [*names, own]
    touch(tmp_path, "dataset_description.json", "sub-1/eeg/sub-1_channels.tsv")
    found, reasons = search(tmp_path)
    assert found == [own]
    assert set(reasons) == {"dataset_description.json", "derivatives", "sourcedata"}
    found, reasons = search(tmp_path, "", "derivatives")
    assert (found, "derivatives" in reasons) == ([own, names[0]], False)


def test_a_pattern_that_the_shell_left_is_expanded(tmp_path):
    touch(tmp_path, "[2024]/a.edf", "[2024]/b.edf", "[2024]/c.bdf")
    assert search(tmp_path / "[2024]", "*.edf", "*.gdf")[0] == [
        "a.edf",
        "b.edf",
        "*.gdf",
    ]


def test_a_folder_that_cannot_be_listed_is_a_failure(tmp_path, monkeypatch):
    touch(tmp_path, "a.edf", "locked/b.edf")
    listing = Path.iterdir

    def iterdir(folder):
        if folder.name == "locked":
            raise PermissionError(13, "Permission denied")
        return listing(folder)

    monkeypatch.setattr(Path, "iterdir", iterdir)
    assert (
        "denied"
        in find_recordings([tmp_path], epochs=False).failed[tmp_path / "locked"]
    )


def test_the_summary_lists_what_might_have_been_a_recording(run_plain, write, tmp_path):
    write("a.edf")
    touch(tmp_path, "in/clinic.trc", "in/notes.txt")
    for _ in range(2):  # the second search meets the results of the first
        status, printed, rows = run_plain("spikes", tmp_path)
        assert (status, [row["status"] for row in rows]) == (0, ["done", "passed over"])
        assert "Export it as EDF+" in rows[1]["message"]
        assert "clinic.trc" in printed and "notes.txt" in printed


def test_a_folder_without_recordings_fails(run_plain, tmp_path):
    touch(tmp_path, "in/clinic.trc")
    status, _, rows = run_plain("spikes", tmp_path / "in")
    assert (status, [row["status"] for row in rows]) == (1, ["failed", "passed over"])
