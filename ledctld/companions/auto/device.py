"""Reads one input device.

What is typed stays private. The listener learns only that there was an event, whether it was a
press, and whether it was a brightness key.
"""

import asyncio
from contextlib import suppress
from typing import Protocol

from evdev import InputDevice, InputEvent, ecodes

from ledctld.companions.auto.grab import Grab
from ledctld.companions.auto.kinds import Capabilities

_DIRECTIONS = {ecodes.KEY_BRIGHTNESSUP: 1, ecodes.KEY_BRIGHTNESSDOWN: -1}
# For buttons that the kernel does not repeat, as those of gpio-keys.
_REPEAT_DELAY_S, _REPEAT_S = 0.4, 0.1
_MOST_REPEATS = 40  # ends the repeats of a stuck key, after twice the whole range


class Listener(Protocol):
    def used(self, pressed: bool) -> None:
        """Called for any use but a brightness key. `pressed` means a key or finger went down."""

    def stepped(self, direction: int) -> None: ...


class Device:
    """Turns the events of one /dev/input node into calls on a listener."""

    def __init__(self, path: str, listener: Listener) -> None:
        """Opens the device, or raises OSError."""
        self._listener = listener
        self._loop = asyncio.get_running_loop()
        self._device = device = InputDevice(path)
        self._repeat: asyncio.TimerHandle | None = None
        self.name, self.is_open = device.name, True
        able = device.capabilities(absinfo=False)
        keys, relative, absolute = (
            frozenset(able.get(kind, ())) for kind in (ecodes.EV_KEY, ecodes.EV_REL, ecodes.EV_ABS)
        )
        self.capabilities = Capabilities(
            keys, relative, absolute, frozenset(device.input_props()), device.info.bustype
        )
        axes = {axis: device.absinfo(axis) for axis in absolute}
        self._anchors = {
            axis: info.value for axis, info in axes.items()
        }  # positions at the last use
        self._least_moves = {
            axis: self.capabilities.least_move(axis, info.max - info.min)
            for axis, info in axes.items()
        }
        slots = axes[ecodes.ABS_MT_SLOT].max + 1 if ecodes.ABS_MT_SLOT in axes else 0
        self.grab = Grab(device, slots, self.read)
        if self.capabilities.shows_use:
            self._loop.add_reader(device.fd, self._on_readable)
        else:
            self.close()

    def close(self) -> None:
        self._stop_repeating()
        self.grab.close()
        if self.is_open:
            self.is_open = False
            self._loop.remove_reader(self._device.fd)
            self._device.close()

    def read(self) -> list[InputEvent]:
        """Reads all waiting events, reports them to the listener, and returns them."""
        events: list[InputEvent] = []
        try:
            while self.is_open:
                events += self._device.read()
        except BlockingIOError:
            pass
        except OSError:  # unplugged
            self.close()
        self.grab.follow(events)
        others = [e for e in events if not (e.type == ecodes.EV_KEY and e.code in _DIRECTIONS)]
        if [event for event in others if self._is_use(event)]:
            self._listener.used(pressed=any(map(_is_press, others)))
        for event in events:
            if (event.type, event.code) == (ecodes.EV_SYN, ecodes.SYN_DROPPED):
                self._stop_repeating()  # the key's release may have been dropped
            elif event.type == ecodes.EV_KEY and event.code in _DIRECTIONS:
                self._stop_repeating()  # if the kernel repeats this key, its repeats replace ours
                if event.value and self.is_open:
                    self._step(event.code, _REPEAT_DELAY_S)
        return events

    def _on_readable(self) -> None:
        self.read()
        self.grab.settle()

    def _is_use(self, event: InputEvent) -> bool:
        if event.type != ecodes.EV_ABS:
            return event.type in (ecodes.EV_KEY, ecodes.EV_REL)
        if abs(event.value - self._anchors[event.code]) < self._least_moves[event.code]:
            return False
        self._anchors[event.code] = event.value
        return True

    def _step(self, key: int, again_s: float, steps: int = 0) -> None:
        """Reports a brightness key, and again after `again_s` while the kernel has it down.

        `steps` counts the repeats so far. The kernel is asked each time, because a program that
        grabs the device gets the key's release.
        """
        with suppress(OSError):
            if not steps or (steps < _MOST_REPEATS and key in self._device.active_keys()):
                self._listener.stepped(_DIRECTIONS[key])
                self._repeat = self._loop.call_later(again_s, self._step, key, _REPEAT_S, steps + 1)

    def _stop_repeating(self) -> None:
        if self._repeat:
            self._repeat.cancel()
            self._repeat = None


def _is_press(event: InputEvent) -> bool:
    if event.type == ecodes.EV_KEY:
        return event.value == 1
    is_finger = (event.type, event.code) == (ecodes.EV_ABS, ecodes.ABS_MT_TRACKING_ID)
    return is_finger and event.value >= 0
