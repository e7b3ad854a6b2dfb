"""Keeps one record for each LED in shared memory, where the next process finds it after a restart.

systemd's fd store holds the memory; see handover.py. The settings and the panels each have their
own. The record formats are released, so they may only be added to.
"""

import json
import struct
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Generic, TypeVar

from ledctld.lights.panel import PanelState
from ledctld.vocabulary import limits
from ledctld.wires.shared_slots import SharedSlots

T = TypeVar("T")

# A chip has up to three LEDs, and a renamed LED's setting keeps its old slot.
SHARED_SLOTS = 4 * limits.CHIPS


class SharedRecords(Generic[T]):
    """Maps LED names to slots of shared memory. Each slot contains the name and the record."""

    def __init__(
        self,
        shared: SharedSlots,
        pack: Callable[[str, T], bytes],
        unpack: Callable[[bytes], tuple[str, T]],
    ) -> None:
        self._shared, self._pack = shared, pack
        self._slots: dict[str, int] = {}
        self._records: dict[str, T] = {}
        for slot, data in shared.items():
            with suppress(ValueError, TypeError, struct.error):  # a record from a newer version
                led, record = unpack(data)
                self._slots[led], self._records[led] = slot, record

    def load_all(self) -> dict[str, T]:
        return dict(self._records)

    def save(self, led: str, record: T | None) -> None:
        """Stores a record, or removes it for None. One that does not fit is lost at a restart."""
        if record == self._records.get(led):
            return
        if record is None:
            del self._records[led]
            slot, data = self._slots.pop(led), None
        else:
            if led not in self._slots:
                used = set(self._slots.values())
                self._slots[led] = next(slot for slot in count() if slot not in used)
            self._records[led] = record
            slot, data = self._slots[led], self._pack(led, record)
        with suppress(ValueError, IndexError):
            self._shared.store(slot, data)


def shared_panels(shared: SharedSlots) -> SharedRecords[PanelState]:
    """Returns a PanelStore. Each record is a JSON list: the LED's name, then its PanelState."""

    def pack(led: str, state: PanelState) -> bytes:
        return json.dumps([led, *state], separators=(",", ":")).encode()

    def unpack(data: bytes) -> tuple[str, PanelState]:
        led, *fields = json.loads(data)
        return led, PanelState(*fields)

    return SharedRecords(shared, pack, unpack)
