"""Keeps one record for each LED in slots of shared memory, which systemd's fd store holds.

handover.py lists the fds. The record formats are released, so they may only be added to.
"""

import json
import struct
from contextlib import suppress
from itertools import count

from ledctld.lights.panel import PanelState
from ledctld.lights.setting import Amount, Setting
from ledctld.vocabulary import limits
from ledctld.vocabulary.values import Value
from ledctld.wires.shared_slots import SharedSlots

# A chip has up to three LEDs, and a renamed LED can have two slots for a moment.
SHARED_SLOTS = 4 * limits.CHIPS

# A setting in format 1: brightness, colour and flags, then the name and the channels as text.
_PACKED = struct.Struct("<4dB")
_ENABLED, _NOT_AUTOMATIC = 1, 2


class SharedPanels:
    """Implements PanelStore. Each slot is a JSON list: the LED's name, then its PanelState."""

    def __init__(self, shared: SharedSlots) -> None:
        self._shared = shared
        self._slots: dict[str, int] = {}
        self._states: dict[str, PanelState] = {}
        for slot, data in shared.items():
            with suppress(ValueError, TypeError):  # a record from a newer version
                led, *fields = json.loads(data)
                self._slots[led], self._states[led] = slot, PanelState(*fields)

    def load_all(self) -> dict[str, PanelState]:
        return dict(self._states)

    def save(self, led: str, state: PanelState | None) -> None:
        """Stores a state, or removes it for None. One that does not fit is lost at a restart."""
        if state == self._states.get(led):
            return
        if state is None:
            del self._states[led]
            slot, data = self._slots.pop(led), None
        else:
            if led not in self._slots:
                used = set(self._slots.values())
                self._slots[led] = next(slot for slot in count() if slot not in used)
            self._states[led] = state
            slot, data = self._slots[led], json.dumps([led, *state], separators=(",", ":")).encode()
        with suppress(ValueError, IndexError):
            self._shared.store(slot, data)


def read_settings_format_1(shared: SharedSlots) -> dict[str, Setting]:
    """Returns the settings that a release up to 0.5.0 has left in the fd store, by LED."""
    settings = {}
    for _, data in shared.items():
        with suppress(ValueError, struct.error):
            brightness, red, green, blue, flags = _PACKED.unpack_from(data)
            led, *names = data[_PACKED.size :].decode().split()
            settings[led] = Setting(
                Amount(Value("brightness", brightness), brightness),
                enabled=bool(flags & _ENABLED),
                channels=None if names == ["*"] else frozenset(names),
                color=(red, green, blue),
                automatic=not flags & _NOT_AUTOMATIC,
            )
    return settings
