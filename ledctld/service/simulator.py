"""The D-Bus interface org.ledctld1.Simulator, which exists only under `ledctld --simulate`."""

import asyncio
import os
import re
import time
from collections.abc import Awaitable, Callable, Mapping
from datetime import datetime, timedelta
from typing import TypeVar

from ledctld.bus.interfaces import Manager
from ledctld.bus.objects import Interface, Method
from ledctld.sim import NO_CLOCK_VARIABLE
from ledctld.sim.simulated_chip import SimulatedChip
from ledctld.sim.wires import SimWires
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import InvalidValueError, UnavailableError
from ledctld.vocabulary.text import choices, quoted

T = TypeVar("T")

# The daemon retries a missing chip at least every 5 s, and the library gives up on a call at 15 s.
_STATE_TIMEOUT_S = 12
_POLL_S = 0.01


class SimulatedClock:
    """The local time that a simulated daemon uses to decide whether it is night.

    It follows the real clock until `set` is called. Under `ledctld.testing` it has no time at all
    until then, so that a test's result does not depend on when the test runs.
    """

    def __init__(self, real_time: Callable[[], datetime | None]) -> None:
        self._real_time = None if os.environ.get(NO_CLOCK_VARIABLE) else real_time
        self._set_to: datetime | None = None
        self._set_at_s = 0.0

    def now(self) -> datetime | None:
        if self._set_to:
            return self._set_to + timedelta(seconds=time.monotonic() - self._set_at_s)
        return self._real_time() if self._real_time else None

    def set(self, text: str) -> None:
        """Moves the clock forward to a time of day such as "23:30". It runs on from there.

        A time earlier than the last one that was set is on the next day, so 23:30 and then 01:00
        are in the same night. That matters if a user has switched on an LED that night keeps dark,
        because night then stops applying until the next one.
        """
        match = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?", text.strip())
        if not match:
            raise InvalidValueError(
                f'{quoted(text)} is not a time of day; write one from "00:00" to "23:59"'
            )
        hour, minute, second = (int(number) for number in match.groups("0"))
        before = self._set_to or self.now() or datetime(2000, 1, 1)
        moment = before.replace(hour=hour, minute=minute, second=second)
        self._set_to = (moment + timedelta(days=moment < before)).replace(microsecond=0)
        self._set_at_s = time.monotonic()


def simulator_interface(wires: SimWires, clock: SimulatedClock) -> Interface[Manager]:
    simulator = _Simulator(wires, clock)
    return Interface[Manager](
        names.SIMULATOR,
        methods={
            "GetCurrent": Method({"led": "s"}, simulator.current, ("current", "d")),
            "GetChannels": Method({"led": "s"}, simulator.channels, ("currents", "a{sd}")),
            "GetHistory": Method({"led": "s"}, simulator.history, ("history", "a(dd)")),
            "Unplug": Method({"chip": "s"}, simulator.unplug),
            "Plug": Method({"chip": "s"}, simulator.plug),
            "SetTime": Method({"time": "s"}, simulator.set_time),
        },
    )


class _Simulator:
    """Implements the interface's methods. One that returns a task is answered when that ends."""

    def __init__(self, wires: SimWires, clock: SimulatedClock) -> None:
        self._wires, self._clock = wires, clock

    def current(self, manager: Manager, led: str) -> float:
        return max(self.channels(manager, led).values())

    def channels(self, manager: Manager, led: str) -> dict[str, float]:
        return self._chip_of(manager, led).channels_by_led()[led]

    def history(self, manager: Manager, led: str) -> list[list[float]]:
        _find("LED", led, manager.board.leds)
        return [list(entry) for entry in list(self._wires.history.of_led[led])]

    def unplug(self, manager: Manager, name: str) -> asyncio.Task[None]:
        chip, sim_chip = _find("chip", name, manager.board.chips), self._wires.sim_chips[name]
        sim_chip.unplug()
        self._wires.history.note(sim_chip)
        chip.check()  # on real hardware, the kernel's hang-up event triggers this check
        return asyncio.create_task(_wait_for_state(manager, name, "missing"))

    def plug(self, manager: Manager, name: str) -> asyncio.Task[None]:
        _find("chip", name, manager.board.chips)
        self._wires.sim_chips[name].absent = False
        return asyncio.create_task(_wait_for_state(manager, name, "ok"))

    def set_time(self, manager: Manager, text: str) -> Awaitable[object]:
        self._clock.set(text)
        return manager.board.check_night(fade_ms=0)

    def _chip_of(self, manager: Manager, led: str) -> SimulatedChip:
        return self._wires.sim_chips[_find("LED", led, manager.board.leds).chip.spec.name]


async def _wait_for_state(manager: Manager, name: str, state: str) -> None:
    """Waits until a chip's State is `state`. It is looked up anew, as a reload may replace it."""
    for _ in range(round(_STATE_TIMEOUT_S / _POLL_S)):
        if (chip := manager.board.chips.get(name)) and chip.state == state:
            return
        await asyncio.sleep(_POLL_S)
    raise UnavailableError(
        f"chip {name} is still not {state} after {_STATE_TIMEOUT_S} s; check whether another "
        "program is plugging or unplugging it"
    )


def _find(kind: str, name: str, known: Mapping[str, T]) -> T:
    if name not in known:
        raise InvalidValueError(f"no such {kind}: {quoted(name)}; {choices(name, known)}")
    return known[name]
