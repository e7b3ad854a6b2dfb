"""The CAT3604A, from Tables 5 and 6 of the onsemi datasheet."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from math import log

from ledctld.parts import pwm

NAME = "CAT3604A"
CHANNELS = ("LED1", "LED2", "LED3", "LED4")
CTR_PINS = ("ctr0", "ctr1", "ctr2")
LIMIT_MA = 30
DARK_CODE = 0b111
PWM_STEPS = 255
# At 1.5x, a higher supply takes VOUT above its absolute maximum of 7 V (Table 2).
SAFE_VIN_VOLTS = 4.6

# Table 5, as (ohms, mA).
_RSET = ((15400, 30), (23700, 20), (32400, 15), (49900, 10), (102e3, 5), (287e3, 2), (649e3, 1))
MIN_OHMS, MAX_OHMS = _RSET[0][0], _RSET[-1][0]

# Table 6: the channels that each code on CTR2..0 lights.
LIT_BY_CODE = {
    0b000: frozenset({"LED1"}),
    0b001: frozenset({"LED2"}),
    0b010: frozenset({"LED3"}),
    0b011: frozenset({"LED4"}),
    0b100: frozenset({"LED1", "LED2"}),
    0b101: frozenset({"LED1", "LED2", "LED3"}),
    0b110: frozenset(CHANNELS),
    DARK_CODE: frozenset[str](),
}


def current_ma(rset_ohms: float) -> float:
    """Interpolates Table 5, with straight lines on log-log axes."""
    for (low_ohms, low_ma), (high_ohms, high_ma) in pairwise(_RSET):
        if low_ohms <= rset_ohms <= high_ohms:
            share = log(rset_ohms / low_ohms) / log(high_ohms / low_ohms)
            return float(low_ma ** (1 - share) * high_ma**share)
    raise ValueError(f"{rset_ohms} ohms is outside Table 5")


def switched_ohms(rset_ohms: float, switch_ohms: float) -> float:
    """Returns the resistance of RSET with the switched resistor in parallel."""
    return rset_ohms * switch_ohms / (rset_ohms + switch_ohms)


def duties(
    hz: float, min_duty: float, controller: pwm.Controller = pwm.SOFTWARE
) -> tuple[float, ...]:
    """Returns the duty of each level, when this controller dims the chip."""
    if min_duty:
        return pwm.duties_from(min_duty, hz, controller)
    even = pwm.even_duties(PWM_STEPS, hz)
    if controller in (pwm.SOFTWARE, pwm.SOC, pwm.RP1, pwm.OTHER):
        return even
    return pwm.real_duties(even, hz, controller)


def empty_pins(code: int, fitted: Collection[str]) -> frozenset[str]:
    """Returns the LED pins that this code drives although no LED is fitted to them.

    No current can flow there, so the pump may switch to 1.5x, and the datasheet mentions no clamp
    on its output.
    """
    return LIT_BY_CODE[code].difference(fitted)


def codes(
    fitted: Collection[str], tied: Mapping[str, bool], pwm_pins: Collection[str]
) -> dict[frozenset[str], int]:
    """Returns each channel set that this wiring can show, smallest first, with its CTR code.

    `fitted` names the channels that have an LED. `tied` gives the level of each pin that is tied
    high or low, and `pwm_pins` names the CTR pin that is on a PWM output, if there is one.
    """
    reachable = [
        code
        for code in range(8)
        if all(tied.get(pin, code >> n & 1) == code >> n & 1 for n, pin in enumerate(CTR_PINS))
    ]
    for pin in pwm_pins:
        # A PWM output cannot switch together with the other pins, so those stay high.
        both = (DARK_CODE, DARK_CODE ^ 1 << CTR_PINS.index(pin))
        reachable = [code for code in reachable if code in both]
    found: dict[frozenset[str], int] = {}
    # If two codes light the same fitted LEDs, take the one that drives fewer empty pins.
    for code in sorted(reachable, key=lambda code: len(LIT_BY_CODE[code])):
        found.setdefault(LIT_BY_CODE[code].intersection(fitted), code)
    return dict(sorted(found.items(), key=lambda item: len(item[0])))
