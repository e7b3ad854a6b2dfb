"""What one LED shows, according to concepts.md, rules.md, values.md and dbus.md.

It is written from those pages alone, and imports nothing of ledctld. The methods with capital names
are the D-Bus methods. `now` is the time in ms, which the caller sets before each use.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

COLOURS = {"white": (1, 1, 1), "red": (1, 0, 0), "blue": (0, 0, 1), "orange": (1, 128 / 255, 0)}
TINY = 1e-9
FALLBACK = 100, "%"  # a brightness that was set may be equal to this, but is another object


def parse(text):
    """Returns a value's amount, such as (12, "mA"), and its colour. Either may be None."""
    amount = colour = None
    for word in text.split():
        word = {"max": "100%", "off": "0%"}.get(word, word)
        if word in COLOURS:
            colour = COLOURS[word]
        else:
            number = word.rstrip("%mA")
            amount = float(number), word.removeprefix(number)
    return amount, colour


class Scale:
    """Converts between amounts, levels and brightness, which runs from 0 to 1."""

    def __init__(self, levels_ma, gamma):
        self.ma, self.gamma, self.top = levels_ma, gamma, len(levels_ma) - 1
        self.brightness = [self.brightness_of(ma) for ma in levels_ma]

    def brightness_of(self, ma):
        return min(ma / self.ma[-1], 1) ** (1 / self.gamma)

    def asked_ma(self, number, unit):
        if unit == "%":
            return self.ma[-1] * (number / 100) ** self.gamma
        return number if unit == "mA" else self.ma[min(int(number), self.top)]

    def nearest(self, amount):
        ma = self.asked_ma(*amount)
        above = min(bisect_left(self.ma, ma), self.top)
        lowest = 1 if amount[1] == "%" else 0  # only a percentage is never rounded to dark
        return above - (above > lowest and ma - self.ma[above - 1] < self.ma[above] - ma)

    def within(self, amount):
        ma = self.asked_ma(*amount)
        return max(bisect_right(self.ma, ma + TINY) - 1, int(ma > 0))

    def share(self, amount):
        """Returns what the property Brightness reads for this amount."""
        return amount[0] / 100 if amount[1] == "%" else self.brightness[self.nearest(amount)]

    def amount(self, level, unit):
        return {"%": self.brightness[level] * 100, "mA": self.ma[level], "": level}[unit], unit


@dataclass
class Fade:
    request: tuple  # the target and the duration, by which a repeat is known
    began: float
    ends: float
    start: tuple  # the brightness alone, or red, green and blue
    end: tuple
    first_level: int = 0
    direction: int = 0  # of the step that started it, if one did

    def point(self, now):
        share = min(max((now - self.began) / (self.ends - self.began), 0), 1)
        return tuple(a + (b - a) * share for a, b in zip(self.start, self.end, strict=True))

    def level(self, now, scale):
        """Returns the last level that a fade of brightness has reached."""
        (point,) = self.point(now)
        if self.end > self.start:
            return max(bisect_right(scale.brightness, point + TINY) - 1, self.first_level)
        return min(bisect_left(scale.brightness, point - TINY), self.first_level)


def ramp(scale, first_level, last_level, began, ms):
    start, end = scale.brightness[first_level], scale.brightness[last_level]
    return Fade((), began, began + ms, (start,), (end,), first_level)


@dataclass
class Layer:
    """A pattern, a hold, a limit or a ceiling."""

    kind: str
    steps: list  # (amount, colour, ms)
    began: float
    ends: float = math.inf
    priority: int = 0
    name: str = ""
    fade: Fade | None = None  # of a limit or a ceiling


class Model:
    def __init__(self):
        self.now, self.scale = 0, None
        self.layers = []  # oldest first
        self.Forget()

    def configure(self, scale, brightness, colour, in_step):
        old, fade = self.scale, self.running(self.fade)
        held_back = fade and fade.end[0] < old.brightness[self._target()]
        self.scale, self.in_step = scale, in_step
        self.configured_amount, self.configured_colour = parse(f"{brightness} {colour}")
        if fade and scale.brightness != old.brightness:
            fade.request = self._brightness(), fade.request[1]
            fade.start = (scale.brightness_of(old.asked_ma(fade.start[0] * 100, "%")),)
            fade.end = (scale.brightness[min(self._target(), self.cap() if held_back else 999)],)
            fade.first_level = scale.nearest(old.amount(fade.first_level, "mA"))

    def restart(self):
        self._end("pattern")

    def leave(self):
        self._keep(lambda it: it.name or it.ends < math.inf or it.kind == "pattern")

    # What is shown.

    def light(self):
        """Returns the level of the whole LED, and its colour."""
        level, colour, cap = self._uncapped()
        return min(level, cap), colour

    def currents_ma(self):
        """Returns the currents of red, green and blue. A cap applies to the brightest of them."""
        level, colour, cap = self._uncapped()
        return [min(self.scale.ma[level], self.scale.ma[cap] / max(colour)) * it for it in colour]

    def _uncapped(self):
        """Returns the level and the colour before any cap, and the level of the cap."""
        if hold := max(reversed(self._all("hold")), key=lambda it: it.priority, default=None):
            return *self._frame(hold), self.scale.top if hold.priority >= 100 else self._cap_now()
        return *self._own_light(), min(self._cap_now("ceiling"), self._cap_now())

    def cap(self):
        """Returns the highest level that the limits allow, once they have faded in."""
        return min([self.scale.top, *map(self._level_of, self._all("limit"))])

    def _cap_now(self, kind="limit"):
        caps = [
            it.fade.level(self.now, self.scale) if self.running(it.fade) else self._level_of(it)
            for it in self._all(kind)
        ]
        return min([self.scale.top, *caps])

    def _level_of(self, cap):
        return self.scale.within(cap.steps[0][0])

    def running(self, fade):
        return fade if fade and self.now < fade.ends else None

    def _all(self, kind):
        return [it for it in self.layers if it.kind == kind and self.now < it.ends]

    def _own_light(self):
        for pattern in self._all("pattern"):
            return self._frame(pattern)
        return self._setting_level(), self._setting_colour()

    def _amount(self):
        is_replaced = self.amount is FALLBACK and self.configured_amount[0]
        return self.configured_amount if is_replaced else self.amount or self.configured_amount

    def _brightness(self):
        return self.scale.share(self._amount()) if self.enabled else 0

    def _target(self):
        return self.scale.nearest(self._amount()) if self.enabled else 0

    def _setting_level(self):
        if fade := self.running(self.fade):
            return fade.level(self.now, self.scale)
        return self._target()

    def _setting_colour(self):
        if fade := self.running(self.colour_fade):
            return fade.point(self.now)
        return self.colour or self.configured_colour

    def _frame(self, layer):
        """Returns the level and colour of a pattern that starts with a jump and has one colour."""
        scale, (amount, colour, _) = self.scale, layer.steps[0]
        level, length = scale.nearest(amount), sum(ms for *_, ms in layer.steps)
        in_step = self.in_step and (layer.kind == "hold" or layer.ends == math.inf)
        elapsed = length and (self.now if in_step else max(self.now - layer.began, 0)) % length
        for amount, _, ms in layer.steps:
            if elapsed < ms:
                level = ramp(scale, level, scale.nearest(amount), 0, ms).level(elapsed, scale)
                break
            level, elapsed = scale.nearest(amount), elapsed - ms
        return level, colour or self._setting_colour()

    # The setting.

    def Change(self, text, ms):
        amount, colour = parse(text)
        if amount and text[0] in "+-":
            self._step(amount, ms)
        elif amount or not self._target():
            self._set(amount or self._last_light(), True, ms, colour)
        else:
            self.FadeColor(text, ms)

    def Switch(self, state, ms):
        is_on = self._all("pattern") or (self.enabled and (self._target() or self._setting_level()))
        if state == "off" or (state == "toggle" and is_on):
            self._set(self.amount, False, ms)
        elif not self._target():
            is_lit = self.scale.nearest(self._amount())
            self._set(self.amount if is_lit else self._last_light(), True, ms)
        elif self._all("pattern") and not self.running(self.fade):
            self._set(self.amount, True, ms)
        else:
            self._end("pattern")

    def Fade(self, brightness, ms):
        fade_to_off = not self.enabled and self.running(self.fade)
        self._set((brightness * 100, "%"), self.enabled, ms)
        self.fade = fade_to_off or self.fade

    def FadeColor(self, text, ms):
        self._set(None, self.enabled, ms, COLOURS[text], colour_only=True)

    def Stop(self):
        if self._all("pattern"):
            self._end("pattern")
            return
        if self.running(self.colour_fade):
            self.colour, self.colour_fade = self._setting_colour(), None
        if self.running(self.fade):
            level = min(self._setting_level(), self._cap_now())
            stays = self.enabled and level == min(self._target(), self._cap_now())
            self._set(
                self.amount if stays else self.scale.amount(level, self._amount()[1]), True, 0
            )

    def Forget(self):
        self.amount = self.colour = self.last_lit = self.fade = self.colour_fade = None
        self.enabled = True
        self._end("pattern")

    def _last_light(self):
        if self.scale.nearest(self._amount()):
            return self._amount()
        amounts = self.last_lit, self.amount, self.configured_amount, FALLBACK
        amount = next(amount for amount in amounts if amount and amount[0])
        return amount if self.scale.nearest(amount) else (1, "")

    def _repeats(self, fade, request):
        return self.running(fade) and fade.request == request

    def _set(self, amount, enabled, ms, colour=None, direction=0, colour_only=False):
        pattern_light = self._own_light()
        level, old_colour = self._setting_level(), self._setting_colour()
        point = self.fade.point(self.now)[0] if self.running(self.fade) else None
        if not colour_only:
            if self.scale.nearest(self._amount()):
                self.last_lit = self._amount()[0], self._amount()[1]
            self.amount, self.enabled = amount, enabled
        self.colour = colour or self.colour
        target, new_colour = self._brightness(), self.colour or self.configured_colour
        fades = not colour_only and not self._repeats(self.fade, (target, ms))
        turns = colour and not self._repeats(self.colour_fade, (colour, ms))
        if not (fades or turns):
            return
        runs_on = (self.running(self.fade) and not fades) or (
            self.running(self.colour_fade) and not turns
        )
        if from_pattern := self._all("pattern") and not (runs_on or colour_only):
            (level, old_colour), point = pattern_light, None
        self._end("pattern")
        cap, point = self._cap_now(), self.scale.brightness[level] if point is None else point
        start = (point, level) if level <= cap else (self.scale.brightness[cap], cap)
        if fades or from_pattern:
            self.fade = ms and self._fade((target, ms), self.now + ms, *start, direction)
        if turns or from_pattern:
            old_colour = old_colour if start[1] else new_colour  # from dark, it is new at once
            times = self.now, self.now + ms
            self.colour_fade = ms and Fade((new_colour, ms), *times, old_colour, new_colour)

    def _fade(self, request, ends, point, level, direction):
        aim = min(self._target(), self.cap())
        end = self.scale.brightness[aim]
        return Fade(request, self.now, ends, (point,), (end,), level or min(aim, 1), direction)

    def _keep(self, stays):
        """Ends the other layers. A fade that a limit has held back goes on to its real target."""
        old_cap, old_aim = self._cap_now(), min(self._target(), self.cap())
        self.layers = [it for it in self.layers if stays(it)]
        fade, aim = self.running(self.fade), min(self._target(), self.cap())
        if fade and max(fade.end[0], self.scale.brightness[old_aim]) < self.scale.brightness[aim]:
            start = *fade.point(self.now), self._setting_level()
            if start[1] > old_cap:
                start = self.scale.brightness[old_cap], old_cap
            self.fade = self._fade(fade.request, fade.ends, *start, fade.direction)

    def _step(self, step, ms):
        (size, unit), scale, fade = step, self.scale, self.running(self.fade)
        direction = 1 if size > 0 else -1
        adds_up = fade and fade.direction == direction
        level = min(self._target() if adds_up else self._setting_level(), self._cap_now())
        if size < 0 and not self.enabled:
            return
        cap = self._cap_now()
        if level >= cap if size > 0 else level == 0:  # at the end of its range
            if self.enabled:
                stays = min(self._target(), cap) == level
                amount = self.amount if stays else scale.amount(level, unit or self._amount()[1])
                self._set(amount, True, ms, direction=direction)
            return
        start = scale.amount(level, unit)[0]
        if unit == "%" == self._amount()[1] and level == self._target() and (adds_up or not fade):
            start = self._amount()[0]
        amount = min(max(start + size, 0), scale.amount(scale.top, unit)[0]), unit
        new = scale.nearest(amount)
        if new == level or new > cap or unit != "%":
            new = level + direction if new == level else min(new, cap)
            amount = scale.amount(new, unit or self._amount()[1])
        self._set(amount, True, ms, direction=direction)

    # What lies above the setting. Each method that adds a layer returns it, in place of an id.

    def PlayValues(self, steps, repeat):
        old, new = self._all("pattern"), self._layer("pattern", steps)
        if repeat > 0:
            new.ends = self.now + repeat * sum(ms for _, ms in steps)
        if not (old and old[0].steps == new.steps and old[0].ends == new.ends == math.inf):
            self._end("pattern")
            self.layers.append(new)

    def HoldValues(self, steps, priority, ms, _reason):
        return self.HoldNamed("", steps, priority, ms)

    def HoldNamed(self, name, steps, priority, ms):
        new = self._layer("hold", steps, priority=priority, name=name)
        new.ends = self.now + (ms or math.inf)
        for old in self._all("hold"):
            if name and (old.name, old.steps) == (name, new.steps):
                new.began = old.began
        return self._add(new)

    def HoldLimit(self, value, fade_ms, _reason):
        return self.LimitNamed("", value, fade_ms)

    def LimitNamed(self, name, value, fade_ms):
        return self._add_cap(self._layer("limit", [(value, 0)], name=name), fade_ms)

    def HoldCeiling(self, value, fade_ms, _reason):
        return self._add_cap(self._layer("ceiling", [(value, 0)]), fade_ms)

    def _add_cap(self, cap, fade_ms):
        shown, level = self.light()[0], self._level_of(cap)
        old = next((self.running(it.fade) for it in self.layers if it.name == cap.name != ""), None)
        if self._repeats(old, request := (cap.steps, fade_ms)):
            cap.fade = old
        elif fade_ms:
            cap.fade = ramp(self.scale, max(shown, level), level, self.now, fade_ms)
            cap.fade.request = request
            if old and old.level(self.now, self.scale) == shown > level:
                cap.fade.start = old.point(self.now)
        return self._add(cap)

    def Release(self, layer):
        self._keep(lambda it: it is not layer)

    def ReleaseNamed(self, name):
        self.Release(next((it for it in self.layers if it.name == name), None))

    def _layer(self, kind, steps, **more):
        steps = [
            (self._last_light(), None, ms) if text == "last" else (*parse(text), ms)
            for text, ms in steps
        ]
        return Layer(kind, steps, self.now, **more)

    def _add(self, layer):
        self.layers.append(layer)
        if layer.name:
            self.Release(next((it for it in self.layers[:-1] if it.name == layer.name), None))
        return layer

    def _end(self, kind):
        self.layers = [it for it in self.layers if it.kind != kind]
