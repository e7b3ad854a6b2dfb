"""Offers each D-Bus member of the daemon as a typed method. Only this file has signatures."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, TypeVar

from ledctld.client import records
from ledctld.client.bus import Bus, plain_values
from ledctld.client.errors import CallError
from ledctld.client.naming import is_name, matches
from ledctld.client.patterns import Pattern
from ledctld.client.records import ChipState, HoldId, LedState, ManagerState, Properties
from ledctld.client.transport import Call, Reply
from ledctld.vocabulary import names
from ledctld.vocabulary.colors import Color
from ledctld.vocabulary.errors import InvalidValueError, LedError
from ledctld.vocabulary.names import ROOT_PATH, chip_path, led_path
from ledctld.vocabulary.text import choices, printable, quoted

Position = Literal["on", "off", "toggle"]
_Named = TypeVar("_Named", LedState, ChipState)

READ_MANAGER = Call(ROOT_PATH, names.PROPERTIES, "GetAll", "s", (names.MANAGER,))
READ_OBJECTS = Call(ROOT_PATH, names.OBJECT_MANAGER, "GetManagedObjects")


class Client:
    """Calls the daemon, and raises LedError. Text is made plain: the bus hangs up on a NUL."""

    def __init__(self, bus: Bus, *, may_start: bool = True, timeout_s: float | None = None) -> None:
        self.bus, self._may_start, self._timeout_s = bus, may_start, timeout_s

    # Reading.

    def manager(self) -> ManagerState:
        return records.read(ManagerState, plain_values(self._send(READ_MANAGER).body[0]))

    def led(self, name: str) -> LedState:
        return self.led_at(led_path(name))

    def led_at(self, path: str) -> LedState:
        return records.read(LedState, self._read(path))

    def chip_at(self, path: str) -> ChipState:
        return records.read(ChipState, self._read(path))

    def leds(self) -> list[tuple[LedState, ChipState]]:
        return records.leds_in(self._objects())

    def chips(self) -> list[ChipState]:
        return records.chips_in(self._objects())

    def find_leds(self, pattern: str) -> list[LedState]:
        """Returns the LEDs that a name or a glob stands for: at least one."""
        return _find("LED", pattern, self.led, lambda: [led for led, _ in self.leds()])

    def find_chips(self, pattern: str) -> list[ChipState]:
        return _find("chip", pattern, lambda name: self.chip_at(chip_path(name)), self.chips)

    def channel_sets(self, led: str) -> list[list[str]]:
        return list(self._ask(led, "ListChannelSets").body[0])

    def pairs(self, led: str) -> list[list[str]]:
        """Returns the fitted channels of red, green and blue."""
        return list(self._send(Call(led_path(led), names.RGB, "ListPairs")).body[0])

    def parameters(self, chip: str) -> dict[str, float]:
        return dict(self._send(Call(chip_path(chip), names.CHIP, "GetFigures")).body[0])

    def last_trial(self, chip: str) -> dict[str, float]:
        return dict(self._send(Call(chip_path(chip), names.CHIP, "GetTried")).body[0])

    # The setting.

    def change(self, led: str, value: str, fade_ms: int = 0) -> None:
        self._ask(led, "Change", "su", printable(value), fade_ms)

    def switch(self, led: str, position: Position, fade_ms: int = 0) -> None:
        self._ask(led, "Switch", "su", position, fade_ms)

    def fade_color(self, led: str, color: str, fade_ms: int = 0) -> None:
        self._send(Call(led_path(led), names.RGB, "FadeColor", "su", (printable(color), fade_ms)))

    def set_number(
        self, led: str, name: Literal["Brightness", "Level", "Current"], number: float
    ) -> None:
        self._write(led, name, "d", number)

    def set_flag(self, led: str, name: Literal["Enabled", "Automatic"], flag: bool) -> None:
        self._write(led, name, "b", flag)

    def set_channels(self, led: str, channels: Iterable[str]) -> None:
        self._write(led, "EnabledChannels", "as", [printable(channel) for channel in channels])

    def set_color(self, led: str, color: Color) -> None:
        self._write(led, "Color", "(ddd)", color, interface=names.RGB)

    # Effects and holds.

    def play(self, led: str, pattern: Pattern, repeat: int) -> None:
        self._ask(led, "PlayValues", "a(su)i", _plain_pattern(pattern), repeat)

    def stop(self, led: str) -> None:
        self._ask(led, "Stop")

    def hold(self, call: Call) -> HoldId:
        """Takes a hold that is not taken again after a restart. Session.take keeps one."""
        reply = self._send(call)
        return HoldId(reply.sender, call.path, reply.body[0])

    def show_trial(
        self, led: str, level: int, timing: Mapping[str, float], channels: Sequence[str]
    ) -> HoldId:
        return self.hold(_on_led(led, "ShowTrial", "ua{sd}as", level, dict(timing), list(channels)))

    def release(self, hold: HoldId) -> bool:
        """Returns once the wires show what was beneath it. False if it had ended already."""
        with suppress(LedError):
            self.bus.call(hold.release_call())
            return True
        return False

    # Idle and the room.

    def wake(self, led: str) -> None:
        self._ask(led, "Wake")

    def report(
        self, lux: Mapping[str, float], blocked: str, started_ns: int, last_use_ns: int
    ) -> None:
        body = dict(lux), printable(blocked), started_ns, last_use_ns
        self._send(Call(ROOT_PATH, names.MANAGER, "Report", "a{sd}stt", body))

    def report_use(self, pressed: bool) -> bool:
        """Returns whether touches are still to be swallowed."""
        return bool(
            self._send(Call(ROOT_PATH, names.MANAGER, "ReportUse", "b", (pressed,))).body[0]
        )

    def report_key(self, direction: int) -> bool:
        """Returns whether touches are still to be swallowed."""
        return bool(
            self._send(Call(ROOT_PATH, names.MANAGER, "ReportKey", "i", (direction,))).body[0]
        )

    def step_out(self) -> None:
        self._send(Call(ROOT_PATH, names.MANAGER, "StepOut"))

    # The board.

    def apply_scene(self, name: str, fade_ms: int = 0) -> None:
        self._send(Call(ROOT_PATH, names.MANAGER, "ApplyScene", "su", (printable(name), fade_ms)))

    def reload(self) -> None:
        self._send(Call(ROOT_PATH, names.MANAGER, "Reload"))

    def resync(self, chip: str) -> None:
        self._send(Call(chip_path(chip), names.CHIP, "Resync"))

    def ask_simulator(
        self, member: Literal["GetCurrent", "GetHistory", "Unplug", "Plug"], name: str
    ) -> Any:
        body = self._send(Call(ROOT_PATH, names.SIMULATOR, member, "s", (printable(name),))).body
        return body[0] if body else None

    def _send(self, call: Call) -> Reply:
        return self.bus.call(call._replace(may_start=self._may_start), self._timeout_s)

    def _ask(self, led: str, member: str, signature: str = "", *body: object) -> Reply:
        return self._send(_on_led(led, member, signature, *body))

    def _read(self, path: str) -> Properties:
        return plain_values(self._send(Call(path, names.PROPERTIES, "GetAll", "s", ("",))).body[0])

    def _write(
        self, led: str, name: str, signature: str, value: object, interface: str = names.LED
    ) -> None:
        body = interface, name, (signature, value)
        self._send(Call(led_path(led), names.PROPERTIES, "Set", "ssv", body))

    def _objects(self) -> dict[str, Properties]:
        found: dict[str, Any] = self._send(READ_OBJECTS).body[0]
        return {path: records.merge(interfaces) for path, interfaces in found.items()}


def hold_call(led: str, pattern: Pattern, reason: str, priority: int = 0, ms: int = 0) -> Call:
    steps = _plain_pattern(pattern)
    return _on_led(led, "HoldValues", "a(su)ius", steps, priority, ms, printable(reason))


def hold_channels_call(led: str, channels: list[str], reason: str, priority: int) -> Call:
    """Returns the call that holds these channels at full brightness."""
    return _on_led(led, "HoldChannels", "a(du)iusas", [(1.0, 0)], priority, 0, reason, channels)


def keep_awake_call(led: str, reason: str) -> Call:
    return _on_led(led, "KeepAwake", "s", printable(reason))


def _on_led(led: str, member: str, signature: str, *body: object) -> Call:
    return Call(led_path(led), names.LED, member, signature, body)


def _plain_pattern(pattern: Pattern) -> Pattern:
    return [(printable(value), ms) for value, ms in pattern]


def _find(
    kind: str, pattern: str, read: Callable[[str], _Named], read_all: Callable[[], list[_Named]]
) -> list[_Named]:
    if is_name(pattern):
        try:
            return [read(pattern)]
        except CallError as error:
            if error.kind != "UnknownObject":
                raise
    known = read_all()
    if found := [item for item in known if matches(item.name, pattern)]:
        return found
    cure = choices(pattern, (item.name for item in known))
    if not known:
        cure += ": describe the board in /etc/ledctld/ledctld.toml, then `ledctl reload`"
    raise InvalidValueError(f"no such {kind}: {quoted(pattern)}; {cure}")
