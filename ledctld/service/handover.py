"""Passes state to the next process through systemd's fd store, so that a restart moves no pin.

    config-1       JSON: each chip's table from the config, which says what the fds below are
                   wired to. If the config also describes the chip's part, that is in "described".
    lines-1-CHIP   the chip's GPIO request
    model-1-CHIP   a memfd with the driver's tracked state of the chip, such as its pulse count
    settings-2     a RecordLog with each LED's setting, which is newer than the file on disk
    panels-1       a memfd with the state of each [auto.LED]: idle time, ambient light, lifted caps
    holds-1        a RecordLog with the clients' holds and limits; see handed_over_holds.py

The number in each name is the version of the format. Releases up to 0.5.0 left settings-1, which
is read once. Any other fd in the store is dropped, and its chip is then reset.
"""

import json
import logging
import os
from collections.abc import Iterable
from typing import Any

from ledctld.config.reader import check_each_chip
from ledctld.parts.counting import description_of
from ledctld.process.systemd import Systemd
from ledctld.service.handed_over_holds import HandedOverHolds
from ledctld.service.record_log import RecordLog
from ledctld.service.restart_memory import SHARED_SLOTS, SharedPanels, read_settings_format_1
from ledctld.service.setting_format import encode_setting
from ledctld.vocabulary.spec import BoardSpec, ChipSpec
from ledctld.wires.shared_slots import SharedSlots, new_memfd

log = logging.getLogger(__name__)

_CONFIG, _SETTINGS, _PANELS = "config-1", "settings-2", "panels-1"
_HOLDS, _SETTINGS_FORMAT_1 = "holds-1", "settings-1"


def _fd_names(chip: str) -> tuple[str, str]:
    return f"lines-1-{chip}", f"model-1-{chip}"


def _whole_table(board: BoardSpec, name: str) -> dict[str, Any]:
    table: dict[str, Any] = board.tables[name]
    if part := board.parts.get(board.chips[name].part):
        return {**table, "described": {part.name: description_of(part)}}
    return table


class Handover:
    """Reads and writes the fd store. Its FdStore methods are called on other threads."""

    def __init__(self, systemd: Systemd, simulated: bool) -> None:
        self._systemd = systemd
        # A simulation takes over no real lines, and its tables must not be taken for real ones.
        self._simulated = simulated
        self._inherited = systemd.inherited
        self._config_fd = self._inherited.pop(_CONFIG, None)
        self._tables: dict[str, object] = {}
        self.has_panels = _PANELS in self._inherited

    def earlier_chips(self, board: BoardSpec) -> list[ChipSpec]:
        """Returns the chips that the last process left driven, and drops every other fd.

        A chip whose stored config table is the same as in `board` gets today's spec. For any other,
        the spec is rebuilt from the stored table, so that its old wires can be darkened.
        """
        tables = self._read_tables()
        same = {n: board.chips[n] for n in board.chips if tables.get(n) == _whole_table(board, n)}
        specs = same | check_each_chip({n: table for n, table in tables.items() if n not in same})
        for name in tables.keys() - specs.keys():
            log.warning("cannot take over chip %s from the last run", name)
        self._tables = {name: table for name, table in tables.items() if name in specs}
        chips = [specs[name] for name in self._tables]
        strays = set(self._inherited)
        for chip in chips:
            # A GPIO request is of use only with its tracked state, for a chip that has lines.
            if chip.lines and strays.issuperset(_fd_names(chip.name)):
                strays.difference_update(_fd_names(chip.name))
        for name in strays:
            os.close(self._inherited.pop(name))
        self._systemd.unstore(*strays)
        return chips

    def note_chips(self, board: BoardSpec, chips: Iterable[str]) -> None:
        """Stores the config table of each named chip, or removes it if `board` has no such chip.

        Call it after a chip's old lines have left the fd store and before its new ones go in, so
        that a stored table never describes the wrong fds.
        """
        if not self._systemd.present:
            return
        for name in chips:
            self._tables.pop(name, None)
            if name in board.tables and not self._simulated:
                self._tables[name] = _whole_table(board, name)
        if self._config_fd is None:
            self._config_fd = new_memfd("ledctld-config")
            self._systemd.store(_CONFIG, self._config_fd)
        data = json.dumps(self._tables).encode()
        os.ftruncate(self._config_fd, 0)
        os.pwrite(self._config_fd, data, 0)

    def settings(self) -> RecordLog | None:
        """Returns the records of the LEDs' settings, or None without systemd.

        Like `panels` and `holds`, it must be called before `earlier_chips`, which drops the fds
        that nobody has taken.
        """
        if not self._systemd.present:
            return None
        records = RecordLog(self._memfd(_SETTINGS))
        if (old_fd := self._inherited.get(_SETTINGS_FORMAT_1)) is not None:
            for led, setting in read_settings_format_1(SharedSlots(SHARED_SLOTS, old_fd)).items():
                records.save(led, encode_setting(setting))
        return records

    def panels(self) -> SharedPanels | None:
        """Returns the store of each LED's PanelState, or None without systemd."""
        if not self._systemd.present:
            return None
        return SharedPanels(SharedSlots(SHARED_SLOTS, self._memfd(_PANELS)))

    def holds(self) -> HandedOverHolds | None:
        """Returns the store of the holds, or None without systemd.

        It stays in the fd store after a stop, with no hold in it, so that no id is used twice.
        """
        return HandedOverHolds(RecordLog(self._memfd(_HOLDS))) if self._systemd.present else None

    def drop_settings(self) -> None:
        """Removes the settings and the panels, so that after a stop only the disk counts."""
        self._systemd.unstore(_SETTINGS, _PANELS)

    def keep_lines(self, chip: str, lines_fd: int, state_fd: int) -> None:
        lines_name, state_name = _fd_names(chip)
        self._systemd.store(state_name, state_fd)
        self._systemd.store(lines_name, lines_fd)

    def drop_lines(self, chip: str) -> None:
        self._systemd.unstore(*_fd_names(chip))

    def take_lines(self, chip: str) -> tuple[int, int] | None:
        lines_name, state_name = _fd_names(chip)
        if lines_name not in self._inherited:
            return None
        return self._inherited.pop(lines_name), self._inherited.pop(state_name)

    def _memfd(self, name: str) -> int:
        """Takes the inherited memfd of this name, or else puts an empty one in the fd store."""
        if (fd := self._inherited.pop(name, None)) is None:
            self._systemd.store(name, fd := new_memfd(f"ledctld-{name}"))
        return fd

    def _read_tables(self) -> dict[str, Any]:
        if self._config_fd is None or self._simulated:
            return {}
        try:
            return dict(json.loads(os.pread(self._config_fd, os.fstat(self._config_fd).st_size, 0)))
        except ValueError:
            return {}  # the last process died while writing it
