"""Reads the table of an LED or a backlight on plain pins."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from ledctld.config import leds, parsers
from ledctld.config.catalog import Part
from ledctld.config.leds import LedTable
from ledctld.config.problem import KeyProblemError, Warn
from ledctld.config.tables import ParsedBy, validate
from ledctld.parts import pwm
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import LineRef, PinSpec, PwmRef


def _pin(value: object) -> LineRef | PwmRef:
    if isinstance(pin := parsers.any_pin(value), bool):
        raise InvalidValueError(
            'a tied pin cannot be driven; write a line ("GPIO18") or an output ("fe20c000.pwm:0")'
        )
    return pin


class PinTable(LedTable):
    """Lists the keys of `part = "PWM"`."""

    examples: ClassVar = {
        "pin": '"GPIO18", with the line or the PWM output that it is on',
        "full_scale": '"20mA", with the current when it is fully on',
    }

    pin: Annotated[LineRef | PwmRef, ParsedBy(_pin)]
    full_scale: Annotated[float, ParsedBy(parsers.current, pwm.LIMIT_MA)]
    pwm_hz: Annotated[float, ParsedBy(parsers.hertz, 50, pwm.HARDWARE_MAX_HZ)] = 0.0
    active_low: Annotated[bool, ParsedBy(parsers.flag)] = False


def catalog() -> Iterator[Part]:
    yield Part(pwm.NAME, _read, "one pin", pwm.CHANNELS, 1, "as configured", may_be_redefined=True)


def _read(name: str, raw: object, warn: Warn) -> PinSpec:
    table = validate(PinTable, raw)
    pin, hz = leds.output_or_line(table.pin, table.pwm_hz), table.pwm_hz
    if isinstance(pin, LineRef):
        leds.check_software_hz(hz, "it")
    elif not hz:
        warn("pwm_hz", "is not given, so it is only on or off; add pwm_hz = 1000 to dim it")
    duties = pwm.smooth_duties(hz, leds.controller_of(pin)) if hz else ()
    all_ma = [table.full_scale * duty for duty in duties or (0, 1)]
    if not hz and (table.max_current or table.full_scale) < table.full_scale:
        raise KeyProblemError("max_current", "without PWM it is only on or off; add pwm_hz = 400")
    levels_ma = leds.allowed_levels(table, "", all_ma, table.full_scale)
    channels = leds.fitted_channels(table, "", pwm.CHANNELS)
    led = leds.make_led(name, "", table, channels, leds.all_or_none(channels), levels_ma)
    return PinSpec(
        name=name,
        part=pwm.NAME,
        leds=(led._replace(under_pwm=bool(hz)),),
        lines={"pin": pin} if isinstance(pin, LineRef) else {},
        pwm_pins={"pin": pin} if isinstance(pin, PwmRef) else {},
        pwm_hz=hz,
        duties=duties,
        full_scale_ma=table.full_scale,
        active_low=table.active_low,
    )
