"""What a new process makes of the fd store. The lab tests the same with real systemd."""

import os
import struct

import pytest

from ledctld.service.handover import Handover
from ledctld.wires.shared_slots import new_memfd

from support import boards
from support.rig import spec_of

BOARD = spec_of(boards.PANEL + boards.METER)


class Store:
    present = True

    def __init__(self):
        self.fds = {}

    @property
    def inherited(self):
        return {name: os.dup(fd) for name, fd in self.fds.items()}

    def store(self, name, fd):
        self.fds[name] = os.dup(fd)

    def unstore(self, *names):
        for name in names:
            os.close(self.fds.pop(name))


@pytest.fixture
def store():
    store = Store()
    first = Handover(store, simulated=False)
    first.note_chips(BOARD, BOARD.chips)
    for chip in BOARD.chips:
        first.keep_lines(chip, new_memfd("lines"), new_memfd("model"))
    return store


def test_the_old_wiring_is_known_even_if_the_config_has_changed(store):
    second = Handover(store, simulated=False)
    assert second.earlier_chips(spec_of(boards.PANEL.replace("17", "9"))) == [*BOARD.chips.values()]
    assert second.take_lines("meter") and not second.take_lines("meter")


def test_half_a_pair_and_other_formats_are_dropped(store):
    store.unstore("lines-1-meter")
    store.store("lines-2-panel", new_memfd("from a newer release"))
    Handover(store, simulated=False).earlier_chips(BOARD)
    assert sorted(store.fds) == ["config-1", "lines-1-panel", "model-1-panel"]


def test_lines_whose_tables_are_torn_are_dropped(store):
    os.ftruncate(store.fds["config-1"], 20)
    assert Handover(store, simulated=False).earlier_chips(BOARD) == []
    assert list(store.fds) == ["config-1"]


def test_a_simulation_between_two_real_runs_hands_nothing_on(store):
    simulation = Handover(store, simulated=True)
    assert simulation.earlier_chips(BOARD) == []
    simulation.note_chips(BOARD, BOARD.chips)
    assert list(store.fds) == ["config-1"]
    assert Handover(store, simulated=False).earlier_chips(BOARD) == []


def test_a_described_part_is_known_from_the_store_alone():
    board, store = spec_of(boards.XY3000 + boards.one_pin("xy3000")), Store()
    Handover(store, simulated=False).note_chips(board, board.chips)
    for now in (spec_of(""), spec_of(boards.XY3000.replace("2.5", "9") + boards.one_pin("xy3000"))):
        assert Handover(store, simulated=False).earlier_chips(now) == [board.chips["x"]]


def test_the_settings_of_format_1_are_taken_over_once(store):
    """The bytes are as releases up to 0.5.0 wrote them. Each slot starts with its length plus 1."""
    records = [
        struct.pack("<4dB", 0.25, 1, 0.5, 0, 2) + b"status LEDA1 LEDB1",
        b"too short",
        struct.pack("<4dB", 0.5, 1, 1, 1, 1) + b"panel *",
    ]
    fd = new_memfd("settings")
    os.write(fd, b"".join((bytes([len(data) + 1]) + data).ljust(256, b"\0") for data in records))
    store.store("settings-1", fd)
    for _ in range(2):
        handover = Handover(store, simulated=False)
        assert handover.settings().load_all() == {
            "panel": {"brightness": 0.5, "enabled": True, "channels": None, "color": [1, 1, 1]},
            "status": {
                "brightness": 0.25,
                "enabled": False,
                "channels": ["LEDA1", "LEDB1"],
                "color": [1, 0.5, 0],
                "automatic": False,
            },
        }
        handover.earlier_chips(BOARD)
        assert "settings-1" not in store.fds
