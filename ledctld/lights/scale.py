"""Converts between brightness (0 to 1), levels and currents in mA."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import isfinite

from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import number
from ledctld.vocabulary.values import Unit, Value

# The top current is printed rounded. This margin lets a user type the printed figure back in.
_SLACK_MA = 0.05
# Absorbs floating-point error where a value is meant to be exactly that of a level.
_EPSILON = 1e-9


def check_share(name: str, value: float) -> float:
    """Returns the value if it is from 0 to 1. Otherwise raises InvalidValueError."""
    if not 0 <= value <= 1:  # also refuses NaN
        raise InvalidValueError(f"{name} {value} is out of range; valid: 0 to 1")
    return value + 0.0  # -0.0 becomes 0.0


class Scale:
    """The brightness curve of one LED in one colour.

    The rule is: current = floor + brightness ** gamma * (full - floor).

    `full` is the top level's current multiplied by `peak`, the share of the colour's brightest
    component. `peak` is 1 for a plain LED, and 0.5 for a colour such as #800000. `floor` is
    `floor_ma`. It is above 0 only with `min_duty`, for an LED that gives no light below it.
    """

    def __init__(
        self, levels_ma: Sequence[float], gamma: float, peak: float = 1.0, floor_ma: float = 0.0
    ) -> None:
        self._levels_ma, self._gamma, self._floor_ma = levels_ma, gamma, floor_ma
        self._full_ma = levels_ma[-1] * peak
        self._midpoints_ma = [(low + high) / 2 for low, high in pairwise(levels_ma)]
        if floor_ma:
            self._midpoints_ma[0] = 0.0  # any current above 0 gives at least the floor
        self.top = self.level(1.0)  # the highest level that this colour reaches
        # marks[n] is the brightness of level n, up to `top`.
        self.marks = [0.0, *map(self._mark, range(1, self.top + 1))]

    def level(self, brightness: float) -> int:
        """Returns the nearest level. A brightness above 0 gives at least level 1."""
        if not brightness or not self._full_ma:
            return 0
        return max(1, self.nearest_level(self.current_at(brightness)))

    def current_at(self, brightness: float) -> float:
        """Returns the current in mA that a brightness asks for, before it is rounded to a level."""
        above_floor_ma: float = brightness**self._gamma * (self._full_ma - self._floor_ma)
        return self._floor_ma + above_floor_ma if brightness else 0.0

    def position_of(self, current_ma: float) -> float:
        """Returns the exact brightness of a current, from 0 to 1. It inverts `current_at`."""
        if current_ma >= self._full_ma:
            return 1.0
        above_floor_ma = max(current_ma - self._floor_ma, 0.0)
        return above_floor_ma and float(
            (above_floor_ma / (self._full_ma - self._floor_ma)) ** (1 / self._gamma)
        )

    def nearest_level(self, current_ma: float) -> int:
        return bisect_left(self._midpoints_ma, current_ma)

    def level_within(self, value: Value) -> int:
        """Returns the highest level that does not exceed an absolute value. That may be 0."""
        if value.unit == "level":
            return min(int(value.amount), self.top)
        thresholds = self._levels_ma if value.unit == "mA" else self.marks
        return min(bisect_right(thresholds, value.amount * (1 + _EPSILON)) - 1, self.top)

    def brightness_of_level(self, level: int) -> float:
        most = len(self._levels_ma) - 1
        if level > most:
            raise InvalidValueError(f"level {level} is out of range; valid: 0 to {most}")
        if level > self.top:
            raise InvalidValueError(
                f"level {level} is out of this colour's reach; valid: 0 to {self.top}, "
                "or set a brighter Color first"
            )
        return self.marks[level]

    def brightness_of_current(self, current_ma: float) -> float:
        most_ma = self._levels_ma[-1]
        if not 0 <= current_ma <= most_ma + _SLACK_MA:
            raise InvalidValueError(
                f"{current_ma:g} mA is out of range; valid: 0 to {number(most_ma)} mA"
            )
        if (level := self.nearest_level(current_ma)) > self.top:
            raise InvalidValueError(
                f"{current_ma:g} mA is out of this colour's reach; the most is "
                f"{number(self._levels_ma[self.top])} mA, unless you use a brighter colour"
            )
        return self.marks[level]

    def brightness_of(self, value: Value) -> float:
        """Returns the brightness of an absolute value. Raises InvalidValueError if out of range."""
        if value.unit == "level":
            return self.brightness_of_level(int(value.amount))
        return self.brightness_of_current(value.amount) if value.unit == "mA" else value.amount

    def nearest_brightness(self, value: Value) -> float:
        """Returns the brightness of an absolute value, or of the top level if it is too high."""
        if value.unit == "brightness":
            return value.amount
        if value.unit == "level":
            return self.marks[min(int(value.amount), self.top)]
        return self.marks[min(self.nearest_level(value.amount), self.top)]

    def value_in(self, unit: Unit, brightness: float) -> Value:
        """Returns a brightness as a value in this unit. A current is that of the nearest level."""
        if unit == "brightness":
            return Value(unit, brightness)
        level = self.level(brightness)
        return Value(unit, self._levels_ma[level] if unit == "mA" else level)

    def move(self, brightness: float, change: Value) -> float:
        """Returns the brightness after a relative change, in any unit.

        A change other than 0 moves at least one level, unless the LED is at the top or dark.
        """
        if change.unit == "brightness":
            return self.adjust(brightness, change.amount)
        if change.unit == "level" or not change.amount:
            return self.step(brightness, int(change.amount))
        level = self.level(brightness)
        nearest = self.nearest_level(self._levels_ma[level] + change.amount)
        return self.step(brightness, nearest - level or (1 if change.amount > 0 else -1))

    def step(self, brightness: float, levels: int) -> float:
        """Returns the brightness that is so many levels higher or lower, within the range."""
        level = self.level(brightness)
        target = min(max(level + levels, 0), self.top)
        return brightness if target == level else self.marks[target]

    def adjust(self, brightness: float, delta: float) -> float:
        """Adds `delta` to a brightness, and goes further if that would not reach another level."""
        if not isfinite(delta):
            raise InvalidValueError(f"delta {delta} is not a finite number; valid: -1 to 1")
        if not delta:
            return brightness
        # Rounded, so that 0.1 + 0.2 is 0.3 and ten steps of -0.1 end at 0.
        target = min(max(round(brightness + delta, 12), 0.0), 1.0)
        direction = 1 if delta > 0 else -1
        if (self.level(target) - self.level(brightness)) * direction > 0:
            return target
        further = max if delta > 0 else min
        return further(target, self.step(brightness, direction))

    def _mark(self, level: int) -> float:
        """Returns the brightness of a level, by inverting the rule in the class's docstring."""
        current_ma = self._levels_ma[level]
        if self._floor_ma and level == 1 and current_ma < self._full_ma:
            # The rule would give level 1 a brightness of 0, which means dark. Use a current
            # slightly above the floor, which still rounds to level 1.
            current_ma += (self._levels_ma[2] - current_ma) / 4
        return self.position_of(current_ma)
