"""Keeps each panel's state in shared memory, from which the next process resumes."""

import json
from contextlib import suppress

from ledctld.lights.panel import PanelState
from ledctld.wires.shared_slots import SharedSlots


class SharedPanels:
    """Implements PanelStore. Each slot is a JSON list: the LED's name, then its PanelState."""

    def __init__(self, shared: SharedSlots) -> None:
        self._shared = shared
        self._inherited: dict[str, PanelState] = {}
        self._slots: dict[str, int] = {}
        self._saved: dict[str, PanelState] = {}
        for slot, data in shared.items():
            with suppress(ValueError, TypeError):
                led, *fields = json.loads(data)
                self._slots[led], self._inherited[led] = slot, PanelState(*fields)

    def load(self, led: str) -> PanelState | None:
        return self._inherited.pop(led, None)

    def save(self, led: str, state: PanelState) -> None:
        if self._saved.get(led) != state:
            self._saved[led] = state
            if led not in self._slots:
                self._slots[led] = max(self._slots.values(), default=-1) + 1
            with suppress(ValueError, IndexError):  # no room: its restart may then flash
                data = json.dumps([led, *state], separators=(",", ":")).encode()
                self._shared.store(self._slots[led], data)
