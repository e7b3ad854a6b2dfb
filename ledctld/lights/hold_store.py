"""Defines how holds get from one process to the next. service/ implements it."""

from typing import NamedTuple

from ledctld.lights.overrides import Hold


class InheritedHolds(NamedTuple):
    """What the previous process has left in a HoldStore."""

    by_led: dict[str, dict[int, Hold]]  # by the LED's name, and then by id
    serial: int = 0  # how far it has counted for the ids
    bus_id: str = ""  # the bus on which the clients had their unique names


class HoldStore:
    """Carries the holds through a restart of the daemon. This base class keeps nothing."""

    def load_all(self) -> InheritedHolds:
        return InheritedHolds({})

    def save(self, led: str, hold_id: int, hold: Hold) -> None:
        """Stores a hold, in place of any that has the same name on this LED."""

    def remove(self, led: str, hold_id: int, hold: Hold) -> None:
        """Removes a hold that has ended."""

    def save_serial(self, serial: int) -> None:
        """Stores the counter from which ids are made, so that no later process reuses one."""

    def save_bus_id(self, bus_id: str) -> None:
        """Stores the id of the bus that the clients are on."""
