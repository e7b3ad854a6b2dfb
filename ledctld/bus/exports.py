"""Keeps the D-Bus objects in step with the board, and turns the board's reports into signals."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any

from dbus_next import Message

from ledctld.bus import interfaces
from ledctld.bus.announcer import Announcer, Watch
from ledctld.bus.objects import BusObject
from ledctld.bus.tree import Tree
from ledctld.drivers.chip import Chip
from ledctld.lights.board import Board, BoardListener
from ledctld.lights.led import Led
from ledctld.vocabulary import names
from ledctld.vocabulary.names import HoldEnd


class Exports(BoardListener):
    """Exports one D-Bus object for the manager, and one for each chip and LED.

    The lights start before the daemon serves the bus, so reports are ignored until `start`.
    """

    def __init__(
        self,
        tree: Tree,
        announcer: Announcer,
        send: Callable[[Message], None],
        watch_client: Callable[[str], None],
    ) -> None:
        self.board: Board | None = None
        self._tree, self._announcer = tree, announcer
        self._send, self._watch_client = send, watch_client
        self._is_outdated = False
        self._manager_watch: Watch | None = None
        # By the chip or LED, together with the chip that it was exported for. When a reload moves
        # an LED to a new chip, its constant properties may change, so it becomes a new object.
        self._watches: dict[tuple[Chip | Led, Chip], Watch] = {}

    def start(self, manager: interfaces.Manager) -> None:
        """Exports the first objects, without InterfacesAdded.

        Clients read every object when the bus name appears.
        """
        board = self.board = manager.board
        self._led_interface = interfaces.led_interface(board.holds)
        own = interfaces.MANAGER, self._tree.object_manager, *manager.more_interfaces
        self._manager_watch = self._add(BusObject(names.ROOT_PATH, manager, *own))
        for target, chip in _targets(board):
            self._watches[target, chip] = self._add(self._object_for(target))

    def objects_changed(self) -> None:
        """Updates the objects in the loop's next turn, so that many changes share one update."""
        if self.board and not self._is_outdated:
            self._is_outdated = True
            asyncio.get_running_loop().call_soon(self._update_objects)

    def _update_objects(self) -> None:
        if not (self.board and self._is_outdated):
            return
        self._is_outdated = False
        targets = _targets(self.board)
        present = set(targets)
        for key in [key for key in self._watches if key not in present]:
            self._remove(*key)
        for target, chip in targets:
            if (target, chip) not in self._watches:
                self._export(target, chip)

    def config_applied(self) -> None:
        """Signals Generation after the reload's other changes, and before the reload's reply."""
        self._update_objects()
        if self._manager_watch:
            self._announcer.flush()
            self._announcer.compare(self._manager_watch)
            self._announcer.flush()

    def chip_changed(self, chip: Chip) -> None:
        if watch := self._watches.get((chip, chip)):
            self._announcer.compare(watch)

    def led_changed(self, led: Led) -> None:
        if watch := self._watches.get((led, led.chip)):
            self._announcer.compare(watch)

    def levels_changed(self, led: Led) -> None:
        """Removes and adds the LED's object, since an object's Levels and MaxLevel never change."""
        if (led, led.chip) in self._watches:
            self._remove(led, led.chip)
            self._export(led, led.chip)

    def frame_shown(self, led: Led) -> None:
        if watch := self._watches.get((led, led.chip)):
            self._announcer.compare(watch, per_frame_only=True)

    def input_needs_changed(self) -> None:
        if self._manager_watch:
            self._announcer.compare(self._manager_watch, per_frame_only=True)

    def hold_ended(self, led: str, hold_id: int, why: HoldEnd) -> None:
        path = names.led_path(led)
        self._send(Message.new_signal(path, names.LED, "HoldEnded", "us", [hold_id, why]))

    def client_bound(self, client: str) -> None:
        if self.board:
            self._watch_client(client)

    def _object_for(self, target: Chip | Led) -> BusObject[Any]:
        if isinstance(target, Chip):
            return BusObject(names.chip_path(target.spec.name), target, interfaces.CHIP)
        extra = [interfaces.RGB] if target.spec.rgb else []
        return BusObject(names.led_path(target.spec.name), target, self._led_interface, *extra)

    def _export(self, target: Chip | Led, chip: Chip) -> None:
        new = self._object_for(target)
        self._watches[target, chip] = self._add(new)
        self._signal("InterfacesAdded", "oa{sa{sv}}", new.path, new.describe())

    def _remove(self, target: Chip | Led, chip: Chip) -> None:
        old = self._watches.pop((target, chip)).bus_object
        del self._tree.objects[old.path]
        self._announcer.unwatch(old.path)
        self._signal("InterfacesRemoved", "oas", old.path, list(old.interfaces))

    def _add(self, bus_object: BusObject[Any]) -> Watch:
        self._tree.objects[bus_object.path] = bus_object
        return self._announcer.watch(bus_object)

    def _signal(self, member: str, signature: str, *body: object) -> None:
        self._send(
            Message.new_signal(names.ROOT_PATH, names.OBJECT_MANAGER, member, signature, list(body))
        )


def _targets(board: Board) -> Sequence[tuple[Chip | Led, Chip]]:
    """Lists the chips and LEDs in the order in which they are announced.

    Two LEDs can share a path for a moment, when a reload renames `a-b` to `a_b`. The newer wins.
    """
    by_path: dict[str, tuple[Chip | Led, Chip]] = {}
    by_path |= {names.chip_path(name): (chip, chip) for name, chip in board.chips.items()}
    by_path |= {names.led_path(name): (led, led.chip) for name, led in board.leds.items()}
    return list(by_path.values())
