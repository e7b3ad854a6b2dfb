"""Helps to choose an RSET resistor, and explains why one is refused."""

from math import floor, log10
from typing import Annotated

from ledctld.config import parsers
from ledctld.config.problem import KeyProblemError
from ledctld.config.tables import ParsedBy

Ohms = Annotated[float, ParsedBy(parsers.ohms)]


def ohms_text(ohms: float) -> str:
    return f"{ohms / 1000:g}k" if ohms >= 1000 else f"{ohms:g} ohms"


def e96_at_least(ohms: float) -> float:
    """Returns the smallest standard 1% (E96) resistor of at least this many ohms."""
    decade = 10.0 ** (floor(log10(ohms)) - 2)
    values = (round(100 * 10 ** (n / 96)) * decade for n in range(97))
    return next(value for value in values if value >= ohms)


def rset_problem(
    part: str, ohms: float, current_ma: float, limit_ma: float, low_ohms: float, high_ohms: float
) -> KeyProblemError:
    """Returns the error for a resistor outside the range from `low_ohms` to `high_ohms`."""
    current = f"{current_ma / 1000:.3g} A" if current_ma >= 1000 else f"{current_ma:.3g} mA"
    if ohms < low_ohms:
        why = f"would ask for {current} through each LED, and the {part} allows {limit_ma:g} mA"
    else:
        why = f"would give only {current}"
    slip = f'did you mean "{ohms:g}k"? ' if low_ohms <= ohms * 1000 <= high_ohms else ""
    valid = f"valid: {ohms_text(low_ohms)} to {ohms_text(high_ohms)}"
    return KeyProblemError("rset", f"{ohms_text(ohms)} {why}; {slip}{valid}")
