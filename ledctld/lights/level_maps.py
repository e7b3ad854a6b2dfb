"""Works out what an LED outputs at each level, for a given colour and set of channels."""

from functools import lru_cache
from typing import NamedTuple

from ledctld.drivers.base import DARK, Output
from ledctld.lights.scale import Scale
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import LedSpec
from ledctld.vocabulary.text import number
from ledctld.vocabulary.values import Value

# Building a Scale visits every level, and PWM has some 400. Every frame needs one, so they are
# cached, and shared between LEDs of the same kind.
_cached_scale = lru_cache(maxsize=64)(Scale)
_MAPS_CACHED = 32


class Top(NamedTuple):
    """An LED's top level at the time when a fade, a pattern or a cap was made.

    Adding or removing `full_scale` changes the unit of all currents. Those that were made before
    are then converted, so that each keeps its share of the top level.
    """

    unit: str  # "mA", or "%" for an LED of unknown current
    current_ma: float


class LevelMap(NamedTuple):
    """The levels of one LED in one colour, on one set of channels."""

    scale: Scale
    channels: frozenset[str]
    color: Color
    mix: Color  # each component's current relative to the brightest, after `balance`

    @property
    def can_light(self) -> bool:
        """False if no channel is enabled, or if the enabled ones are all black in this colour."""
        return bool(self.channels and self.scale.top)

    def level_of(self, value: Value) -> int:
        """Returns the level nearest to an absolute value."""
        return self.scale.level(self.scale.nearest_brightness(value))

    def output(self, level: int) -> Output:
        return Output(level, self.channels, self.mix) if level and self.channels else DARK


class LevelMaps:
    """Makes the level maps of one LED. Where channels are None, all of its channels are meant."""

    def __init__(self, spec: LedSpec) -> None:
        self.spec, self.top = spec, Top(spec.current_unit, spec.levels_ma[-1])
        self.for_channels = lru_cache(maxsize=_MAPS_CACHED)(self._make)
        self.white = self.for_channels(None, WHITE)  # no other colour reaches a higher level
        # Every level that the chip has, whatever `balance` is.
        self.full_scale = _cached_scale(spec.levels_ma, spec.gamma, 1.0, spec.floor_ma)

    def factor_from(self, old: Top | None) -> float | None:
        """Returns what to multiply currents from `old` by, or None if their unit is still right."""
        return self.top.current_ma / old.current_ma if old and old.unit != self.top.unit else None

    def rescaled(self, value: Value, factor: float) -> Value:
        """Returns a current times `factor` as a percentage, and any other value unchanged."""
        if value.unit != "mA":
            return value
        return Value("brightness", self.full_scale.position_of(value.amount * factor))

    def unbalanced(self, channels: frozenset[str]) -> LevelMap:
        """Returns a map that drives each of the channels at the full level, ignoring `balance`."""
        return LevelMap(self.full_scale, channels, WHITE, WHITE)

    def visible(
        self, channels: frozenset[str] | None, color: Color, own_color: Color | None
    ) -> LevelMap:
        """Returns a map for a hold or for PlayValues, which the setting must not be able to hide.

        `channels` and `color` are the setting's, and `own_color` is the pattern's, if it has one.
        If these give no light, it tries white in place of the setting's colour, then all channels,
        and then both.
        """
        if (level_map := self.for_channels(channels, own_color or color)).can_light:
            return level_map
        if own_color is None and (level_map := self.for_channels(channels, WHITE)).can_light:
            return level_map
        if (level_map := self.for_channels(None, own_color or color)).can_light:
            return level_map
        return self.for_channels(None, own_color or WHITE)

    def cap_level(self, value: Value) -> int:
        """Returns the level at which a limit or a HoldCeiling of this value caps the LED.

        That is the highest level that does not exceed the value. Only a value of 0 makes the LED
        dark, so one below the lowest level gives the lowest level.
        """
        scale, levels_ma = self.white.scale, self.spec.levels_ma
        level = scale.level_within(value)
        # A user who copies "9.85mA" from a list of levels means that level, even if it is really
        # 9.8507 mA. Under PWM the levels are too close together for this to matter.
        may_be_copied = value.unit == "mA" and level < scale.top and not self.spec.under_pwm
        if may_be_copied and float(number(levels_ma[level + 1])) == value.amount:
            level += 1
        return max(level, 1) if value.amount else 0

    def check_kind(self, value: Value | None, color: Color | None) -> None:
        """Raises InvalidValueError for a colour, or a value in mA, that the LED does not take."""
        self.spec.check_unit(value)
        if color and not self.spec.rgb:
            raise InvalidValueError(
                f'{self.spec.name} is not a colour LED; give only a brightness: "50%", "12mA", '
                '"7" (a level), "max" or "off"'
            )

    def check_range(self, value: Value) -> None:
        """Raises InvalidValueError for a level or a current that the LED does not have."""
        self.spec.check_unit(value)
        self.full_scale.brightness_of(value)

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

    def components_ma(self, output: Output) -> Color:
        """Returns the currents of red, green and blue, before the driver rounds them."""
        level_ma, (red, green, blue) = self.spec.levels_ma[output.level], output.mix
        return level_ma * red, level_ma * green, level_ma * blue

    def output_of(self, components_ma: Color, channels: frozenset[str]) -> Output:
        """Returns the output that gives these currents. It is the inverse of `components_ma`.

        The level is the nearest to the brightest component, and the mix gives the other two.
        """
        peak_ma = max(components_ma)
        if not (level := self.full_scale.nearest_level(peak_ma)):
            return DARK
        level_ma = self.spec.levels_ma[level]
        red, green, blue = (
            1.0 if current_ma == peak_ma else min(current_ma / level_ma, 1.0)
            for current_ma in components_ma
        )
        return Output(level, channels, (red, green, blue))

    def setting_of(self, output: Output, brightness: float) -> tuple[float, Color]:
        """Returns a brightness and a colour that give this lit output.

        Many settings do, since 50% red is the same light as 100% #800000. The one returned has the
        given brightness, or the lowest higher one that reaches the output.
        """
        spec = self.spec
        of_full = spec.levels_ma[output.level] / spec.levels_ma[-1]
        # `peak` is as in Scale. It is at its highest when one component of the colour is 1.
        most_peak = min(
            weight / share for weight, share in zip(spec.balance, output.mix, strict=True) if share
        )
        least_brightness = (of_full / max(most_peak, of_full)) ** (1 / spec.gamma)
        brightness = max(brightness, least_brightness)
        peak = min(of_full / brightness**spec.gamma, most_peak)
        red, green, blue = (
            min(peak * share / weight, 1.0) ** (1 / spec.color_gamma) if share and weight else 0.0
            for weight, share in zip(spec.balance, output.mix, strict=True)
        )
        return brightness, (red, green, blue)

    def _make(self, channels: frozenset[str] | None, color: Color) -> LevelMap:
        """Builds the map for these channels and this colour. `for_channels` caches the result."""
        spec = self.spec
        channels = spec.channel_sets[-1] if channels is None else channels
        peak, mix = 1.0, WHITE
        if spec.rgb and channels:
            shares = [
                share**spec.color_gamma * weight if component & channels else 0.0
                for component, share, weight in zip(spec.rgb, color, spec.balance, strict=True)
            ]
            peak = max(shares)
            red, green, blue = (share / peak if peak else 0.0 for share in shares)
            mix = red, green, blue
        scale = _cached_scale(spec.levels_ma, spec.gamma, peak, spec.floor_ma)
        return LevelMap(scale, channels, color, mix)
