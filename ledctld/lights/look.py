"""What a choice of channels and a colour make of an LED's levels. Its reach is worked out here."""

from functools import lru_cache

from ledctld.drivers.base import DARK, Output
from ledctld.lights.scale import Scale
from ledctld.lights.timeline import Carried
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import LedSpec
from ledctld.vocabulary.text import number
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
        self.white = self.look(None, WHITE)  # no other look reaches further
        self._bare = _scale(spec.levels_ma, spec.gamma)

    def bare_look(self, channels: frozenset[str]) -> Look:
        """Each of these channels at the very level, whatever `balance` says."""
        return Look(self._bare, channels, WHITE, WHITE)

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

    def shortfall(self, value: Value, color: Color | None) -> str | None:
        """Why this current or level is more than the LED can show in this colour, if it is."""
        scale, levels_ma = self.look(None, color or WHITE).scale, self.spec.levels_ma
        if value.unit == "brightness":
            return None
        level = int(value.amount) if value.unit == "level" else scale.nearest_level(value.amount)
        if level <= scale.top:
            return None
        return (
            f"{number(levels_ma[level])} mA is out of reach: with its `balance`, {self.spec.name} "
            f"gives at most {number(levels_ma[scale.top])} mA{' in this colour' if color else ''}"
        )

    def check_range(self, value: Value) -> None:
        """Refuses a level or a current that the LED does not have."""
        self._bare.brightness_of(value)

    def carried_by(self, output: Output) -> Carried:
        red, green, blue = (self.spec.levels_ma[output.level] * share for share in output.mix)
        return Carried((red, green, blue), output.channels)

    def between(self, old: Carried, new: Carried, share: float) -> Output:
        pairs_ma = [a + (b - a) * share for a, b in zip(old.pairs_ma, new.pairs_ma, strict=True)]
        peak_ma = max(pairs_ma)
        if not (level := self._bare.nearest_level(peak_ma)):
            return DARK
        level_ma = self.spec.levels_ma[level]
        red, green, blue = (1.0 if ma == peak_ma else min(ma / level_ma, 1.0) for ma in pairs_ma)
        return Output(level, old.channels | new.channels, (red, green, blue))

    def setting_between(
        self, old: tuple[float, Color], new: tuple[float, Color], share: float
    ) -> tuple[float, Color]:
        """The brightness and the colour that give what `between` gives, to within a level."""
        gamma, color_gamma = self.spec.gamma, self.spec.color_gamma
        old_part, new_part = old[0] ** gamma * (1 - share), new[0] ** gamma * share
        if not (whole := old_part + new_part):
            return new
        red, green, blue = (
            min((a**color_gamma * old_part + b**color_gamma * new_part) / whole, 1.0)
            ** (1 / color_gamma)
            for a, b in zip(old[1], new[1], strict=True)
        )
        return min(whole, 1.0) ** (1 / gamma), (red, green, blue)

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
