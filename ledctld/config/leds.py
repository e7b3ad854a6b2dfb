"""From an LED's keys to its levels and first brightness."""

from collections.abc import Iterable, Sequence
from itertools import combinations

from ledctld.config import spelling
from ledctld.config.models import LedTable, Table, validate
from ledctld.config.problem import KeyProblemError, at, join_keys
from ledctld.vocabulary.scale import Scale
from ledctld.vocabulary.spec import LedSpec
from ledctld.vocabulary.text import number

_ROUNDING_MA = 1e-9


def fitted_channels(table: LedTable, group: str, pins: tuple[str, ...]) -> tuple[str, ...]:
    if table.channels is None:
        return pins
    with at(join_keys(group, "channels")):
        named = spelling.words(table.channels, pins, "channel")
    return tuple(pin for pin in pins if pin in named)


def group_tables(chip: LedTable, groups: Iterable[str]) -> dict[str, LedTable]:
    """Of a chip with several LEDs, whose LED keys belong in the groups."""
    groups = list(groups)
    for key in LedTable.model_fields:
        if key in chip.model_fields_set:
            raise KeyProblemError(
                key,
                f"this chip has several LEDs, so the key belongs in a group ({', '.join(groups)}); "
                f"write {groups[0]} = {{ {key} = ... }}",
            )
    return {
        group: validate(LedTable, {} if (table := getattr(chip, group)) is None else table, group)
        for group in groups
    }


def refuse_keys(chip: Table, keys: Iterable[str], why: str) -> None:
    for key in keys:
        if key in chip.model_fields_set:
            raise KeyProblemError(key, why)


def all_or_none(channels: Sequence[str]) -> tuple[frozenset[str], ...]:
    return frozenset(), frozenset(channels)


def any_of(channels: Sequence[str]) -> tuple[frozenset[str], ...]:
    sizes = range(len(channels) + 1)
    return tuple(frozenset(some) for size in sizes for some in combinations(channels, size))


def allowed_levels(
    table: LedTable, group: str, levels_ma: Sequence[float], limit_ma: float
) -> tuple[float, ...]:
    key = join_keys(group, "max_current")
    most_ma = limit_ma if table.max_current is None else table.max_current
    if not levels_ma[1] - _ROUNDING_MA <= most_ma <= limit_ma:
        why = "above the part's limit" if most_ma > limit_ma else "below the lowest level"
        raise KeyProblemError(
            key,
            f"{most_ma:g} mA is {why}; valid: {_rounded_up(levels_ma[1])} to {limit_ma:g} mA",
        )
    return tuple(ma for ma in levels_ma if ma <= most_ma + _ROUNDING_MA)


def make_led(
    chip_name: str,
    group: str,
    table: LedTable,
    channels: tuple[str, ...],
    channel_sets: Iterable[frozenset[str]],
    levels_ma: tuple[float, ...],
    peak: float = 1.0,
) -> LedSpec:
    with at(join_keys(group, "brightness")):
        first = 0.0
        if table.brightness:
            first = Scale(levels_ma, table.gamma, peak).brightness_of(table.brightness)
    return LedSpec(
        name=table.name or "_".join(filter(None, (chip_name, group))),
        group=group,
        channels=channels,
        channel_sets=tuple(channel_sets),
        levels_ma=levels_ma,
        gamma=table.gamma,
        brightness=first,
        restore=table.restore,
        keep_on_stop=table.on_stop == "keep",
    )


def _rounded_up(current_ma: float) -> str:
    """So that the number in the message is itself valid."""
    return number(-(-round(current_ma * 100, 6) // 1) / 100)
