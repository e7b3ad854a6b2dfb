"""Defines a checked configuration as frozen values. config/ makes them; every layer reads them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from ledctld.vocabulary import pi
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.names import Family
from ledctld.vocabulary.values import OFF, Value


class LineRef(NamedTuple):
    """Names a GPIO line: by `name`, or by `chip` and `offset`."""

    name: str = ""
    chip: str = ""
    offset: int = 0

    def __str__(self) -> str:
        return self.name or f"{self.chip}:{self.offset}"

    @property
    def key(self) -> str:
        """Returns a key that is equal for the spellings that are one line on every board."""
        return f"gpio{self.offset}" if self.chip.lower() in pi.LABELS else str(self).lower()

    def may_be(self, other: "LineRef") -> bool:
        """Tells whether the two could be the same line on some board."""
        numbered = all(re.fullmatch("gpio[0-9]+", line.key) for line in (self, other))
        comparable = numbered or self.chip.lower() == other.chip.lower()
        return self.key == other.key or not comparable


class PwmRef(NamedTuple):
    controller: str  # "pwmchip0", or its device: "1f00098000.pwm"
    output: int

    def __str__(self) -> str:
        return f"{self.controller}:{self.output}"


class I2cRef(NamedTuple):
    """Identifies an I2C device, and gives the size of its registers."""

    bus: str  # a device path, or an adapter's name
    address: int
    register_bits: int  # the width of a register's number
    data_bits: int

    def __str__(self) -> str:
        return self.bus


class WireUse(NamedTuple):
    """Says that a key in a chip's table uses a GPIO line, a PWM output or an I2C device."""

    chip: str
    key: str
    wire: LineRef | PwmRef | I2cRef

    @property
    def place(self) -> str:
        """Returns the key's full name in the config."""
        return f"chip.{self.chip}.{self.key}"


class LedSpec(NamedTuple):
    """Describes one LED: its channels, its levels, and its keys in the config."""

    name: str
    group: str  # "" where the LED is the whole chip
    channels: tuple[str, ...]
    channel_sets: tuple[frozenset[str], ...]  # those the part can make; the default is last
    levels_ma: tuple[float, ...]
    gamma: float = 1.0
    floor_ma: float = 0.0  # it shows nothing below this, so brightness starts here
    brightness: Value = OFF
    min_brightness: Value = OFF
    restore: bool = True
    keep_on_stop: bool = False
    rgb: tuple[frozenset[str], ...] = ()  # the channels of red, green and blue
    color: Color = WHITE
    balance: Color = WHITE
    color_gamma: float = 1.0
    under_pwm: bool = False  # it has more levels than an effect need show
    # Where these are true, each level further that way takes a reset, which blinks.
    blinks_going_up: bool = False
    blinks_going_down: bool = False


class CountedPart(NamedTuple):
    """Describes a part that counts low pulses, built in or described in the config."""

    name: str
    channels: tuple[str, ...]
    steps: tuple[float, ...]  # the relative current after 0, 1, 2... pulses
    limit_ma: float
    setup_ns: int  # from waking to the first pulse
    min_pulse_ns: int  # the least low, and the least high
    max_low_ns: int  # a longer low may or may not reset the chip
    shutdown_ns: int
    wraps: bool = True  # from the last step to the first
    rset_gain: float = 0.0  # 0: there is no RSET, and full scale is `limit_ma`
    recommended_ma: float | None = None
    described: bool = False
    has_groups: bool = False  # a CAT3616, whose two groups count on pins of their own


@dataclass(frozen=True, kw_only=True)
class _ChipSpecBase:
    """Holds what every chip has: its LEDs and its wires. Each family has a subclass."""

    family: ClassVar[Family]
    needs_real_time: ClassVar[bool] = False  # so it can never move to an ordinary thread

    name: str
    part: str
    leds: tuple[LedSpec, ...]
    lines: Mapping[str, LineRef]  # by pin; a line's place here is its bit in every mask
    pwm_pins: Mapping[str, PwmRef] = field(default_factory=dict)
    i2c: I2cRef | None = None
    pwm_hz: float = 0.0
    duties: tuple[float, ...] = ()  # under PWM, of each level
    resync_s: float = 0.0  # while it is lit, it is reset this often; 0 for never

    @property
    def initial_bits(self) -> int | None:
        """Returns the levels at which to claim its lines, or None to leave them as they are."""
        return None

    @property
    def wires(self) -> list[WireUse]:
        """Lists every wire that the chip uses."""
        bus = {"i2c": self.i2c} if self.i2c else {}
        by_key: dict[str, LineRef | PwmRef | I2cRef] = {**self.lines, **self.pwm_pins, **bus}
        return [WireUse(self.name, key, wire) for key, wire in by_key.items()]

    @property
    def current_figures(self) -> object:
        """Returns the values of the components that set the current, for comparing two specs."""
        return None

    @property
    def dimming_keys(self) -> tuple[str, ...]:
        """Lists the keys whose pins carry PWM, and so may be a line or a hardware PWM output."""
        return ()

    @property
    def lighting_levels(self) -> Mapping[str, bool]:
        """Returns each key whose pin can light the chip by itself, with the level that does."""
        return {}

    def mask(self, *pins: str) -> int:
        """Returns the bits of those of these pins that are GPIO lines."""
        return sum(1 << bit for bit, pin in enumerate(self.lines) if pin in pins)

    def wired_like(self, other: "ChipSpec") -> bool:
        """Tells whether a driver of one can take the wires over from a driver of the other."""
        return self._wiring() == other._wiring()

    def counts_like(self, other: "ChipSpec") -> bool:
        """Tells whether a count that was made for one can be trusted for the other."""
        return self.wired_like(other) and self._count_depends_on() == other._count_depends_on()

    def may_share_a_wire(self, other: "ChipSpec") -> bool:
        """Tells whether the two might use one wire. Two ways of spelling always might."""
        buses = [chip.i2c.bus for chip in (self, other) if chip.i2c]
        numbered = all(bus.startswith("/dev/i2c-") for bus in buses)
        return (
            any(a.may_be(b) for a in self.lines.values() for b in other.lines.values())
            or (len(buses) == 2 and (buses[0] == buses[1] or not numbered))
            or bool(self.pwm_pins and other.pwm_pins)
        )

    def _wiring(self) -> object:
        lines = [(pin, line.key) for pin, line in self.lines.items()]
        return type(self), lines, self.pwm_pins, self.i2c and self.i2c.bus.lower()

    def _count_depends_on(self) -> object:
        return None


@dataclass(frozen=True, kw_only=True)
class CountedSpec(_ChipSpecBase):
    """Describes a chip whose level is set by counting pulses."""

    family = "counted"
    needs_real_time = True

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
    """Describes a chip whose channels are selected by a code on parallel lines."""

    family = "parallel"

    tied: Mapping[str, bool]
    rset_ohms: float
    switch_ohms: float = 0.0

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
    """Describes a chip whose currents are set through I2C registers."""

    family = "i2c"

    wake_ns: int  # from EN rising to the first transfer


@dataclass(frozen=True, kw_only=True)
class PinSpec(_ChipSpecBase):
    """Describes an LED or a backlight on plain lines or PWM outputs."""

    family = "pin"

    full_scale_ma: float
    pin_of_channel: Mapping[str, str]  # "pin", or "red", "green" and "blue"; "en" is no channel's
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


# A `match` on this union that ends in `assert_never` makes mypy report a forgotten family.
ChipSpec = CountedSpec | ParallelSpec | I2cSpec | PinSpec


class SceneEntry(NamedTuple):
    value: Value
    color: Color | None = None


class NightSpec(NamedTuple):
    start_s: int  # after local midnight
    end_s: int
    limit: Value


class AutoSpec(NamedTuple):
    """Describes one [auto.LED] table."""

    sensor: str = ""
    curve: tuple[tuple[float, float], ...] = ()  # lux, and brightness
    idle: tuple[tuple[int, Value], ...] = ()  # the ms since the last use, and the ceiling
    keys: bool = False
    swallow_touch: bool = False
    touch_switches_on: bool = False
    dark_above_lux: float | None = None
    night: NightSpec | None = None

    @property
    def needs_input(self) -> bool:
        return bool(self.idle or self.keys or self.touch_switches_on)


class MqttSpec(NamedTuple):
    """Describes the [mqtt] table."""

    host: str
    port: int
    username: str
    password_file: str
    tls: bool
    ca_file: str
    name: str  # "" for the host's
    discovery_prefix: str


class BoardSpec(NamedTuple):
    """Describes a whole configuration."""

    chips: Mapping[str, ChipSpec] = {}
    scenes: Mapping[str, Mapping[str, SceneEntry]] = {}
    parts: Mapping[str, CountedPart] = {}  # those that are described
    tables: Mapping[str, Any] = {}  # each chip's table as the file has it
    files: Mapping[str, str] = {}  # the file that each chip stands in
    warnings: tuple[str, ...] = ()
    auto: Mapping[str, AutoSpec] = {}  # by LED
    mqtt: MqttSpec | None = None

    @property
    def sensed(self) -> dict[str, AutoSpec]:
        """Returns the [auto.LED] tables that need ledctld-auto. Night alone does not."""
        return {led: auto for led, auto in self.auto.items() if auto.sensor or auto.needs_input}
