"""The doctor's checks that read /proc and /sys, with fake files in their place."""

import os
import pwd
from types import SimpleNamespace

import pytest
from evdev import ecodes

from ledctld.cli.doctor import companions, hardware, system
from ledctld.client.bus import Bus
from ledctld.client.calls import Client
from ledctld.companions.auto import kinds

from support import boards
from support.kernel_lights import ACT, PWR, SCREEN
from support.light_sysfs import LightSysfs
from support.rig import spec_of

ROOT = "/dev/mmcblk0p2 / ext4 rw,noatime 0 0\n"
OVERLAY = ROOT + "overlayroot / overlay rw,lowerdir=/media/root-ro 0 0\n"


@pytest.mark.parametrize(
    ("mounts", "words"),
    [
        (ROOT + "tmpfs /var/lib/ledctld2 tmpfs rw 0 0\n", None),
        (OVERLAY, "under an overlay"),
        (OVERLAY + "/media/root-ro/var/lib /var/lib overlay rw 0 0\n", "recurse=0"),
        (OVERLAY + "/dev/mmcblk0p3 /var/lib ext4 rw 0 0\n", None),
        (ROOT.replace("rw", "ro"), "read-only"),
    ],
)
def test_settings_that_a_reboot_would_forget(tmp_path, monkeypatch, mounts, words):
    (tmp_path / "mounts").write_text(mounts)
    monkeypatch.setattr(system, "MOUNTS", tmp_path / "mounts")
    texts = [finding.text for finding in system.check_storage()]
    assert [words in text for text in texts] == [True] * bool(words)


def device(folder, keys=(), absolute=(), bus=3):
    def bitmap(bits):
        number = sum(1 << bit for bit in bits)
        return " ".join(f"{number >> shift & (1 << 64) - 1:x}" for shift in range(704, -1, -64))

    files = {
        "capabilities/key": bitmap(keys),
        "capabilities/abs": bitmap(absolute),
        "capabilities/rel": "0",
        "properties": "0",
        "id/bustype": f"{bus:04x}",
    }
    for name, text in files.items():
        (folder / "device" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "device" / name).write_text(text)


def test_it_warns_until_there_is_a_device_that_can_wake_the_panel(tmp_path, monkeypatch):
    def warnings():
        specs = spec_of(boards.STRIP + '[auto.strip]\nidle = [["1s", "off"]]').auto
        client = Client(Bus(is_session=False, address=f"unix:path={tmp_path}/none"))
        return [finding.text for finding in companions._check_auto(specs, client)]

    monkeypatch.setattr(kinds, "SYSFS", tmp_path)
    device(tmp_path / "event0")  # an HDMI jack
    device(tmp_path / "event1", keys=[ecodes.KEY_POWER])
    device(tmp_path / "event2", keys=[ecodes.KEY_OK], bus=ecodes.BUS_CEC)
    device(tmp_path / "event3", keys=[ecodes.BTN_TOUCH], absolute=range(3))
    assert ["nothing can wake it" in text for text in warnings()] == [True]
    device(tmp_path / "event4", keys=[ecodes.BTN_TOUCH], absolute=range(2))
    assert warnings() == []


@pytest.mark.parametrize(
    ("release", "pin", "warns"),
    [
        ("6.18.34+rpt-rpi-2712", "pwm_pio@1a:0", True),
        ("6.12.34+rpt-rpi-2712", "pwm_pio@1a:0", True),
        ("6.12.75+rpt-rpi-2712", "pwm_pio@1a:0", False),
        ("6.18.39-v8-16k+", "pwm_pio@1a:0", False),
        ("6.18.34+rpt-rpi-2712", "1f00098000.pwm:0", False),
    ],
)
def test_it_warns_of_pwm_pio_on_a_kernel_that_it_can_hang(monkeypatch, release, pin, warns):
    board = spec_of(boards.PIN_HARD.replace("pwmchip0:1", pin))
    monkeypatch.setattr(os, "uname", lambda: SimpleNamespace(release=release))
    findings = hardware.check_hardware(board, running=False, as_service=False)
    assert [each.status for each in findings if "can hang" in each.text] == ["warning"] * warns


def test_it_explains_a_missing_kernel_light_a_missing_permission_and_bl_power(
    tmp_path, monkeypatch
):
    sysfs = LightSysfs(tmp_path, monkeypatch)
    screen, act = sysfs.backlight(), sysfs.led("ACT")
    service = pwd.struct_passwd(("ledctld", "", 54321, 54321, "", "", ""))
    monkeypatch.setattr(pwd, "getpwnam", lambda _: service)
    (screen.folder / "brightness").chmod(0o666)
    (act.folder / "brightness").chmod(0o666)
    (act.folder / "trigger").chmod(0o644)

    def texts(status):
        findings = hardware.check_hardware(spec_of(SCREEN + ACT + PWR), True, as_service=True)
        return [finding.text for finding in findings if finding.status == status]

    missing, denied = texts("problem")
    assert "no /sys/class/leds/PWR (present: ACT)" in missing
    assert f"`sudo chown ledctld {act.folder}/trigger`" in denied
    (screen.folder / "bl_power").write_text("0\n")
    assert texts("warning") == []
    (screen.folder / "bl_power").write_text("4\n")
    assert "bl_power keeps the screen dark" in texts("warning")[0]
