"""Keeps the tree of objects in step with the board."""

from collections.abc import Callable
from typing import Any

from dbus_next import Message

from ledctld.bus import interfaces
from ledctld.bus.announcer import Announcer
from ledctld.bus.objects import BusObject
from ledctld.bus.tree import Tree
from ledctld.drivers.chip import Chip
from ledctld.lights.led import Led
from ledctld.vocabulary import names


class Exports:
    """Adds and removes the D-Bus objects as chips and LEDs come and go."""

    def __init__(
        self,
        manager: interfaces.Manager,
        tree: Tree,
        announcer: Announcer,
        send: Callable[[Message], None],
    ) -> None:
        self.board = manager.board
        self._objects, self._announcer, self._send = tree.objects, announcer, send
        # An object is new whenever its chip is, since its constants may then have changed.
        self._chips: dict[str, Chip | None] = {}
        self._led_interface = interfaces.led_interface(self.board.holds, self.board.senses)
        root = BusObject(
            names.ROOT_PATH,
            manager,
            interfaces.MANAGER,
            tree.object_manager,
            *manager.more_interfaces,
        )
        self._objects[root.path] = root
        self._manager_changed = announcer.watch(root)
        # The first objects come with the bus name, which is announcement enough.
        for path, target in self._targets().items():
            self._export(path, target)
        self.board.on_change, self.board.on_applied = self._follow_board, self._announce_generation
        self.board.senses.on_change = announcer.watch_frames(root.path)
        self.board.holds.on_ended = self._announce_hold_end

    def _targets(self) -> dict[str, Chip | Led]:
        chips = {names.chip_path(name): chip for name, chip in self.board.chips.items()}
        return {**chips, **{names.led_path(name): led for name, led in self.board.leds.items()}}

    def _follow_board(self) -> None:
        targets = self._targets()
        for path, old in list(self._objects.items()):
            if path != names.ROOT_PATH and _chip_of(targets.get(path)) is not self._chips[path]:
                del self._objects[path], self._chips[path]
                self._announcer.unwatch(path)
                self._signal("InterfacesRemoved", "oas", path, list(old.interfaces))
        for path, target in targets.items():
            if path not in self._objects:
                added = self._export(path, target).describe()
                self._signal("InterfacesAdded", "oa{sa{sv}}", path, added)

    def _announce_generation(self) -> None:
        """Signals Generation after the reload's other changes, and before its reply."""
        self._announcer.flush()
        self._manager_changed()
        self._announcer.flush()

    def _announce_hold_end(self, led: str, hold_id: int, why: str) -> None:
        path = names.led_path(led)
        self._send(Message.new_signal(path, names.LED, "HoldEnded", "us", [hold_id, why]))

    def _export(self, path: str, target: Chip | Led) -> BusObject[Any]:
        bus_object: BusObject[Any]
        if isinstance(target, Chip):
            bus_object = BusObject(path, target, interfaces.CHIP)
            target.health.on_change = self._announcer.watch(bus_object)
        else:
            extra = [interfaces.RGB] if target.spec.rgb else []
            bus_object = BusObject(path, target, self._led_interface, *extra)
            target.on_change = self._announcer.watch(bus_object)
            target.on_frame = self._announcer.watch_frames(path)
        self._objects[path], self._chips[path] = bus_object, _chip_of(target)
        return bus_object

    def _signal(self, member: str, signature: str, *body: object) -> None:
        self._send(
            Message.new_signal(names.ROOT_PATH, names.OBJECT_MANAGER, member, signature, list(body))
        )


def _chip_of(target: Chip | Led | None) -> Chip | None:
    return target.chip if isinstance(target, Led) else target
