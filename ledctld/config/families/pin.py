"""Reads the table of an LED or a backlight on plain pins."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from ledctld.config import leds, parsers
from ledctld.config.catalog import Part
from ledctld.config.leds import ColorLedTable, FullScale
from ledctld.config.problem import KeyProblemError, Warn
from ledctld.config.tables import EnablePin, ParsedBy, validate
from ledctld.parts import levels, pwm
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import Dimming, LedSpec, LineRef, PinSpec, PwmRef

_RGB = '["GPIO17", "GPIO27", "GPIO22"]'
_NEEDS_PWM = "without PWM it is only on or off; add pwm_hz = 400"


def _pin(value: object) -> LineRef | PwmRef:
    if isinstance(pin := parsers.any_pin(value), bool):
        raise InvalidValueError(
            'a tied pin cannot be driven; write a line ("GPIO18") or an output ("fe20c000.pwm:0")'
        )
    return pin


def _three_pins(value: object) -> tuple[LineRef | PwmRef, ...]:
    if not isinstance(value, list) or len(value) != len(pwm.COLOR_CHANNELS):
        raise InvalidValueError(f"must list the red, the green and the blue pin; write {_RGB}")
    return tuple(map(_pin, value))


class PinTable(ColorLedTable):
    """The keys of a chip with `part = "PWM"`."""

    pin: Annotated[LineRef | PwmRef | None, ParsedBy(_pin)] = None
    rgb: Annotated[tuple[LineRef | PwmRef, ...], ParsedBy(_three_pins)] = ()
    full_scale: FullScale = None
    pwm_hz: Annotated[float, ParsedBy(parsers.hertz, 50, pwm.HARDWARE_MAX_HZ)] = 0.0
    active_low: Annotated[bool, ParsedBy(parsers.flag)] = False
    min_duty: Annotated[float, ParsedBy(parsers.duty)] = 0.0
    en: EnablePin = True


def catalog() -> Iterator[Part]:
    yield Part(pwm.NAME, _read, "one pin", pwm.CHANNELS, 1, "as configured", may_be_redefined=True)


def _read(name: str, raw: object, warn: Warn) -> PinSpec:
    table = validate(PinTable, raw)
    written = _light_pins(table)
    pins = {key: leds.output_or_line(pin, table.pwm_hz) for key, pin in written.items()}
    kinds = leds.guess_kinds(pins)
    duties = _duties(table, [pwm.KINDS[kinds.get(key, pwm.SOFTWARE.name)] for key in pins], warn)
    full_ma = table.full_scale or leds.UNKNOWN_FULL_SCALE
    max_duty = leds.max_duty(table, table.full_scale, duties[1] if duties else 1)
    pin_of_channel = dict(zip(pwm.COLOR_CHANNELS if table.rgb else pwm.CHANNELS, pins, strict=True))
    wires = {**pins, "en": table.en}
    chip = PinSpec(
        name=name,
        part=pwm.NAME,
        leds=(_led(name, table, tuple(pin_of_channel), full_ma),),
        lines={key: pin for key, pin in wires.items() if isinstance(pin, LineRef)},
        pwm_pins={key: pin for key, pin in wires.items() if isinstance(pin, PwmRef)},
        pwm_hz=table.pwm_hz,
        dimming=Dimming(full_ma, table.min_duty, max_duty, kinds),
        unsure_pins=tuple(key for key, pin in written.items() if leds.is_unsure(pin)),
        full_scale_ma=full_ma,
        pin_of_channel=pin_of_channel,
        active_low=table.active_low,
    )
    return levels.with_duties(chip, duties) if duties else chip


def _light_pins(table: PinTable) -> dict[str, LineRef | PwmRef]:
    """Returns the pins that carry the light: "pin", or "red", "green" and "blue"."""
    if table.rgb:
        leds.refuse_keys(table, ["pin"], "rgb takes its place; remove one of the two")
        leds.refuse_keys(table, ["min_duty"], "is for a backlight on one pin; remove it")
        pins = dict(zip(("red", "green", "blue"), table.rgb, strict=True))
    elif table.pin:
        advice = f"is for a colour LED; write rgb = {_RGB} in place of pin"
        leds.refuse_keys(table, leds.COLOR_KEYS, advice)
        pins = {"pin": table.pin}
    else:
        raise KeyProblemError(
            "pin",
            'is missing; add pin = "GPIO18", with the line or the PWM output that it is on, or '
            f"for a colour LED rgb = {_RGB}",
        )
    return pins


def _duties(
    table: PinTable, controllers: Sequence[pwm.Controller], warn: Warn
) -> tuple[float, ...]:
    """Returns the duty of each level, or nothing for an LED that is only on or off."""
    hz = table.pwm_hz
    if pwm.SOFTWARE in controllers:
        leds.check_software_hz(hz, "it")
    elif not hz:
        warn("pwm_hz", "is not given, so the LED is only on or off; add pwm_hz = 1000 to dim it")
    if not hz:
        leds.refuse_keys(table, ["min_duty", "balance"], _NEEDS_PWM)
        if leds.max_duty(table, table.full_scale, 0) < 1:
            raise KeyProblemError("max_current", _NEEDS_PWM)
        return ()
    return pwm.pin_duties(hz, table.min_duty, controllers)


def _led(name: str, table: PinTable, pins: tuple[str, ...], full_ma: float) -> LedSpec:
    """Returns the LED with the two levels that it has without PWM."""
    channels = leds.fitted_channels(table, "", pins)
    channel_sets = leds.any_of(channels) if table.rgb else leds.all_or_none(channels)
    led = leds.make_led(name, "", table, channels, channel_sets, (0.0, full_ma))
    led = led._replace(
        under_pwm=bool(table.pwm_hz),
        floor_ma=full_ma * table.min_duty,
        current_unit="mA" if table.full_scale else "%",
    )
    return leds.with_colors(led, table, ([pin] for pin in pins)) if table.rgb else led
