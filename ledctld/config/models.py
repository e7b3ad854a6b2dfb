"""The keys of each part's table. What holds between keys is checked in the part's own file."""

from typing import Annotated, ClassVar, Literal

from ledctld.config import parsers
from ledctld.config.tables import ParsedBy, Table
from ledctld.parts import cat3626
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.spec import LineRef, PwmRef
from ledctld.vocabulary.values import OFF, Value

LinePin = Annotated[LineRef, ParsedBy(parsers.line)]
TieablePin = Annotated[LineRef | bool | None, ParsedBy(parsers.tieable_pin)]
EnablePin = Annotated[LineRef | bool, ParsedBy(parsers.enable_pin)]
CtrPin = Annotated[LineRef | PwmRef | bool, ParsedBy(parsers.any_pin)]
Brightness = Annotated[Value, ParsedBy(parsers.brightness)]
Ohms = Annotated[float, ParsedBy(parsers.ohms)]
PulseUs = Annotated[float, ParsedBy(parsers.number, 1, 50, "us")]


class LedTable(Table):
    examples: ClassVar = {
        "rset": '"4.02k", with the value of the resistor on the RSET pin',
        "i2c": "1, with the number of the bus",
    }

    name: Annotated[str, ParsedBy(parsers.name)] = ""
    channels: Annotated[tuple[str, ...] | None, ParsedBy(parsers.texts)] = None
    max_current: Annotated[float | None, ParsedBy(parsers.milliamps)] = None
    gamma: Annotated[float, ParsedBy(parsers.number, 0.1, 10)] = 1.0
    brightness: Brightness = OFF
    min_brightness: Brightness = OFF
    restore: Annotated[bool, ParsedBy(parsers.flag)] = True
    on_stop: Annotated[
        Literal["off", "keep"], ParsedBy(parsers.word, ("off", "keep"), "action")
    ] = "off"


class OnePinTable(LedTable):
    en_dim: LinePin
    pulse_us: PulseUs = 1.0


class RsetOnePinTable(OnePinTable):
    rset: Ohms


class Cat3616Table(LedTable):
    en: LinePin
    enm: TieablePin = None
    ens: TieablePin = None
    main: LedTable | None = None
    sub: LedTable | None = None
    pulse_us: PulseUs = 1.0


class SwitchTable(Table):
    examples: ClassVar = {"ohms": '"49.9k", with the value of the switched resistor'}

    line: LinePin
    ohms: Ohms


class Cat3604aTable(LedTable):
    en: EnablePin
    ctr0: CtrPin
    ctr1: CtrPin
    ctr2: CtrPin
    rset: Ohms
    pwm_hz: Annotated[float, ParsedBy(parsers.number, 50, 25_000, "Hz")] = 0.0
    rset_switch: SwitchTable | None = None


class Cat3626Table(LedTable):
    i2c: Annotated[str, ParsedBy(parsers.i2c_bus)]
    en: EnablePin = True
    wake_ms: Annotated[float, ParsedBy(parsers.number, 1, 100, "ms")] = cat3626.WAKE_MS
    a: LedTable | None = None
    b: LedTable | None = None
    c: LedTable | None = None
    rgb: Annotated[
        tuple[str, ...] | None, ParsedBy(parsers.words, tuple(cat3626.GROUPS), "pair")
    ] = None
    color: Annotated[Color, ParsedBy(parsers.color)] = WHITE
    balance: Annotated[Color, ParsedBy(parsers.balance)] = WHITE
    color_gamma: Annotated[float, ParsedBy(parsers.number, 0.1, 10)] = 1.0
    pwm_hz: Annotated[float, ParsedBy(parsers.number, 50, 200, "Hz")] = 0.0
