"""Grabs an input device to swallow touches, and detects other programs' grabs.

The kernel sends a grabbed device's events only to the program that grabbed it. A grab starts and
ends only while no finger is down, so that other programs never see a press without its release.
"""

import asyncio
import errno
import fcntl
import threading
import time
from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress

from evdev import InputDevice, InputEvent, ecodes

_EVIOCGRAB = 0x40044590  # <linux/input.h>
_RETRY_S = 0.1
# After this long without an event, a release may have been lost, so the kernel's state is used.
_FORGET_S = 1.0


def _mt_slots_request(size: int) -> int:
    """Returns the ioctl number EVIOCGMTSLOTS of <linux/input.h>."""
    return 2 << 30 | size << 16 | ord("E") << 8 | 0x0A


def _ungrab(device: "InputDevice[str]") -> None:
    """Ends a grab. evdev's own method would hold the GIL for the 20 ms that the kernel takes."""
    fcntl.ioctl(device.fd, _EVIOCGRAB, 0)


class Grab:
    """Starts and ends our own grab of one input device, and detects another program's grab."""

    def __init__(
        self, device: "InputDevice[str]", slots: int, read: Callable[[], Sequence[InputEvent]]
    ) -> None:
        """Starts without a grab. `slots` is the device's number of multitouch slots.

        `read` must read the waiting events, pass them to `follow`, and return them.
        """
        self._device, self._slots, self._read = device, slots, read
        self._loop = asyncio.get_running_loop()
        self._lock = threading.Lock()  # `probe` must not overlap our own grab or `close`
        self.is_ours = self.is_grabbed_by_another = False
        self._is_wanted = self._is_closed = False
        self._down: set[tuple[int, int]] = set()  # the keys and finger slots that are down
        self._slot = 0
        self._ended_at_rest = True  # nothing was down after the last event that we saw
        self._last_event_s = -_FORGET_S
        self._retry: asyncio.TimerHandle | None = None

    def want(self, wanted: bool) -> None:
        """Asks for the grab or for its end. That takes effect once no finger is down."""
        if wanted != self._is_wanted:
            self._is_wanted = wanted
            self.settle()

    def close(self) -> None:
        with self._lock:
            self._is_closed, self.is_ours = True, False

    def follow(self, events: Sequence[InputEvent]) -> None:
        """Notes which keys and fingers are down."""
        for event in events:
            self._last_event_s, self.is_grabbed_by_another = self._loop.time(), False
            if (event.type, event.code) == (ecodes.EV_ABS, ecodes.ABS_MT_SLOT):
                self._slot = event.value
            elif (event.type, event.code) == (ecodes.EV_ABS, ecodes.ABS_MT_TRACKING_ID):
                self._note((ecodes.EV_ABS, self._slot), event.value >= 0)
            elif event.type == ecodes.EV_KEY and event.value != 2:  # 2 is a repeat
                self._note((ecodes.EV_KEY, event.code), bool(event.value))
            self._ended_at_rest = not self._down

    def settle(self) -> None:
        """Starts or ends the grab if that is wanted and possible, and otherwise tries later."""
        if self._retry:
            self._retry.cancel()
        with suppress(OSError):  # unplugged, which the next read finds
            # Reading may change what is wanted.
            if self._is_due() and self._is_at_rest() and self._is_due():
                (self._take if self._is_wanted else self._give_back)()
        if self._is_due() and not self.is_grabbed_by_another:
            self._retry = self._loop.call_later(_RETRY_S, self.settle)

    def probe(self, quiet_s: float) -> None:
        """Finds out whether another program has a grab, and sets `is_grabbed_by_another`.

        It grabs the device for microseconds, which fails if another program has a grab. If the
        device has sent us an event in the last `quiet_s`, nobody else has grabbed it, and it is not
        tried. Ending a grab blocks for about 20 ms, so do not call this on the event loop's thread.
        """
        with self._lock, suppress(OSError):
            silent_s = self._loop.time() - self._last_event_s
            if self._is_closed or self.is_ours or silent_s < quiet_s:
                return
            if self._kernel_sees_a_finger():
                self._loop.call_soon_threadsafe(self._account_for_finger)
            elif (not self._down or silent_s > _FORGET_S) and self._try_grab():
                _ungrab(self._device)
                if self._is_wanted:  # another program's grab had been in the way
                    self._loop.call_soon_threadsafe(self.settle)

    def _account_for_finger(self) -> None:
        """Handles a finger that is down. If we got no event for it, another program has a grab."""
        self._read()
        if self._loop.time() - self._last_event_s > _FORGET_S and not self.is_ours:
            self.is_grabbed_by_another |= self._ended_at_rest

    def _is_due(self) -> bool:
        return self._is_wanted != self.is_ours and not self._is_closed

    def _note(self, what: tuple[int, int], is_down: bool) -> None:
        if is_down:
            self._down.add(what)
        else:
            self._down.discard(what)

    def _is_at_rest(self) -> bool:
        """Tells whether no finger is down, by both the events and the kernel's state."""
        self._read()
        if self._loop.time() - self._last_event_s > _FORGET_S:
            self._down.clear()
        return not (self._is_closed or self._down or self._kernel_sees_a_finger())

    def _kernel_sees_a_finger(self) -> bool:
        ids = array("i", [ecodes.ABS_MT_TRACKING_ID, *[-1] * self._slots])
        if self._slots:
            fcntl.ioctl(self._device.fd, _mt_slots_request(len(ids) * ids.itemsize), ids)
        return max(ids[1:], default=-1) >= 0 or bool(self._device.active_keys())

    def _try_grab(self) -> bool:
        try:
            self._device.grab()
        except OSError as error:
            self.is_grabbed_by_another = error.errno == errno.EBUSY
            return False
        self.is_grabbed_by_another = False
        return True

    def _take(self) -> None:
        with self._lock:
            before_s = time.time()
            self.is_ours = self._try_grab()
        # A touch that began just before has reached other programs, which need its end too.
        if self.is_ours and any(event.timestamp() < before_s for event in self._read()):
            self._give_back()

    def _give_back(self) -> None:
        if not self._is_closed:
            _ungrab(self._device)
        self.is_ours = False
