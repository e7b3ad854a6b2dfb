"""The notes that software PWM leaves, and the program that reads them. The lab has real crashes."""

import errno
import os
import struct
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from ledctld.service import darken
from ledctld.vocabulary.errors import WireError
from ledctld.wires import gpio, i2c
from ledctld.wires.dimmed_notes import DimmedNotes

from support import boards
from support.rig import spec_of


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """A runtime folder, and one plain file that stands for the GPIO controller and the I2C bus."""
    folder, device, ioctls = tmp_path / "run", tmp_path / "device", []
    folder.mkdir()
    device.touch()
    lines = [gpio.Line(str(device), offset) for offset in (17, 27, 22)]
    controllers = SimpleNamespace(find_all=lambda _: lines)
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(folder))
    monkeypatch.setattr(gpio, "controllers", lambda: nullcontext(controllers))
    monkeypatch.setattr(i2c, "find_adapter", lambda _: str(device))
    monkeypatch.setattr(
        darken, "fcntl", SimpleNamespace(ioctl=lambda _, *call: ioctls.append(call))
    )
    monkeypatch.setattr(darken, "_RETRY_S", 0)
    chips = spec_of(boards.PIN_RGB_LOW + boards.STATUS_RGB_PWM).chips
    return SimpleNamespace(
        folder=folder,
        device=device,
        ioctls=ioctls,
        notes=DimmedNotes(),
        run=lambda: darken.main(sorted(map(str, folder.iterdir()))),
        **chips,
    )


def test_the_noted_chips_are_darkened_once(bench):
    bench.notes.add(bench.led, 0b111, None)
    bench.notes.add(bench.status, 0, 3)
    assert (bench.run(), os.listdir(bench.folder)) == (0, [])
    (_, request), set_address = bench.ioctls
    # The offsets in <linux/gpio.h>: offsets, then the first attribute's values and mask, num_lines.
    assert len(request) == 592 and struct.unpack_from("3I", request) == (17, 27, 22)
    assert struct.unpack_from("QQ", request, 328) == (0b111, 0b111)
    assert struct.unpack_from("I", request, 560) == (3,)
    assert (set_address, bench.device.read_bytes()) == ((0x0703, 0x66), b"\x03\x00")


def test_a_chip_has_a_note_only_while_it_is_dimmed(bench):
    for end in (bench.notes.remove, bench.notes.forget, bench.notes.remove):
        bench.notes.add(bench.led, 0, None)
        assert os.listdir(bench.folder) == ["dimmed:led"]
        end(bench.led)
        assert os.listdir(bench.folder) == []


@pytest.mark.parametrize(("failures", "status"), [(3, 0), (8, 1)])
def test_a_failing_chip_is_tried_again_and_keeps_no_other_lit(bench, capsys, failures, status):
    def ioctl(*_):
        bench.ioctls.append(None)
        if len(bench.ioctls) <= failures:
            raise OSError(errno.EBUSY, "busy")

    darken.fcntl.ioctl = ioctl
    bench.notes.add(bench.led, 0, None)
    bench.notes.add(bench.status, 0, 3)
    assert (bench.run(), bench.device.read_bytes()) == (status, b"\x03\x00")
    assert ("chip led may still be lit: busy" in capsys.readouterr().err) == bool(status)


def test_there_is_no_software_pwm_without_a_note(bench):
    bench.folder.rmdir()
    with pytest.raises(WireError, match="a crash could leave the LED fully on"):
        bench.notes.add(bench.led, 0, None)


def test_a_file_that_is_no_note_is_left_alone(bench):
    assert darken.main([str(bench.device)]) == os.EX_USAGE and bench.device.exists()
