"""The immutable values that describe a checked configuration.

config/ creates them, and every other layer reads them. A "wire" is anything that connects to a
chip: a GPIO line, a PWM output, an I2C device or a kernel driver's light.
"""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, Self

from ledctld.vocabulary import pi
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.names import Family
from ledctld.vocabulary.text import number
from ledctld.vocabulary.values import OFF, Value

KernelClass = Literal["backlight", "leds"]  # a folder in /sys/class


class Wire(Protocol):
    """What every kind of wire states about itself, from its spelling in the config alone."""

    @property
    def identity(self) -> Hashable:
        """Wires with equal identities are certainly one wire, on any machine."""

    @property
    def may_block(self) -> bool:
        """Whether a write may wait for a bus, and so must stay off the real-time thread."""

    @property
    def namespace(self) -> Hashable:
        """Two wires of one kind and one namespace differ if their identities do.

        Wires of different namespaces could be the same wire on some board.
        """


class LineRef(NamedTuple):
    """A GPIO line, given by `name`, or by its `offset` on the GPIO controller `chip`."""

    name: str = ""
    chip: str = ""
    offset: int = 0

    def __str__(self) -> str:
        return self.name or f"{self.chip}:{self.offset}"

    @property
    def key(self) -> str:
        """A string for comparing lines. Equal keys are certainly one line, on any machine."""
        return f"gpio{self.offset}" if self.chip.lower() in pi.LABELS else str(self).lower()

    @property
    def identity(self) -> Hashable:
        return "line", self.key

    @property
    def may_block(self) -> bool:
        return bool(re.fullmatch("[0-9]+-[0-9a-f]{4}", self.chip))  # it is on an I2C expander

    @property
    def namespace(self) -> Hashable:
        return None if re.fullmatch("gpio[0-9]+", self.key) else self.chip.lower()


class PwmRef(NamedTuple):
    """One output of a PWM controller."""

    controller: str  # "pwmchip0", or its device: "1f00098000.pwm"
    output: int

    def __str__(self) -> str:
        return f"{self.controller}:{self.output}"

    @property
    def identity(self) -> Hashable:
        return "pwm", self.controller, self.output

    @property
    def may_block(self) -> bool:
        return not re.fullmatch(r".+\.pwm|pwm[_-]gpio\b.*", self.controller)

    @property
    def namespace(self) -> Hashable:
        return self.identity  # a controller has two names, and its outputs may share a period


class I2cRef(NamedTuple):
    """An I2C device, with the size of its registers."""

    bus: str  # a device path, or an adapter's name
    address: int
    register_bits: int  # the width of a register's number
    data_bits: int

    def __str__(self) -> str:
        return self.bus

    @property
    def identity(self) -> Hashable:
        return "i2c", self.bus.lower(), self.address

    @property
    def may_block(self) -> bool:
        return True

    @property
    def namespace(self) -> Hashable:
        return None if self.bus.startswith("/dev/i2c-") else self.bus


class KernelRef(NamedTuple):
    """A backlight or an LED that a kernel driver owns."""

    kind: KernelClass
    pattern: str = "*"  # the device's name, or a glob

    def __str__(self) -> str:
        return f"/sys/class/{self.kind}/{self.pattern}"

    @property
    def identity(self) -> Hashable:
        return "kernel", self.kind, self.pattern

    @property
    def may_block(self) -> bool:
        return True

    @property
    def namespace(self) -> Hashable:
        return self.identity if set(self.pattern) & set("*?[") else None

    def may_be(self, other: "KernelRef") -> bool:
        """Two different globs count as two devices. wires/ refuses the second if they are one."""
        a, b = self.pattern, other.pattern
        return other.kind == self.kind and (a == b or fnmatchcase(a, b) or fnmatchcase(b, a))


class WireUse(NamedTuple):
    """One key in a chip's config table, with the wire that it names."""

    chip: str
    key: str
    wire: Wire

    @property
    def place(self) -> str:
        """The key's full name in the config, such as "chip.panel.en_dim"."""
        return f"chip.{self.chip}.{self.key}"


class LedSpec(NamedTuple):
    """One LED: its channels, its levels, and the values of its keys in the config."""

    name: str
    group: str  # "" where the LED is the whole chip
    channels: tuple[str, ...]
    channel_sets: tuple[frozenset[str], ...]  # the sets it can light; the default is last
    levels_ma: tuple[float, ...]
    gamma: float = 1.0
    floor_ma: float = 0.0  # the current at `min_duty`, where the brightness scale starts
    brightness: Value = OFF
    min_brightness: Value = OFF
    restore: bool = True
    keep_on_stop: bool = False
    restore_on_stop: bool = False  # a kernel light that is handed back
    in_step: bool = False  # its endless patterns are aligned to CLOCK_MONOTONIC
    rgb: tuple[frozenset[str], ...] = ()  # the channels of red, green and blue
    color: Color = WHITE
    balance: Color = WHITE
    color_gamma: float = 1.0
    under_pwm: bool = False  # dimmed by PWM, with so many levels that an effect may skip some
    # True if a change in that direction needs a reset of the chip, which shows as a blink.
    blinks_going_up: bool = False
    blinks_going_down: bool = False
    # "%" for an LED whose current is not known. Its full scale is then 100, in every field in mA.
    current_unit: Literal["mA", "%"] = "mA"
    is_backlight: bool = False  # a device in /sys/class/backlight
    has_trigger: bool = False  # a device in /sys/class/leds, which a kernel trigger may drive
    # True for a kernel light whose table has no `brightness`. The light that the device had is put
    # into that field when the device opens.
    takes_found_light: bool = False
    # True until a kernel light's device has been opened. `levels_ma` then has as many levels as
    # any device may give, so it says nothing about what one level means.
    has_provisional_levels: bool = False

    @property
    def is_handed_back(self) -> bool:
        """Whether it is a kernel light that returns to its owner when its table is removed."""
        is_borrowed = self.is_backlight or self.has_trigger
        return is_borrowed and (self.restore_on_stop or self.keep_on_stop)

    def current_text(self, current_ma: float) -> str:
        """Formats a current for a message: "12 mA", or "60%" if the LED's current is not known."""
        return f"{number(current_ma)}{'%' if self.current_unit == '%' else ' mA'}"

    def check_unit(self, value: Value | None) -> None:
        """Raises InvalidValueError for a value in mA, if the LED's current is not known."""
        if value and value.unit == "mA" and self.current_unit != "mA":
            raise InvalidValueError(
                f"the current of {self.name} is not known, so it takes no value in mA; write a "
                'percentage, or add full_scale to its table, as in full_scale = "4mA"'
            )


class CountedPart(NamedTuple):
    """A part that counts low pulses. It is either built in, or described in the config."""

    name: str
    channels: tuple[str, ...]
    steps: tuple[float, ...]  # the relative current after 0, 1, 2... pulses
    limit_ma: float
    setup_ns: int  # from waking to the first pulse
    min_pulse_ns: int  # the shortest low, and the shortest high
    max_low_ns: int  # a longer low may or may not reset the chip
    shutdown_ns: int
    wraps: bool = True  # a pulse at the last step returns to the first
    rset_gain: float = 0.0  # 0: there is no RSET, and full scale is `limit_ma`
    recommended_ma: float | None = None  # a higher full scale gets a warning
    described: bool = False  # defined by a [part.NAME] table
    has_groups: bool = False  # a CAT3616, whose two groups count on pins of their own


class Dimming(NamedTuple):
    """What the config says about a chip whose levels depend on the device that dims it."""

    full_ma: float
    min_duty: float
    max_duty: float  # `max_current`, as a share of `full_ma`
    # For each PWM output's key, the kind of controller for which the present levels were made.
    kind_of_key: Mapping[str, str] = {}


@dataclass(frozen=True, kw_only=True)
class _ChipSpecBase:
    """What every chip has: its LEDs and its wires. Each family has a subclass."""

    family: ClassVar[Family]
    needs_real_time: ClassVar[bool] = False  # its driver must run on the real-time thread
    tieable_keys: ClassVar[tuple[str, ...]] = ("en",)  # the keys that may be "high"
    pin_order: ClassVar[tuple[str, ...]] = ()  # of `lines`, in a family that has `unsure_pins`
    most_pwm_pins: ClassVar[int] = 3

    name: str
    part: str
    leds: tuple[LedSpec, ...]
    lines: Mapping[str, LineRef]  # by key; the nth line is bit n in every mask
    pwm_pins: Mapping[str, PwmRef] = field(default_factory=dict)
    i2c: I2cRef | None = None
    pwm_hz: float = 0.0
    duties: tuple[float, ...] = ()  # the duty of each level; empty without PWM
    dimming: Dimming | None = None
    # The keys that are written as "DEVICE:N" with a DEVICE that may be a GPIO controller or a PWM
    # controller. The checker goes by the name; see `pwm_controllers.identify_pins`.
    unsure_pins: tuple[str, ...] = ()
    resync_s: float = 0.0  # while it is lit, it is reset this often; 0 for never

    @property
    def initial_bits(self) -> int | None:
        """The lines to set high when they are claimed, as bits. None leaves all as they are."""
        return None

    @property
    def wires(self) -> list[WireUse]:
        """Every wire that the chip uses."""
        bus = {"i2c": self.i2c} if self.i2c else {}
        by_key: dict[str, Wire] = {**self.lines, **self.pwm_pins, **bus}
        return [WireUse(self.name, key, wire) for key, wire in by_key.items()]

    @property
    def blocking_wires(self) -> list[Wire]:
        """The wires that keep this chip's driver off the real-time thread."""
        blocking = [use.wire for use in self.wires if use.wire.may_block]
        return [] if self.needs_real_time else blocking

    @property
    def pins(self) -> dict[str, str]:
        """What each pin is connected to, spelled as in the config: a line, an output or a tie.

        The keys are the config's, except that the three pins of `rgb` are red, green and blue.
        """
        return {key: str(wire) for key, wire in (*self.lines.items(), *self.pwm_pins.items())}

    @property
    def current_figures(self) -> object:
        """The figures that determine the current, such as RSET, for comparing two specs."""
        return None

    @property
    def dimming_keys(self) -> tuple[str, ...]:
        """The keys whose pins carry PWM, and so may be a line or a hardware PWM output."""
        return ()

    @property
    def lighting_levels(self) -> Mapping[str, bool]:
        """Each key whose pin can light the LED by itself: True if it does so when high."""
        return {}

    def with_pins(self, changed: Mapping[str, LineRef | PwmRef]) -> Self:
        """Returns this spec with some of its keys on other lines or PWM outputs."""
        by_key: dict[str, LineRef | PwmRef] = {**self.lines, **self.pwm_pins, **changed}
        pins = [(key, by_key[key]) for key in self.pin_order if key in by_key]
        return replace(
            self,
            lines={key: pin for key, pin in pins if isinstance(pin, LineRef)},
            pwm_pins={key: pin for key, pin in pins if isinstance(pin, PwmRef)},
        )

    def mask(self, *pins: str) -> int:
        """Returns the bit mask of these pins. Pins that are not GPIO lines are ignored."""
        return sum(1 << bit for bit, pin in enumerate(self.lines) if pin in pins)

    def wired_like(self, other: "ChipSpec") -> bool:
        """Tells whether both use the same wires in the same way, so a new driver can take over."""
        return self._wiring() == other._wiring()

    def counts_like(self, other: "ChipSpec") -> bool:
        """Tells whether the pulse count that was tracked for `other` is still valid for this spec.

        It is valid only if the wires, the part's description and all timing are unchanged. A user
        who corrects a time expects the chip to be reset and counted again.
        """
        return self.wired_like(other) and self._count_depends_on() == other._count_depends_on()

    def _wiring(self) -> object:
        return type(self), [(use.key, use.wire.identity) for use in self.wires], list(self.lines)

    def _count_depends_on(self) -> object:
        return None


@dataclass(frozen=True, kw_only=True)
class CountedSpec(_ChipSpecBase):
    """A chip whose level is set by counting pulses."""

    family = "counted"
    needs_real_time = True
    tieable_keys = ()

    counting: CountedPart
    pulse_us: float = 1.0
    rset_ohms: float = 0.0

    @property
    def current_figures(self) -> object:
        return self.counting, self.rset_ohms

    @property
    def lighting_levels(self) -> Mapping[str, bool]:
        return {"en_dim": True}  # a chip with groups wakes dark

    def _count_depends_on(self) -> object:
        return self.counting._replace(recommended_ma=None), self.pulse_us


@dataclass(frozen=True, kw_only=True)
class ParallelSpec(_ChipSpecBase):
    """A chip whose channels are selected by a code on parallel lines."""

    family = "parallel"
    tieable_keys = ("en", "ctr0", "ctr1", "ctr2")
    pin_order = (*tieable_keys, "rset_switch")
    most_pwm_pins = 1

    tied: Mapping[str, bool]  # each pin that is tied high (True) or low
    rset_ohms: float
    switch_ohms: float = 0.0

    @property
    def pins(self) -> dict[str, str]:
        return super().pins | {key: "high" if high else "low" for key, high in self.tied.items()}

    @property
    def current_figures(self) -> object:
        return self.rset_ohms, self.switch_ohms

    @property
    def lighting_levels(self) -> Mapping[str, bool]:
        return {"en": True}

    def _wiring(self) -> object:
        return super()._wiring(), self.tied


@dataclass(frozen=True, kw_only=True)
class I2cSpec(_ChipSpecBase):
    """A chip whose currents are set through I2C registers."""

    family = "i2c"

    wake_ns: int  # from EN rising to the first transfer


@dataclass(frozen=True, kw_only=True)
class PinSpec(_ChipSpecBase):
    """An LED or a backlight on plain GPIO lines or PWM outputs."""

    family = "pin"
    pin_order = ("pin", "red", "green", "blue", "en")

    full_scale_ma: float
    pin_of_channel: Mapping[str, str]  # each channel's key: "pin", "red", "green" or "blue"
    active_low: bool = False

    @property
    def initial_bits(self) -> int | None:
        return (self.active_low and self.mask(*self.pin_of_channel.values())) or None

    @property
    def wires(self) -> list[WireUse]:
        uses = super().wires
        return [use if use.key in ("pin", "en") else use._replace(key="rgb") for use in uses]

    @property
    def current_figures(self) -> object:
        return self.full_scale_ma

    @property
    def lighting_levels(self) -> Mapping[str, bool]:
        if "en" in self.lines:
            return {"en": True}
        return dict.fromkeys(("pin", "rgb"), not self.active_low)

    @property
    def dimming_keys(self) -> tuple[str, ...]:
        return ("pin",) if self.pwm_hz else ()

    def _wiring(self) -> object:
        return super()._wiring(), self.active_low


@dataclass(frozen=True, kw_only=True)
class KernelSpec(_ChipSpecBase):
    """A backlight or an LED that a kernel driver owns."""

    family = "kernel"
    tieable_keys = ()

    device: KernelRef
    trigger: str = ""  # drives the LED while it is fully on; "" means the one that it had
    active_low: bool = False

    @property
    def wires(self) -> list[WireUse]:
        return [WireUse(self.name, "device", self.device)]

    @property
    def pins(self) -> dict[str, str]:
        return {"device": str(self.device)}

    @property
    def current_figures(self) -> object:
        return self.dimming and self.dimming.full_ma, self.active_low


# A `match` on this union that ends in `assert_never` makes mypy report a forgotten family.
ChipSpec = CountedSpec | ParallelSpec | I2cSpec | PinSpec | KernelSpec


class SceneEntry(NamedTuple):
    value: Value
    color: Color | None = None


class NightSpec(NamedTuple):
    start_s: int  # after local midnight
    end_s: int
    limit: Value


class AutoSpec(NamedTuple):
    """One [auto.LED] table."""

    sensor: str = ""
    curve: tuple[tuple[float, float], ...] = ()  # points of ambient lux and brightness
    idle: tuple[tuple[int, Value], ...] = ()  # stages of ms since the last use and ceiling
    keys: bool = False
    swallow_touch: bool = False
    touch_switches_on: bool = False
    dark_above_lux: float | None = None
    night: NightSpec | None = None
    curve_values: tuple[Value, ...] = ()  # the value of each point of `curve`, as it was written

    @property
    def is_dark_at_night(self) -> bool:
        return bool(self.night and not self.night.limit.amount)

    @property
    def needs_input(self) -> bool:
        """Whether ledctld-auto must read the input devices for this LED."""
        swallows_at_night = self.swallow_touch and self.is_dark_at_night
        return bool(self.idle or self.keys or self.touch_switches_on or swallows_at_night)


class MqttSpec(NamedTuple):
    """The [mqtt] table."""

    host: str
    port: int
    username: str
    password_file: str
    tls: bool
    ca_file: str
    name: str  # "" means the host name
    discovery_prefix: str


class BoardSpec(NamedTuple):
    """A whole configuration."""

    chips: Mapping[str, ChipSpec] = {}
    scenes: Mapping[str, Mapping[str, SceneEntry]] = {}
    parts: Mapping[str, CountedPart] = {}  # from [part.NAME] tables
    tables: Mapping[str, Any] = {}  # each chip's table as the file has it
    files: Mapping[str, str] = {}  # the file in which each chip is defined
    warnings: tuple[str, ...] = ()
    auto: Mapping[str, AutoSpec] = {}  # by LED
    mqtt: MqttSpec | None = None
    # A SHA-256 of every table, key and value. Comments, layout and file names do not affect it,
    # so publishing it reveals nothing about a password that was left in a comment.
    digest: str = ""

    @property
    def sensed(self) -> dict[str, AutoSpec]:
        """The [auto.LED] tables that need ledctld-auto. A table with only `night` does not."""
        return {led: auto for led, auto in self.auto.items() if auto.sensor or auto.needs_input}
