"""What a user has set on an LED, as opposed to what an effect or a hold shows meanwhile."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from ledctld.vocabulary.errors import InvalidValueError, UnsupportedError
from ledctld.vocabulary.spec import LedSpec
from ledctld.vocabulary.text import channel_set, choices, quoted
from ledctld.vocabulary.values import WHITE, Color


class Setting(NamedTuple):
    brightness: float = 0.0
    enabled: bool = True
    channels: frozenset[str] | None = None  # None follows the config: all that are fitted
    color: Color = WHITE


class SettingStore(Protocol):
    def recall(self, led: str) -> Setting | None: ...

    def remember(self, led: str, setting: Setting) -> None: ...


def first_setting(spec: LedSpec, earlier: Setting | None) -> Setting:
    """An earlier setting as far as it still fits the LED, or else the config's."""
    if earlier is None:
        return Setting(spec.brightness, color=spec.color)
    return earlier._replace(
        channels=earlier.channels if earlier.channels in spec.channel_sets else None,
        color=earlier.color if spec.rgb else WHITE,
    )


def check_channels(spec: LedSpec, names: Iterable[str]) -> frozenset[str]:
    channels = frozenset(name.upper() for name in names)
    for name in sorted(channels.difference(spec.channels)):
        raise InvalidValueError(
            f"{spec.name} has no channel {quoted(name)}; {choices(name, spec.channels)}"
        )
    if channels not in spec.channel_sets:
        raise UnsupportedError(
            f"{spec.name} cannot light exactly {channel_set(channels)}; it can light "
            + ", ".join(map(channel_set, spec.channel_sets))
        )
    return channels
