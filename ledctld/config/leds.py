"""Reads the keys that every LED has, and works out its levels and channels."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from math import ceil
from typing import Annotated, Literal

from ledctld.config import parsers
from ledctld.config.problem import KeyProblemError, Warn, at, join_keys
from ledctld.config.tables import ParsedBy, Table, validate
from ledctld.lights.level_maps import LevelMaps
from ledctld.parts import pwm
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.spec import LedSpec, LineRef, PwmRef
from ledctld.vocabulary.text import number, percent
from ledctld.vocabulary.values import OFF, Value

COLOR_KEYS = ("color", "balance", "color_gamma")
_ROUNDING_MA = 1e-9
Brightness = Annotated[Value, ParsedBy(parsers.brightness)]

FullScale = Annotated[float | None, ParsedBy(parsers.current, pwm.LIMIT_MA)]
UNKNOWN_FULL_SCALE = 100.0  # without the key full_scale, currents are percentages


def _max_current(value: object) -> Value:
    if parsers.normalized(value).endswith("%"):
        return parsers.brightness(value)
    return Value("mA", parsers.milliamps(value))


class LedTable(Table):
    """The keys of one LED. They are in the chip's table, or in a group's if it has several LEDs."""

    name: Annotated[str, ParsedBy(parsers.name)] = ""
    channels: Annotated[tuple[str, ...] | None, ParsedBy(parsers.texts)] = None
    max_current: Annotated[Value | None, ParsedBy(_max_current)] = None
    gamma: Annotated[float, ParsedBy(parsers.number, 0.1, 10)] = 1.0
    brightness: Brightness = OFF
    min_brightness: Brightness = OFF
    restore: Annotated[bool, ParsedBy(parsers.flag)] = True
    on_stop: Annotated[
        Literal["off", "keep", "restore"], ParsedBy(parsers.word, ("off", "keep"), "action")
    ] = "off"
    in_step: Annotated[bool, ParsedBy(parsers.flag)] = False


class ColorLedTable(LedTable):
    """Adds the keys of a colour LED, for the families that have `rgb`."""

    color: Annotated[Color, ParsedBy(parsers.color)] = WHITE
    balance: Annotated[Color, ParsedBy(parsers.balance)] = WHITE
    color_gamma: Annotated[float, ParsedBy(parsers.number, 0.1, 10)] = 1.0


def fitted_channels(table: LedTable, group: str, pins: tuple[str, ...]) -> tuple[str, ...]:
    """Returns those of `pins` that have an LED according to `channels`, in the order of `pins`."""
    if table.channels is None:
        return pins
    with at(join_keys(group, "channels")):
        named = parsers.words(list(table.channels), pins, "channel")
    return tuple(pin for pin in pins if pin in named)


def group_tables(chip: LedTable, groups: Iterable[str]) -> dict[str, LedTable]:
    """Returns the table of each group, and refuses LED keys that are outside the groups."""
    groups = list(groups)
    for key in LedTable.model_fields:
        if key in chip.model_fields_set:
            raise KeyProblemError(
                key,
                f"this chip has several LEDs, so the key belongs in a group ({', '.join(groups)}); "
                f"write {groups[0]} = {{ {key} = ... }}",
            )
    return {group: getattr(chip, group) or validate(LedTable, {}) for group in groups}


def refuse_keys(chip: Table, keys: Iterable[str], why: str) -> None:
    """Raises KeyProblemError with the message `why` if the table sets any of these keys."""
    for key in keys:
        if key in chip.model_fields_set:
            raise KeyProblemError(key, why)


def all_or_none(channels: Sequence[str]) -> tuple[frozenset[str], ...]:
    """Returns the channel sets of an LED whose channels can only light together."""
    return frozenset(), frozenset(channels)


def any_of(channels: Sequence[str]) -> tuple[frozenset[str], ...]:
    """Returns the channel sets of an LED whose channels can each be switched separately."""
    sizes = range(len(channels) + 1)
    return tuple(frozenset(some) for size in sizes for some in combinations(channels, size))


def allowed_levels(
    table: LedTable, group: str, levels_ma: Sequence[float], limit_ma: float
) -> tuple[float, ...]:
    """Returns the levels up to `max_current`, or up to `limit_ma` if that key is not set."""
    key = join_keys(group, "max_current")
    if table.max_current and table.max_current.unit != "mA":
        raise KeyProblemError(key, 'a percentage is not a current; write "20mA" or 20')
    most_ma = table.max_current.amount if table.max_current else limit_ma
    if not levels_ma[1] - _ROUNDING_MA <= most_ma <= limit_ma:
        why = "above the part's limit" if most_ma > limit_ma else "below the lowest level"
        raise KeyProblemError(
            key,
            f"{most_ma:g} mA is {why}; valid: {_rounded_up(levels_ma[1])} to {limit_ma:g} mA",
        )
    return tuple(ma for ma in levels_ma if ma <= most_ma + _ROUNDING_MA)


def max_duty(table: LedTable, full_scale_ma: float | None, lowest_duty: float) -> float:
    """Returns `max_current` as a share of full scale, for a part that has the key `full_scale`.

    `full_scale_ma` is None if that key is not set. `lowest_duty` is the duty of level 1.
    """
    if not (most := table.max_current):
        return 1.0
    if most.unit == "mA":
        if not full_scale_ma:
            raise KeyProblemError(
                "max_current",
                'the LED\'s current is not known; write a percentage such as "60%", or add '
                'full_scale, as in full_scale = "4mA"',
            )
        allowed_levels(table, "", (0, full_scale_ma * lowest_duty), full_scale_ma)
        return most.amount / full_scale_ma
    if most.amount < lowest_duty - _ROUNDING_MA:
        raise KeyProblemError(
            "max_current",
            f"{percent(most.amount)} is below the lowest level; valid: "
            f"{_rounded_up(lowest_duty * 100)}% to 100%",
        )
    return most.amount


def make_led(
    chip_name: str,
    group: str,
    table: LedTable,
    channels: tuple[str, ...],
    channel_sets: Iterable[frozenset[str]],
    levels_ma: tuple[float, ...],
) -> LedSpec:
    return LedSpec(
        name=table.name or "_".join(filter(None, (chip_name, group))),
        group=group,
        channels=channels,
        channel_sets=tuple(channel_sets),
        levels_ma=levels_ma,
        gamma=table.gamma,
        brightness=table.brightness,
        min_brightness=table.min_brightness,
        restore=table.restore,
        keep_on_stop=table.on_stop == "keep",
        restore_on_stop=table.on_stop == "restore",
        in_step=table.in_step,
    )


def with_colors(led: LedSpec, table: ColorLedTable, rgb: Iterable[Iterable[str]]) -> LedSpec:
    """Makes the LED a colour LED. `rgb` gives the channels of each component, fitted or not."""
    return led._replace(
        rgb=tuple(frozenset(some).intersection(led.channels) for some in rgb),
        color=table.color,
        balance=table.balance,
        color_gamma=table.color_gamma,
    )


def check_values(led: LedSpec, warn: Warn) -> None:
    """Checks that the LED can show its `brightness` and its `min_brightness`."""
    values = ("brightness", led.brightness, led.color), ("min_brightness", led.min_brightness, None)
    for name, value, color in values:
        check_reach(led, value, color, join_keys(led.group, name), warn)
    warn_if_it_cannot_dim(led, led.brightness, join_keys(led.group, "brightness"), warn)


def warn_if_level_looks_like_percent(led: LedSpec, value: Value, key: str, warn: Warn) -> None:
    """Warns of a value such as "50" on an LED with hundreds of levels. "1" is taken as meant."""
    top = len(led.levels_ma) - 1
    if value.unit == "level" and 1 < value.amount <= 100 < top and led.under_pwm:
        level = int(value.amount)
        warn(
            key,
            f'"{level}" is level {level} of {top}, which gives only '
            f'{led.current_text(led.levels_ma[level])}; for a percentage, write "{level}%"',
        )


def warn_if_it_cannot_dim(led: LedSpec, value: Value, key: str, warn: Warn) -> None:
    if len(led.levels_ma) == 2 and value.unit == "brightness" and 0 < value.amount < 1:
        warn(
            key,
            f"the LED is only on or off, so {percent(value.amount)} gives its full current; "
            'write "max". An LED on a plain pin or a CAT3604A needs pwm_hz to dim',
        )


def check_reach(led: LedSpec, value: Value, color: Color | None, key: str, warn: Warn) -> None:
    """Checks that the LED can show this value in this colour.

    A value is refused if it would be out of reach even without `balance` and `color_gamma`. If only
    those keys put it out of reach, it gets a warning.
    """
    level_maps = LevelMaps(led)
    with at(key):
        level_maps.check_range(value)
        if why := level_maps.shortfall(value, color):
            all_fitted = (frozenset(led.channels),) * 3
            untrimmed = LevelMaps(led._replace(rgb=all_fitted, balance=WHITE, color_gamma=1.0))
            untrimmed.for_channels(None, color or WHITE).scale.brightness_of(value)
            warn(key, f"{why}, so it shows only that; write less, or a percentage")
    warn_if_level_looks_like_percent(led, value, key, warn)


def _rounded_up(current_ma: float) -> str:
    """Formats a current, rounded up so that the number in the message is itself valid."""
    return number(ceil(round(current_ma * 100, 6)) / 100)


def check_software_hz(hz: float, what: str) -> None:
    """Refuses a frequency that is too high for software PWM. `what` names the pin in the advice."""
    if hz > pwm.SOFTWARE_MAX_HZ:
        raise KeyProblemError(
            "pwm_hz",
            f"software PWM goes up to {pwm.SOFTWARE_MAX_HZ} Hz; lower it, or put {what} on a "
            'hardware output such as "fe20c000.pwm:0"',
        )


def is_unsure(pin: object) -> bool:
    """Tells whether a pin is "DEVICE:N", and its name does not say if that is GPIO or PWM."""
    return isinstance(pin, LineRef) and not re.match("(?i)$|gpiochip|pinctrl", pin.chip)


def output_or_line(pin: LineRef | PwmRef, hz: float) -> LineRef | PwmRef:
    """Guesses from its spelling whether "DEVICE:N" names a PWM output or a GPIO line."""
    if isinstance(pin, LineRef) and is_unsure(pin):
        device = pin.chip.lower()
        if pwm.is_output(pwm.kind_by_name(device), hz):
            return PwmRef(device, pin.offset)
    return pin


def guess_kinds(pins: Mapping[str, object]) -> dict[str, str]:
    """Returns, for each key with a PWM output, the kind of controller that its name suggests."""
    return {
        key: (pwm.kind_by_name(pin.controller) or pwm.OTHER).name
        for key, pin in pins.items()
        if isinstance(pin, PwmRef)
    }
