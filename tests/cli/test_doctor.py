"""The doctor's checks that read /proc and /sys, with stand-ins for those."""

import pytest

from ledctld.cli.tools import doctor_storage

ROOT = "/dev/mmcblk0p2 / ext4 rw,noatime 0 0\n"
OVERLAY = ROOT + "overlayroot / overlay rw,lowerdir=/media/root-ro 0 0\n"


@pytest.mark.parametrize(
    ("mounts", "words"),
    [
        (ROOT + "tmpfs /var/lib/ledctld2 tmpfs rw 0 0\n", None),
        (OVERLAY, "under an overlay"),
        (OVERLAY + "/dev/mmcblk0p3 /var/lib ext4 rw 0 0\n", None),
        (ROOT.replace("rw", "ro"), "read-only"),
    ],
)
def test_settings_that_a_reboot_would_forget(tmp_path, monkeypatch, mounts, words):
    (tmp_path / "mounts").write_text(mounts)
    monkeypatch.setattr(doctor_storage, "MOUNTS", tmp_path / "mounts")
    texts = [finding.text for finding in doctor_storage.check_storage()]
    assert [words in text for text in texts] == [True] * bool(words)
