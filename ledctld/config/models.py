"""The keys of each part's table. What holds between keys is checked in the part's own file."""

from typing import Annotated, ClassVar, Literal

from ledctld.config import spelling
from ledctld.config.tables import Read, Table
from ledctld.parts import cat3626
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.spec import LineRef, PwmRef
from ledctld.vocabulary.values import OFF, Value

Line = Annotated[LineRef, Read(spelling.line)]
TieablePin = Annotated[LineRef | bool | None, Read(spelling.tieable_pin)]
EnablePin = Annotated[LineRef | bool, Read(spelling.enable_pin)]
CtrPin = Annotated[LineRef | PwmRef | bool, Read(spelling.any_pin)]
Brightness = Annotated[Value, Read(spelling.brightness)]
Ohms = Annotated[float, Read(spelling.ohms)]
PulseUs = Annotated[float, Read(spelling.number, 1, 50, "us")]


class LedTable(Table):
    examples: ClassVar = {
        "rset": '"4.02k", with the value of the resistor on the RSET pin',
        "i2c": "1, with the number of the bus",
    }

    name: Annotated[str, Read(spelling.name)] = ""
    channels: Annotated[tuple[str, ...] | None, Read(spelling.texts)] = None
    max_current: Annotated[float | None, Read(spelling.milliamps)] = None
    gamma: Annotated[float, Read(spelling.number, 0.1, 10)] = 1.0
    brightness: Brightness = OFF
    min_brightness: Brightness = OFF
    restore: Annotated[bool, Read(spelling.flag)] = True
    on_stop: Annotated[Literal["off", "keep"], Read(spelling.word, ("off", "keep"), "action")] = (
        "off"
    )


class OnePinTable(LedTable):
    en_dim: Line
    pulse_us: PulseUs = 1.0


class RsetOnePinTable(OnePinTable):
    rset: Ohms


class Cat3616Table(LedTable):
    en: Line
    enm: TieablePin = None
    ens: TieablePin = None
    main: LedTable | None = None
    sub: LedTable | None = None
    pulse_us: PulseUs = 1.0


class SwitchTable(Table):
    examples: ClassVar = {"ohms": '"49.9k", with the value of the switched resistor'}

    line: Line
    ohms: Ohms


class Cat3604aTable(LedTable):
    en: EnablePin
    ctr0: CtrPin
    ctr1: CtrPin
    ctr2: CtrPin
    rset: Ohms
    pwm_hz: Annotated[float, Read(spelling.number, 50, 25_000, "Hz")] = 0.0
    rset_switch: SwitchTable | None = None


class Cat3626Table(LedTable):
    i2c: Annotated[str, Read(spelling.i2c_bus)]
    en: EnablePin = True
    wake_ms: Annotated[float, Read(spelling.number, 1, 100, "ms")] = cat3626.WAKE_MS
    a: LedTable | None = None
    b: LedTable | None = None
    c: LedTable | None = None
    rgb: Annotated[tuple[str, ...] | None, Read(spelling.words, tuple(cat3626.GROUPS), "pair")] = (
        None
    )
    color: Annotated[Color, Read(spelling.color)] = WHITE
    balance: Annotated[Color, Read(spelling.balance)] = WHITE
    color_gamma: Annotated[float, Read(spelling.number, 0.1, 10)] = 1.0
    pwm_hz: Annotated[float, Read(spelling.number, 50, 200, "Hz")] = 0.0
