"""A typed method for each D-Bus member of the daemon. The D-Bus signatures are kept here."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any, Literal, TypeVar

from ledctld.client import records
from ledctld.client.bus import Bus, plain_values
from ledctld.client.errors import CallError, RefusedValueError
from ledctld.client.patterns import Pattern
from ledctld.client.records import (
    ChipState,
    Explanation,
    HoldId,
    LedState,
    ListedHold,
    ManagerState,
    Properties,
)
from ledctld.client.transport import Call, Reply
from ledctld.vocabulary import limits, names
from ledctld.vocabulary.colors import Color
from ledctld.vocabulary.errors import InvalidValueError, LedError
from ledctld.vocabulary.names import ROOT_PATH, chip_path, led_path
from ledctld.vocabulary.text import check_length, choices, printable, quoted

Position = Literal["on", "off", "toggle"]
SimulatorMethod = Literal["GetCurrent", "GetChannels", "GetHistory", "Unplug", "Plug", "SetTime"]
_Named = TypeVar("_Named", LedState, ChipState)

READ_MANAGER = Call(ROOT_PATH, names.PROPERTIES, "GetAll", "s", (names.MANAGER,))
READ_OBJECTS = Call(ROOT_PATH, names.OBJECT_MANAGER, "GetManagedObjects")


class Client:
    """Calls the daemon. Every method blocks until the reply arrives, and may raise LedError.

    With `may_start`, the bus starts the daemon if it is not running. Text from users goes through
    `printable` first, because the bus disconnects a client that sends a NUL character.
    """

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
        """Returns the LEDs that match a name or a glob. Raises LedError if there are none."""
        return _find("LED", pattern, self.led, lambda: [led for led, _ in self.leds()])

    def find_chips(self, pattern: str) -> list[ChipState]:
        return _find("chip", pattern, lambda name: self.chip_at(chip_path(name)), self.chips)

    def channel_sets(self, led: str) -> list[list[str]]:
        """Returns each combination of channels that the LED can light."""
        return list(self._call_led(led, "ListChannelSets").body[0])

    def component_channels(self, led: str) -> list[list[str]]:
        """Returns three lists: the fitted channels of red, of green and of blue."""
        return list(self._send(Call(led_path(led), names.RGB, "ListPairs")).body[0])

    def parameters(self, chip: str) -> dict[str, float]:
        """Returns the figures, such as pulse times, that the chip's driver is using."""
        return dict(self._send(Call(chip_path(chip), names.CHIP, "GetFigures")).body[0])

    def pins(self, chip: str) -> dict[str, str]:
        """Returns the chip's pins by their config keys."""
        return dict(self._send(Call(chip_path(chip), names.CHIP, "GetPins")).body[0])

    def last_trial(self, chip: str) -> dict[str, float]:
        """Returns the figures that were measured during the chip's last trial."""
        return dict(self._send(Call(chip_path(chip), names.CHIP, "GetTried")).body[0])

    def holds(self, led: str) -> list[ListedHold]:
        """Returns every hold, limit and other override of the LED, including hidden ones."""
        return listed_holds(self._send(list_holds_call(led_path(led))))

    def explain(self, led: str, value: str) -> Explanation:
        """Returns what an absolute value means on the LED, whatever limits are in force."""
        reply = self._call_led(led, "Explain", "s", printable(value))
        return records.read_entry(Explanation, reply.body[0])

    def companion_config(self) -> str:
        """Returns the running config's [auto.NAME] and [mqtt] tables, as JSON."""
        return str(self._send(Call(ROOT_PATH, names.MANAGER, "GetCompanionConfig")).body[0])

    # The setting.

    def change(self, led: str, value: str, fade_ms: int = 0) -> None:
        self._call_led(led, "Change", "su", printable(value), fade_ms)

    def switch(self, led: str, position: Position, fade_ms: int = 0) -> None:
        self._call_led(led, "Switch", "su", position, fade_ms)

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

    def forget(self, led: str) -> None:
        self._call_led(led, "Forget")

    # Effects and holds.

    def play(self, led: str, pattern: Pattern, repeat: int) -> None:
        self._call_led(led, "PlayValues", "a(su)i", _plain_pattern(pattern), repeat)

    def stop(self, led: str) -> None:
        self._call_led(led, "Stop")

    def hold(self, call: Call) -> HoldId:
        """Takes a hold once. Session.take also keeps track of it across restarts of the daemon."""
        reply = self._send(call)
        return HoldId(reply.sender, call.path, reply.body[0])

    def hold_named(
        self, led: str, name: str, pattern: Pattern, priority: int = 0, ms: int = 0
    ) -> int:
        """Holds a pattern for `ms` or, with 0, until `release_named`. Returns the hold's id."""
        body = checked_hold_name(name), _plain_pattern(pattern), priority, ms
        return int(self._call_led(led, "HoldNamed", "sa(su)iu", *body).body[0])

    def limit_named(self, led: str, name: str, value: str, fade_ms: int = 0) -> int:
        """Caps the LED at `value` until `release_named`. Returns the limit's id."""
        body = checked_hold_name(name), printable(value), fade_ms
        return int(self._call_led(led, "LimitNamed", "ssu", *body).body[0])

    def release_named(self, led: str, name: str) -> None:
        """Ends the hold or limit that has this name, if there is one."""
        self._call_led(led, "ReleaseNamed", "s", checked_hold_name(name))

    def release_id(self, led: str, hold_id: int) -> None:
        """Ends the hold or limit that has this id, whoever took it, if there is one."""
        with suppress(RefusedValueError):
            self._call_led(led, "Release", "u", hold_id)

    def show_trial(
        self, led: str, level: int, timing: Mapping[str, float], channels: Sequence[str]
    ) -> HoldId:
        """Shows a level with experimental timing, for `ledctl verify`. Release it like a hold."""
        return self.hold(
            _led_call(led, "ShowTrial", "ua{sd}as", level, dict(timing), list(channels))
        )

    def release(self, hold: HoldId) -> bool:
        """Ends a hold, and waits for the chip to be updated. Returns False if it had ended."""
        with suppress(LedError):
            self.bus.call(hold.release_call(), self._timeout_s)
            return True
        return False

    # Idle dimming and ambient light.

    def wake(self, led: str) -> None:
        self._call_led(led, "Wake")

    def report(
        self, lux: Mapping[str, float], blocked: str, started_ns: int, last_use_ns: int
    ) -> None:
        """Reports the light sensors' readings and the use of the input devices.

        `lux` is by sensor. `blocked` says why no input can arrive, or is "". The times are those of
        ledctld-auto's start and of the last input, on CLOCK_MONOTONIC.
        """
        body = dict(lux), printable(blocked), started_ns, last_use_ns
        self._send(Call(ROOT_PATH, names.MANAGER, "Report", "a{sd}stt", body))

    def report_use(self, pressed: bool) -> bool:
        """Reports user input. Returns whether touches should still be swallowed."""
        return bool(
            self._send(Call(ROOT_PATH, names.MANAGER, "ReportUse", "b", (pressed,))).body[0]
        )

    def report_key(self, direction: int) -> bool:
        """Reports a brightness key. Returns whether touches should still be swallowed."""
        return bool(
            self._send(Call(ROOT_PATH, names.MANAGER, "ReportKey", "i", (direction,))).body[0]
        )

    def step_out(self) -> None:
        """Tells the daemon that ledctld-auto is restarting, and will be back shortly."""
        self._send(Call(ROOT_PATH, names.MANAGER, "StepOut"))

    # The board.

    def apply_scene(self, name: str, fade_ms: int = 0) -> None:
        self._send(Call(ROOT_PATH, names.MANAGER, "ApplyScene", "su", (printable(name), fade_ms)))

    def reload(self) -> None:
        self._send(Call(ROOT_PATH, names.MANAGER, "Reload"))

    def resync(self, chip: str) -> None:
        self._send(Call(chip_path(chip), names.CHIP, "Resync"))

    def ask_simulator(self, member: SimulatorMethod, argument: str) -> Any:
        """Calls a method of org.ledctld1.Simulator, and returns its result if it has one."""
        body = self._send(
            Call(ROOT_PATH, names.SIMULATOR, member, "s", (printable(argument),))
        ).body
        return body[0] if body else None

    def _send(self, call: Call) -> Reply:
        return self.bus.call(call._replace(may_start=self._may_start), self._timeout_s)

    def _call_led(self, led: str, member: str, signature: str = "", *body: object) -> Reply:
        return self._send(_led_call(led, member, signature, *body))

    def _read(self, path: str) -> Properties:
        return plain_values(self._send(read_call(path)).body[0])

    def _write(
        self, led: str, name: str, signature: str, value: object, interface: str = names.LED
    ) -> None:
        body = interface, name, (signature, value)
        self._send(Call(led_path(led), names.PROPERTIES, "Set", "ssv", body))

    def _objects(self) -> dict[str, Properties]:
        found: dict[str, Any] = self._send(READ_OBJECTS).body[0]
        return {path: records.merge(interfaces) for path, interfaces in found.items()}


def read_call(path: str) -> Call:
    """Returns the call that reads all the properties of one object."""
    return Call(path, names.PROPERTIES, "GetAll", "s", ("",))


def list_holds_call(path: str) -> Call:
    """Returns the ListHolds call for the LED at `path`. `listed_holds` reads its reply."""
    return Call(path, names.LED, "ListHolds")


def listed_holds(reply: Reply) -> list[ListedHold]:
    return [records.read_entry(ListedHold, entry) for entry in reply.body[0]]


def hold_call(led: str, pattern: Pattern, reason: str, priority: int = 0, ms: int = 0) -> Call:
    """Returns the call that holds a pattern for `ms` or, with 0, until its connection closes."""
    steps = _plain_pattern(pattern)
    return _led_call(led, "HoldValues", "a(su)ius", steps, priority, ms, printable(reason))


def hold_channels_call(led: str, channels: list[str], reason: str, priority: int) -> Call:
    """Returns the call that holds these channels at full brightness."""
    return _led_call(led, "HoldChannels", "a(du)iusas", [(1.0, 0)], priority, 0, reason, channels)


def limit_call(led: str, value: str, reason: str, fade_ms: int = 0) -> Call:
    """Returns the call that caps an LED at `value`. It is taken and released like a hold."""
    return _led_call(led, "HoldLimit", "sus", printable(value), fade_ms, printable(reason))


def keep_awake_call(led: str, reason: str) -> Call:
    return _led_call(led, "KeepAwake", "s", printable(reason))


def _led_call(led: str, member: str, signature: str, *body: object) -> Call:
    return Call(led_path(led), names.LED, member, signature, body)


def _plain_pattern(pattern: Pattern) -> Pattern:
    return [(printable(value), ms) for value, ms in pattern]


def checked_hold_name(name: str) -> str:
    """Returns the name of a hold or a limit. Raises InvalidValueError if it is not a valid one."""
    check_length(name, limits.NAME_CHARS, "the name of a hold or a limit")
    if not name or printable(name) != name:
        raise InvalidValueError(
            f"{quoted(name)} cannot name a hold or a limit; write some text without control "
            'characters, such as "disk-full"'
        )
    return name


def is_name(pattern: str) -> bool:
    """Returns whether the text could be the name of an LED or a chip."""
    return pattern.isascii() and pattern.replace("-", "a").replace("_", "a").isalnum()


def is_glob(pattern: str) -> bool:
    return any(character in pattern for character in "*?[")


def matches(name: str, pattern: str) -> bool:
    """Returns whether a name or a glob matches `name`. In a name, "-" and "_" are the same."""
    if is_name(pattern):
        return names.led_path(name) == names.led_path(pattern)
    return fnmatchcase(name, pattern)


def _find(
    kind: str, pattern: str, read: Callable[[str], _Named], read_all: Callable[[], list[_Named]]
) -> list[_Named]:
    """Returns the LEDs or chips that match a name or a glob. Raises InvalidValueError if none do.

    `kind` is "LED" or "chip", for the message. A plain name is first tried with `read`, which takes
    one call. Otherwise `read_all` lists every object, so that the error can suggest the valid
    names.
    """
    check_length(pattern, limits.GLOB_CHARS, "a name or a glob")
    if is_name(pattern):
        try:
            return [read(pattern)]
        except CallError as error:
            if error.kind != "UnknownObject":
                raise
    known = read_all()
    if found := [item for item in known if matches(item.name, pattern)]:
        return found
    hint = choices(pattern, (item.name for item in known))
    if not known:
        hint += ": describe the board in /etc/ledctld/ledctld.toml, then `ledctl reload`"
    raise InvalidValueError(f"no such {kind}: {quoted(pattern)}; {hint}")
