"""Reads the table of a CAT3604A."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from ledctld.config import leds, parsers
from ledctld.config.catalog import Part
from ledctld.config.leds import LedTable
from ledctld.config.problem import KeyProblemError, Warn
from ledctld.config.rset import RSET_EXAMPLE, Ohms, ohms_text, rset_problem
from ledctld.config.tables import EnablePin, LinePin, ParsedBy, Table, validate
from ledctld.parts import cat3604a, pwm
from ledctld.parts.cat3604a import LIMIT_MA, MAX_OHMS, MIN_OHMS, NAME, PWM_STEPS
from ledctld.vocabulary.spec import LineRef, ParallelSpec, PwmRef

CtrPin = Annotated[LineRef | PwmRef | bool, ParsedBy(parsers.any_pin)]


class SwitchTable(Table):
    examples: ClassVar = {"ohms": '"49.9k", with the value of the switched resistor'}

    line: LinePin
    ohms: Ohms


class Cat3604aTable(LedTable):
    """Lists the keys of a CAT3604A."""

    examples: ClassVar = RSET_EXAMPLE

    en: EnablePin
    ctr0: CtrPin
    ctr1: CtrPin
    ctr2: CtrPin
    rset: Ohms
    pwm_hz: Annotated[float, ParsedBy(parsers.hertz, 50, 25_000)] = 0.0
    rset_switch: SwitchTable | None = None


def catalog() -> Iterator[Part]:
    yield Part(NAME, _read, "parallel", cat3604a.CHANNELS, 1, f"by RSET, to {LIMIT_MA} mA")


def _read(name: str, raw: object, _warn: Warn) -> ParallelSpec:
    table = validate(Cat3604aTable, raw)
    pins = {pin: getattr(table, pin) for pin in ("en", *cat3604a.CTR_PINS)}
    outputs = {
        pin: output
        for pin in cat3604a.CTR_PINS
        if not isinstance(pins[pin], bool)
        and isinstance(output := leds.output_or_line(pins[pin], table.pwm_hz), PwmRef)
    }
    if len(outputs) == 1:  # several pins on a PCA9685 can only be its GPIO lines
        pins |= outputs
    lines = {pin: to for pin, to in pins.items() if isinstance(to, LineRef)}
    tied = {pin: to for pin, to in pins.items() if isinstance(to, bool)}
    pwm_pins = {pin: to for pin, to in pins.items() if isinstance(to, PwmRef)}
    channels = leds.fitted_channels(table, "", cat3604a.CHANNELS)
    sets = _channel_sets(table, channels, tied, pwm_pins) if channels else []

    if not MIN_OHMS <= table.rset <= MAX_OHMS:
        end_ohms = min(max(table.rset, MIN_OHMS), MAX_OHMS)
        rough_ma = cat3604a.current_ma(end_ohms) * end_ohms / table.rset
        raise rset_problem(NAME, table.rset, rough_ma, LIMIT_MA, MIN_OHMS, MAX_OHMS)
    full_ma = cat3604a.current_ma(table.rset)
    duties = pwm.even_duties(PWM_STEPS, table.pwm_hz) if table.pwm_hz else ()
    for kind in map(leds.controller_of, pwm_pins.values()):
        if duties and kind not in (pwm.SOC, pwm.RP1, pwm.OTHER):
            duties = pwm.real_duties(duties, table.pwm_hz, kind)
    levels_ma = [full_ma * duty for duty in duties or (0, 1)]
    switch_ohms = 0.0
    if table.rset_switch is not None:
        switch = _checked(table, table.rset_switch)
        lines["rset_switch"], switch_ohms = switch.line, switch.ohms
        levels_ma.append(cat3604a.current_ma(cat3604a.switched_ohms(table.rset, switch.ohms)))

    allowed_ma = leds.allowed_levels(table, "", levels_ma, LIMIT_MA)
    led = leds.make_led(name, "", table, channels, sets, allowed_ma)
    return ParallelSpec(
        name=name,
        part=NAME,
        leds=(led._replace(under_pwm=bool(table.pwm_hz)),),
        lines=lines,
        tied=tied,
        pwm_pins=pwm_pins,
        pwm_hz=table.pwm_hz,
        duties=duties,
        rset_ohms=table.rset,
        switch_ohms=switch_ohms,
    )


def _channel_sets(
    table: Cat3604aTable,
    channels: tuple[str, ...],
    tied: dict[str, bool],
    pwm_pins: dict[str, PwmRef],
) -> list[frozenset[str]]:
    if len(pwm_pins) > 1:
        raise KeyProblemError(
            list(pwm_pins)[-1], "only one CTR pin can be a PWM output; use a line, or tie it high"
        )
    low_pins = [pin for pin, high in tied.items() if not high]
    codes = cat3604a.codes(channels, tied, pwm_pins)
    if frozenset() not in codes and ("en" in tied or table.pwm_hz or pwm_pins):
        need = "PWM needs" if table.pwm_hz or pwm_pins else "with EN tied high, going dark needs"
        raise KeyProblemError(
            low_pins[0],
            f'{need} the code 111, which a pin tied low rules out; use a line or "high"',
        )
    if not any(codes):
        raise KeyProblemError(
            "channels" if table.channels else "ctr0",
            "no code that the CTR pins can make lights a fitted channel; put more of them on "
            "lines (110 lights all four, and 111 none)",
        )
    if not pwm_pins:
        leds.check_software_hz(table.pwm_hz, "a CTR pin")
    return [frozenset(), *filter(None, codes)]


def _checked(table: Cat3604aTable, switch: SwitchTable) -> SwitchTable:
    if table.pwm_hz:
        raise KeyProblemError("rset_switch", "cannot be combined with pwm_hz; remove one of them")
    if (together := cat3604a.switched_ohms(table.rset, switch.ohms)) < MIN_OHMS:
        raise KeyProblemError(
            "rset_switch.ohms",
            f"in parallel with rset this makes {ohms_text(round(together))}, which asks for more "
            f"than {LIMIT_MA} mA; together they must be {ohms_text(MIN_OHMS)} or more",
        )
    return switch
