"""What a choice of channels and a colour make of an LED's levels."""

from functools import lru_cache

from ledctld.drivers.base import DARK, Output
from ledctld.lights.scale import Scale
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import LedSpec
from ledctld.vocabulary.values import Value

_LOOKS_KEPT = 32
_ANSWERS_KEPT = 128
_scale = lru_cache(maxsize=64)(Scale)


class Look:
    """An effect asks the same few things of it over and over, so it keeps its answers."""

    def __init__(self, scale: Scale, channels: frozenset[str], color: Color, mix: Color) -> None:
        self.scale, self.color = scale, color
        self.can_light = bool(channels and scale.top)
        self.level_of = lru_cache(_ANSWERS_KEPT)(self._level_of)
        self.output = lru_cache(_ANSWERS_KEPT)(self._output)
        self._channels, self._mix = channels, mix

    def _level_of(self, value: Value) -> int:
        return self.scale.level(self.scale.nearest_brightness(value))

    def _output(self, level: int) -> Output:
        return Output(level, self._channels, self._mix) if level and self._channels else DARK


class Palette:
    """One LED's looks. Channels of None are all that it has."""

    def __init__(self, spec: LedSpec) -> None:
        self.spec = spec
        self.look = lru_cache(maxsize=_LOOKS_KEPT)(self._make_look)

    def visible_look(
        self, channels: frozenset[str] | None, color: Color, own: Color | None
    ) -> Look:
        """For an alarm, with its `own` colour or the setting's: the setting must not hide it."""
        if (look := self.look(channels, own or color)).can_light:
            return look
        if own is None and (look := self.look(channels, WHITE)).can_light:
            return look
        if (look := self.look(None, own or color)).can_light:
            return look
        return self.look(None, own or WHITE)

    def check_color(self, color: Color | None) -> None:
        if color and not self.spec.rgb:
            raise InvalidValueError(
                f'{self.spec.name} is not a colour LED; give only a brightness: "50%", "12mA", '
                '"7" (a level), "max" or "off"'
            )

    def _make_look(self, channels: frozenset[str] | None, color: Color) -> Look:
        spec = self.spec
        channels = spec.channel_sets[-1] if channels is None else channels
        peak, mix = 1.0, WHITE
        if spec.rgb and channels:
            shares = [
                share**spec.color_gamma * weight if pair & channels else 0.0
                for pair, share, weight in zip(spec.rgb, color, spec.balance, strict=True)
            ]
            peak = max(shares)
            red, green, blue = (share / peak if peak else 0.0 for share in shares)
            mix = red, green, blue
        return Look(_scale(spec.levels_ma, spec.gamma, peak), channels, color, mix)


def blend_outputs(old: Output, new: Output, share: float) -> Output:
    """Each pair goes straight from its old current to its new one, so none ever steps back."""
    pairs = [
        old.level * old_part * (1 - share) + new.level * new_part * share
        for old_part, new_part in zip(old.mix, new.mix, strict=True)
    ]
    level = int(max(pairs) + 0.5)
    if not level:
        return DARK
    red, green, blue = (1.0 if pair == max(pairs) else min(pair / level, 1.0) for pair in pairs)
    return Output(level, old.channels | new.channels, (red, green, blue))


def blend_colors(old: Color, new: Color, share: float, gamma: float) -> Color:
    """The colour that `blend_outputs` shows."""
    red, green, blue = (
        min((a**gamma * (1 - share) + b**gamma * share) ** (1 / gamma), 1.0)
        for a, b in zip(old, new, strict=True)
    )
    return red, green, blue
