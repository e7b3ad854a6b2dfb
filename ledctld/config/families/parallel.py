"""Reads the table of a CAT3604A."""

import json
from collections.abc import Collection, Iterator
from typing import Annotated, ClassVar

from ledctld.config import leds, parsers
from ledctld.config.catalog import Part
from ledctld.config.leds import LedTable
from ledctld.config.problem import KeyProblemError, Warn
from ledctld.config.rset import Ohms, ohms_text, rset_problem
from ledctld.config.tables import EnablePin, LinePin, ParsedBy, Table, validate
from ledctld.parts import cat3604a, pwm
from ledctld.parts.cat3604a import LIMIT_MA, MAX_OHMS, MIN_OHMS, NAME
from ledctld.vocabulary.spec import Dimming, LineRef, ParallelSpec, PwmRef

CtrPin = Annotated[LineRef | PwmRef | bool, ParsedBy(parsers.any_pin)]


class SwitchTable(Table):
    """The keys of `rset_switch`."""

    examples: ClassVar = {"ohms": '"49.9k", with the value of the switched resistor'}

    line: LinePin
    ohms: Ohms


class Cat3604aTable(LedTable):
    """The keys of a CAT3604A."""

    examples: ClassVar = {"rset": '"23.7k", with the value of the resistor on the RSET pin'}

    en: EnablePin
    ctr0: CtrPin
    ctr1: CtrPin
    ctr2: CtrPin
    rset: Ohms
    pwm_hz: Annotated[float, ParsedBy(parsers.hertz, 50, 25_000)] = 0.0
    min_duty: Annotated[float, ParsedBy(parsers.duty)] = 0.0
    rset_switch: SwitchTable | None = None


def catalog() -> Iterator[Part]:
    yield Part(NAME, _read, "parallel", cat3604a.CHANNELS, 1, f"by RSET, to {LIMIT_MA} mA")


def _read(name: str, raw: object, warn: Warn) -> ParallelSpec:
    table = validate(Cat3604aTable, raw)
    pins = {pin: getattr(table, pin) for pin in ("en", *cat3604a.CTR_PINS)}
    outputs = {
        pin: output
        for pin in cat3604a.CTR_PINS
        if not isinstance(pins[pin], bool)
        and isinstance(output := leds.output_or_line(pins[pin], table.pwm_hz), PwmRef)
    }
    unsure = [pin for pin in cat3604a.CTR_PINS if leds.is_unsure(pins[pin])]
    if len(outputs) == 1:  # several pins on one PCA9685 are only switched, like GPIO lines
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
    kinds = leds.guess_kinds(pwm_pins)
    duties = _duties(table, [pwm.KINDS[kind] for kind in kinds.values()])
    levels_ma = [full_ma * duty for duty in duties or (0, 1)]
    switch_ohms = 0.0
    if table.rset_switch is not None:
        switch = _checked(table, table.rset_switch)
        lines["rset_switch"], switch_ohms = switch.line, switch.ohms
        levels_ma.append(cat3604a.current_ma(cat3604a.switched_ohms(table.rset, switch.ohms)))

    allowed_ma = leds.allowed_levels(table, "", levels_ma, LIMIT_MA)
    most_ma = table.max_current.amount if table.max_current else LIMIT_MA
    led = leds.make_led(name, "", table, channels, sets, allowed_ma)
    if warning := _empty_pin_warning(channels, tied, pwm_pins, bool(table.pwm_hz)):
        warn("channels", warning)
    return ParallelSpec(
        name=name,
        part=NAME,
        leds=(led._replace(under_pwm=bool(table.pwm_hz), floor_ma=full_ma * table.min_duty),),
        lines=lines,
        tied=tied,
        pwm_pins=pwm_pins,
        pwm_hz=table.pwm_hz,
        duties=duties,
        dimming=Dimming(full_ma, table.min_duty, most_ma / full_ma, kinds),
        unsure_pins=tuple(unsure),
        rset_ohms=table.rset,
        switch_ohms=switch_ohms,
    )


def _duties(table: Cat3604aTable, controllers: list[pwm.Controller]) -> tuple[float, ...]:
    """Returns each level's duty, or nothing without PWM. Software PWM has no `controllers`."""
    if not table.pwm_hz:
        why = "without PWM the chip is only on or off; add pwm_hz = 250, or remove this key"
        leds.refuse_keys(table, ["min_duty"], why)
        return ()
    return cat3604a.duties(table.pwm_hz, table.min_duty, *controllers)


def _empty_pin_warning(
    channels: tuple[str, ...], tied: dict[str, bool], pwm_pins: dict[str, PwmRef], dims: bool
) -> str | None:
    """Says which pins without an LED this wiring drives, and how to avoid that."""

    def driven(fitted: Collection[str]) -> set[str]:
        codes = cat3604a.codes(fitted, tied, pwm_pins)
        if "en" not in tied and not dims:
            codes.pop(frozenset(), None)  # the chip is shut down while it shows the dark code
        return {pin for code in codes.values() for pin in cat3604a.empty_pins(code, fitted)}

    if not channels or not (empty := driven(channels)):
        return None
    same_size = [lit for lit in cat3604a.LIT_BY_CODE.values() if len(lit) == len(channels)]
    reachable = cat3604a.codes(cat3604a.CHANNELS, tied, pwm_pins)
    best = next((lit for lit in same_size if lit in reachable and not driven(lit)), None)
    rewire = "" if best else "put all three CTR pins on GPIO lines"
    if best or frozenset(channels) not in same_size:
        names = sorted(best or same_size[0])
        move = f"fit the LEDs to {', '.join(names)} and write channels = {json.dumps(names)}"
        rewire = f"{rewire}, {move}" if rewire else move
    return (
        f"the chip also drives {', '.join(sorted(empty))}, where no LED is fitted, so its pump may "
        f"raise a 5 V supply above the 7 V maximum; {rewire}, or keep VIN at "
        f"{cat3604a.SAFE_VIN_VOLTS} V or less"
    )


def _channel_sets(
    table: Cat3604aTable,
    channels: tuple[str, ...],
    tied: dict[str, bool],
    pwm_pins: dict[str, PwmRef],
) -> list[frozenset[str]]:
    """Returns the channel sets that this wiring can show, and refuses a wiring that cannot work."""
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
