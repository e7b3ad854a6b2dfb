"""Computes the levels and checks the timing of the parts that count pulses."""

from ledctld.parts import cat3616
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import CountedPart

RSET_VOLTS = 0.6
TIME_KEYS = ("setup_us", "min_pulse_us", "max_low_us", "shutdown_ms")
# The time allowed, on top of a pulse's width, for the system calls that make and measure it.
_LOW_OVERHEAD_US = 10


def full_scale_ma(part: CountedPart, rset_ohms: float) -> float:
    return part.rset_gain * RSET_VOLTS * 1000 / rset_ohms if part.rset_gain else part.limit_ma


def levels_ma(part: CountedPart, rset_ohms: float = 0) -> tuple[float, ...]:
    """Returns the current of each level in rising order, starting with 0 for dark."""
    full_ma, top = full_scale_ma(part, rset_ohms), max(part.steps)
    return tuple(full_ma * weight / top for weight in sorted({0, *part.steps}))


def pulses_to_level(part: CountedPart) -> tuple[int, ...]:
    """Returns, for each level, the number of pulses that reach it after the chip wakes.

    If the part has no dark step, the entry for level 0 is meaningless: only a shutdown darkens it.
    """
    dark = part.steps.index(0) if 0 in part.steps else 0
    return (dark, *map(part.steps.index, sorted(set(part.steps) - {0})))


def check_pulse_width(part: CountedPart, width_us: float) -> None:
    """Refuses pulses that could be taken for a shutdown, or would delay other chips too long."""
    if width_us + _LOW_OVERHEAD_US > part.max_low_ns / 1000:
        raise InvalidValueError(
            f"pulses of {width_us:g} us cannot be kept under the {part.max_low_ns / 1000:g} us of "
            f"max_low_us; that must be at least {_LOW_OVERHEAD_US} us more than their width"
        )
    if 2 * width_us * len(part.steps) > limits.TRAIN_US:
        raise InvalidValueError(
            f"{len(part.steps)} pulses of {width_us:g} us would keep the other chips waiting for "
            f"over {limits.TRAIN_US // 1000} ms, which is the limit; valid: up to "
            f"{limits.TRAIN_US // (2 * len(part.steps))} us"
        )


def table_of(part: CountedPart) -> dict[str, object]:
    """Returns the keys of a [part.NAME] table that describes the whole part."""
    current = {"rset_gain": part.rset_gain, "limit": part.limit_ma}
    return {
        "steps": list(part.steps),
        **(current if part.rset_gain else {"full_scale": part.limit_ma}),
        "channels": list(part.channels),
        "wraps": part.wraps,
        "setup_us": part.setup_ns / 1e3,
        "min_pulse_us": part.min_pulse_ns / 1e3,
        "max_low_us": part.max_low_ns / 1e3,
        "shutdown_ms": part.shutdown_ns / 1e6,
    }


def description_of(part: CountedPart) -> dict[str, object]:
    """Returns a [part.NAME] table that the config reader would read back as this part."""
    table = table_of(part)
    if part.has_groups:
        return {"like": cat3616.PART.name, **{key: table[key] for key in TIME_KEYS}}
    return table
