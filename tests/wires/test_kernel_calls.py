"""What is handed to the kernel, by <linux/gpio.h>."""

import fcntl
import os
import struct

from ledctld.wires import i2c
from ledctld.wires.gpio import ControllerTraits
from ledctld.wires.lines import GpioLines
from ledctld.wires.shared_slots import SharedSlots, new_memfd

from support import boards
from support.rig import spec_of

SET_VALUES = 0xC010B40F


def test_a_write_moves_the_lines_of_its_mask_and_no_others(monkeypatch):
    levels = 0b0110

    def ioctl(_fd, request, argument):
        nonlocal levels
        bits, mask = struct.unpack("QQ", argument)
        if request == SET_VALUES:
            levels = levels & ~mask | bits & mask
        return struct.pack("QQ", levels & mask, mask)

    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    chip = spec_of(boards.KEYS).chips["keys"]
    lines = GpioLines(chip, new_memfd("lines"), SharedSlots(1), ControllerTraits(False, (15,)))
    lines.write(mask=0b0011, bits=0b1001)
    assert lines.read() == 0b0101
    lines.close()


def test_an_adapters_name_is_looked_up_again_only_once_its_device_has_gone(tmp_path, monkeypatch):
    def adapters():
        looks.append(dict(present))
        return present

    first, second = (os.fspath(tmp_path / name) for name in ("i2c-3", "i2c-4"))
    looks, present = [], {first: "ours", second: "another"}
    monkeypatch.setattr(i2c, "adapters", adapters)
    for name in ("i2c-3", "i2c-4", "new"):
        (tmp_path / name).touch()
    paths = i2c.Paths()
    assert [paths.of("ours") for _ in range(3)] == [first] * 3 and len(looks) == 1
    (tmp_path / "new").rename(first)  # both were plugged in again, in the other order
    present = {first: "another", second: "ours"}
    assert paths.of("ours") == second


def test_closing_shared_slots_leaves_no_fd_and_no_mapping():
    def traces():
        links = (os.path.realpath(f"/proc/self/fd/{fd}") for fd in os.listdir("/proc/self/fd"))
        with open("/proc/self/maps") as maps:
            return [text for text in (*links, *maps) if "slots under test" in text]

    slots = SharedSlots(1, new_memfd("slots under test"))
    assert traces()
    slots.close()
    assert traces() == []
