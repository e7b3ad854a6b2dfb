"""Defines what a user has set on an LED, as opposed to what an effect or a hold shows."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from ledctld.lights.level_maps import LevelMaps
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.errors import InvalidValueError, UnsupportedError
from ledctld.vocabulary.spec import LedSpec
from ledctld.vocabulary.text import channel_set, choices, quoted


class Setting(NamedTuple):
    """What a user has chosen: the brightness, on or off, the channels and the colour."""

    brightness: float = 0.0
    enabled: bool = True
    channels: frozenset[str] | None = None  # None means all that the config lists
    color: Color = WHITE
    automatic: bool = True  # the light sensor, daylight and night may change the light


class SettingStore(Protocol):
    """Remembers each LED's setting across restarts."""

    def load(self, led: str) -> Setting | None: ...

    def save(self, led: str, setting: Setting) -> None: ...

    def save_later(self, led: str, setting: Setting) -> None:
        """Remembers a setting, but writes it to disk only with the next `save`, or at the stop."""


def first_setting(level_maps: LevelMaps, earlier: Setting | None) -> Setting:
    """Returns an earlier setting, adapted to the LED's present config, or else the config's own."""
    spec = level_maps.spec
    if earlier is None:
        scale = level_maps.for_channels(None, spec.color).scale
        return Setting(scale.nearest_brightness(spec.brightness), color=spec.color)
    return earlier._replace(
        channels=fit_channels(spec, earlier.channels), color=earlier.color if spec.rgb else WHITE
    )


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
