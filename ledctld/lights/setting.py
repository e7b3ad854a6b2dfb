"""Defines what a user has set on an LED, as opposed to what a pattern or a hold shows.

A Setting records only what was given, and does not depend on the config. `resolve` combines the
two, again after each reload.
"""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from ledctld.lights.level_maps import LevelMaps, Top
from ledctld.lights.scale import Scale
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.errors import InvalidValueError, UnsupportedError
from ledctld.vocabulary.spec import LedSpec
from ledctld.vocabulary.text import channel_set, choices, quoted
from ledctld.vocabulary.values import FULL, Unit, Value


class Amount(NamedTuple):
    """A brightness in the unit in which it was given, so that 12 mA stays 12 mA in any config."""

    value: Value
    share: float  # the brightness, from 0 to 1, that the value came to when it was given
    # On a colour LED, a current or a level applies to the brightest component of the colour and
    # channels that were set at the time. A later colour keeps the brightness, not the current.
    color: Color | None = None
    channels: frozenset[str] | None = None
    # It is the top level that an LED without any brightness is switched on at. Nobody has set it,
    # so a `brightness` that is added to the config takes its place.
    is_fallback: bool = False


FALLBACK = Amount(FULL, 1.0, is_fallback=True)


class LastLit(NamedTuple):
    """The brightness and the colour that a setting had before either of them made it dark."""

    brightness: Amount
    color: Color | None


class Leg(NamedTuple):
    """The part of a fade that moves the brightness, or the part that moves the colour."""

    end_ns: int  # on CLOCK_MONOTONIC
    ms: int  # the duration that was asked for
    direction: int = 0  # 1 or -1 for a change such as +10%, so that repeats of it add up


class Fade(NamedTuple):
    """How the light gets to the setting. It has at least one leg. fades.py computes the way."""

    start_ns: int
    # The brightness at the start, as the current that it gives in white without `balance`. Unlike
    # a percentage, a current means the same after a change of the config.
    from_ma: float
    from_color: Color | None  # None if the colour is not fading
    brightness: Leg | None
    color: Leg | None
    limit_ma: float | None  # under a limit, the fade aims no higher than this
    top: Top

    def fitted(self, level_maps: LevelMaps) -> "Fade":
        """Returns the fade with its currents in the unit of the LED's present config."""
        if not (factor := level_maps.factor_from(self.top)):
            return self
        limit_ma = self.limit_ma and self.limit_ma * factor
        return self._replace(from_ma=self.from_ma * factor, limit_ma=limit_ma, top=level_maps.top)


class Setting(NamedTuple):
    """What a user has set. For each None, the LED's configured value applies."""

    brightness: Amount | None = None
    enabled: bool = True
    channels: frozenset[str] | None = None
    color: Color | None = None
    automatic: bool = True  # the light sensor, daylight and night may change the light
    last_lit: LastLit | None = None  # only while the brightness is 0 or the colour is black
    fade: Fade | None = None  # it is handed over at a restart, but is not saved on disk


NOTHING_SET = Setting()


class Resolved(NamedTuple):
    """What a setting comes to under the LED's present config. D-Bus reports these values."""

    brightness: float
    enabled: bool
    channels: frozenset[str] | None  # None means all that the config lists
    color: Color

    @property
    def is_lit_when_enabled(self) -> bool:
        return bool(self.brightness and any(self.color))


class SettingStore(Protocol):
    """Remembers each LED's setting across restarts."""

    def load(self, led: str) -> Setting | None: ...

    def save(self, led: str, setting: Setting) -> None: ...

    def save_later(self, led: str, setting: Setting) -> None:
        """Remembers a setting, but writes it to disk only with the next `save`, or at the stop."""


def resolve(level_maps: LevelMaps, setting: Setting) -> Resolved:
    spec = level_maps.spec
    return Resolved(
        _brightness_of(level_maps, _amount_of(level_maps, setting)),
        setting.enabled,
        fit_channels(spec, setting.channels),
        (setting.color or spec.color) if spec.rgb else WHITE,
    )


def unit_of(level_maps: LevelMaps, setting: Setting) -> Unit:
    """Returns the unit in which the brightness was set, or else configured."""
    return _amount_of(level_maps, setting).value.unit


def with_value(level_maps: LevelMaps, setting: Setting, value: Value) -> Setting:
    """Sets the brightness to an absolute value. One that is too high gives the top level."""
    amount = Amount(value, value.amount)
    if value.unit != "brightness":
        if level_maps.spec.rgb:
            amount = amount._replace(color=setting.color, channels=setting.channels)
        amount = amount._replace(share=_scale_of(level_maps, amount).nearest_brightness(value))
        if value.unit == "mA" and level_maps.spec.current_unit != "mA":  # it is no real current
            amount = Amount(Value("brightness", amount.share), amount.share)
    return setting._replace(brightness=amount)


def with_last_lit(level_maps: LevelMaps, new: Setting, old: Setting) -> Setting:
    """Returns `new`, a dark setting that replaces the lit `old`, with a record of `old`'s light."""
    amount = _amount_of(level_maps, old)._replace(is_fallback=False)
    return new._replace(last_lit=LastLit(amount, old.color))


def lit_again(level_maps: LevelMaps, setting: Setting) -> Setting:
    """Returns the setting as switching on leaves it: enabled, and at its last light if it is dark.

    An LED that has never been lit goes to its configured brightness, or else to the top level.
    """
    spec, last = level_maps.spec, setting.last_lit
    setting = setting._replace(enabled=True)
    if not any(resolve(level_maps, setting).color):
        color = last and last.color
        setting = setting._replace(color=color if any(color or spec.color) else WHITE)
    if last:
        setting = setting._replace(brightness=last.brightness)
    elif setting.brightness and not setting.brightness.value.amount:
        setting = setting._replace(brightness=None)
    if resolve(level_maps, setting).brightness:
        return setting
    # A current above 0 comes to 0 if it is nearer to dark than to the LED's lowest level.
    if _amount_of(level_maps, setting).value.amount:
        return with_value(level_maps, setting, Value("level", 1))
    return setting._replace(brightness=FALLBACK)


def _amount_of(level_maps: LevelMaps, setting: Setting) -> Amount:
    """Returns the brightness that has been set, or else the configured one."""
    amount = setting.brightness
    if amount and not (amount.is_fallback and level_maps.spec.brightness.amount):
        return amount
    return _configured_amount(level_maps)


def _configured_amount(level_maps: LevelMaps) -> Amount:
    value = level_maps.spec.brightness
    scale = level_maps.for_channels(None, level_maps.spec.color).scale
    return Amount(value, scale.nearest_brightness(value))


def _brightness_of(level_maps: LevelMaps, amount: Amount) -> float:
    """Returns the brightness, from 0 to 1, that an amount comes to under the present config.

    If `full_scale` has been removed since a current was set, the brightness that it had then is
    used.
    """
    unit = amount.value.unit
    if unit == "brightness" or (unit == "mA" and level_maps.spec.current_unit != "mA"):
        return amount.share
    return _scale_of(level_maps, amount).nearest_brightness(amount.value)


def _scale_of(level_maps: LevelMaps, amount: Amount) -> Scale:
    spec = level_maps.spec
    channels = fit_channels(spec, amount.channels)
    return level_maps.for_channels(channels, amount.color or spec.color).scale


def fit_channels(spec: LedSpec, channels: frozenset[str] | None) -> frozenset[str] | None:
    """Returns the largest subset of these channels that the LED can light."""
    if channels is None:
        return None
    return max((some for some in spec.channel_sets if some <= channels), key=len)


def check_channels(spec: LedSpec, names: Iterable[str]) -> frozenset[str]:
    """Reads channel names in any case, or "all". Raises InvalidValueError or UnsupportedError."""
    channels = frozenset(name.upper() for name in names)
    if channels == {"ALL"}:
        channels = frozenset(spec.channels)
    if unknown := channels.difference(spec.channels):
        name = min(unknown)
        raise InvalidValueError(
            f"{spec.name} has no channel {quoted(name)}; {choices(name, spec.channels)}"
        )
    if channels not in spec.channel_sets:
        raise UnsupportedError(
            f"{spec.name} cannot light exactly {channel_set(channels)}; it can light "
            + ", ".join(map(channel_set, spec.channel_sets))
        )
    return channels
