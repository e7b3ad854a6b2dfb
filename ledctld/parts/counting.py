"""The arithmetic of the parts that count pulses."""

from ledctld.vocabulary.spec import CountedPart

RSET_VOLTS = 0.6


def full_scale_ma(part: CountedPart, rset_ohms: float) -> float:
    return part.rset_gain * RSET_VOLTS * 1000 / rset_ohms if part.rset_gain else part.limit_ma


def levels_ma(part: CountedPart, rset_ohms: float = 0) -> tuple[float, ...]:
    full_ma, top = full_scale_ma(part, rset_ohms), max(part.steps)
    return tuple(full_ma * weight / top for weight in sorted({0, *part.steps}))


def pulses_to_level(part: CountedPart) -> tuple[int, ...]:
    """For each level, the pulses from waking. Only shutdown is level 0 on some parts."""
    dark = part.steps.index(0) if 0 in part.steps else 0
    return (dark, *map(part.steps.index, sorted(set(part.steps) - {0})))
