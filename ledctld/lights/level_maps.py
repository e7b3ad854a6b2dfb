"""Works out which levels an LED can reach with given channels and a given colour."""

from functools import lru_cache

from ledctld.drivers.base import DARK, Output
from ledctld.lights.scale import Scale
from ledctld.lights.timeline import ChannelCurrents
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import LedSpec
from ledctld.vocabulary.text import number
from ledctld.vocabulary.values import Value

_MAPS_CACHED = 32
_RESULTS_CACHED = 128
_scale = lru_cache(maxsize=64)(Scale)


class LevelMap:
    """Maps values to levels and outputs, for one colour and set of channels. It caches them."""

    def __init__(self, scale: Scale, channels: frozenset[str], color: Color, mix: Color) -> None:
        self.scale, self.color = scale, color
        self.can_light = bool(channels and scale.top)
        self.level_of = lru_cache(_RESULTS_CACHED)(self._level_of)
        self.output = lru_cache(_RESULTS_CACHED)(self._output)
        self._channels, self._mix = channels, mix

    def _level_of(self, value: Value) -> int:
        return self.scale.level(self.scale.nearest_brightness(value))

    def _output(self, level: int) -> Output:
        return Output(level, self._channels, self._mix) if level and self._channels else DARK


class LevelMaps:
    """Makes and caches one LED's level maps. Channels of None are all that it has."""

    def __init__(self, spec: LedSpec) -> None:
        self.spec = spec
        self.for_channels = lru_cache(maxsize=_MAPS_CACHED)(self._make)
        self.white = self.for_channels(None, WHITE)  # no other map reaches further
        self._unbalanced_scale = _scale(spec.levels_ma, spec.gamma, 1.0, spec.floor_ma)

    def unbalanced(self, channels: frozenset[str]) -> LevelMap:
        """Returns the map that puts each channel at the very level, whatever `balance` says."""
        return LevelMap(self._unbalanced_scale, channels, WHITE, WHITE)

    def visible(self, channels: frozenset[str] | None, color: Color, own: Color | None) -> LevelMap:
        """Returns a map that can light, in the `own` colour or else the setting's, for an alarm."""
        if (level_map := self.for_channels(channels, own or color)).can_light:
            return level_map
        if own is None and (level_map := self.for_channels(channels, WHITE)).can_light:
            return level_map
        if (level_map := self.for_channels(None, own or color)).can_light:
            return level_map
        return self.for_channels(None, own or WHITE)

    def check_color(self, color: Color | None) -> None:
        if color and not self.spec.rgb:
            raise InvalidValueError(
                f'{self.spec.name} is not a colour LED; give only a brightness: "50%", "12mA", '
                '"7" (a level), "max" or "off"'
            )

    def shortfall(self, value: Value, color: Color | None) -> str | None:
        """Says why the LED cannot reach this current or level in this colour, or returns None."""
        scale, levels_ma = self.for_channels(None, color or WHITE).scale, self.spec.levels_ma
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
        self._unbalanced_scale.brightness_of(value)

    def currents_of(self, output: Output) -> ChannelCurrents:
        red, green, blue = (self.spec.levels_ma[output.level] * share for share in output.mix)
        return ChannelCurrents((red, green, blue), output.channels)

    def between(self, old: ChannelCurrents, new: ChannelCurrents, share: float) -> Output:
        pairs_ma = [a + (b - a) * share for a, b in zip(old.pairs_ma, new.pairs_ma, strict=True)]
        peak_ma = max(pairs_ma)
        if not (level := self._unbalanced_scale.nearest_level(peak_ma)):
            return DARK
        level_ma = self.spec.levels_ma[level]
        red, green, blue = (1.0 if ma == peak_ma else min(ma / level_ma, 1.0) for ma in pairs_ma)
        return Output(level, old.channels | new.channels, (red, green, blue))

    def setting_between(
        self, old: tuple[float, Color], new: tuple[float, Color], share: float
    ) -> tuple[float, Color]:
        """Returns the brightness and colour that give what `between` gives, within a level."""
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

    def _make(self, channels: frozenset[str] | None, color: Color) -> LevelMap:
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
        return LevelMap(
            _scale(spec.levels_ma, spec.gamma, peak, spec.floor_ma), channels, color, mix
        )
