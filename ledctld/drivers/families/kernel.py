"""Drives a backlight or an LED through the kernel driver that owns it.

A number here is a value of the device's `brightness` file.
"""

from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace

from ledctld.drivers.base import ChangedError, Driver, LevelOf, Output
from ledctld.parts import kernel
from ledctld.vocabulary.errors import DisturbedError, WireError
from ledctld.vocabulary.spec import KernelSpec
from ledctld.vocabulary.values import Value
from ledctld.wires.api import NO_TRIGGER, Job, KernelLight, LightState, Wires

# Another program's number is written again once it has stood for this long.
_CONFIRM_NS = 1_000_000_000


def make_driver(spec: KernelSpec, wires: Wires, on_write: Callable[[], None]) -> Driver:
    """Returns the driver. It calls `on_write`, on any thread, when a backlight has been written."""
    kind = BacklightDriver if spec.device.kind == "backlight" else KernelLedDriver
    return kind(spec, wires, on_write)


class _KernelDriver(Driver):
    """Opens the device, and computes the levels from its range."""

    spec: KernelSpec

    def __init__(self, spec: KernelSpec, wires: Wires, on_write: Callable[[], None]) -> None:
        super().__init__(spec, wires)
        self._configured, self._on_write = spec, on_write
        self._opened: KernelLight | None = None
        self._numbers: list[int] = []  # of each level

    @abstractmethod
    def _give_back(self, original: LightState, level_of: LevelOf) -> Job:
        """Does the work of `hand_back`, on an open device that was found as `original`."""

    def parameters(self) -> dict[str, float]:
        spec = self.spec
        assert spec.dimming
        flags = {"backlight": spec.leds[0].is_backlight, "active_low": spec.active_low}
        return {**flags, "full_scale": spec.dimming.full_ma}

    def recover(self) -> None:
        if self._opened:
            self._opened.close()
            self._opened = None

    def stop(self, outputs: Sequence[Output] | None, release: bool, forget_count: bool) -> Job:
        try:
            if outputs is not None:
                yield from self.open()
                yield from self.show(outputs)
        finally:
            self.recover()

    def hand_back(self, level_of: LevelOf) -> Job:
        try:
            yield from self._connect()
            if original := self._light.load_original():
                yield from self._give_back(original, level_of)
                self._light.drop_original()
            self.left_driven = False
        finally:
            self.recover()

    @property
    def _light(self) -> KernelLight:
        assert self._opened
        return self._opened

    def _connect(self) -> Job:
        if not self._opened:
            self._opened = yield from self.wires.open_light(
                self.spec.name, self.spec.device, self._on_write
            )

    def _compute_levels(self, found_number: int) -> None:
        """Replaces `spec` with one that has the levels of the device's real range.

        `found_number` is the brightness that the device had before we wrote to it. It becomes the
        default brightness if the chip's table has no `brightness` key.
        """
        most = self._light.max_brightness
        spec = kernel.for_range(self._configured, most)
        (led,) = spec.leds
        self._numbers = [round(duty * most) for duty in spec.duties[: len(led.levels_ma)]]
        if led.takes_found_light:
            led = led._replace(brightness=Value("level", self._level_of(found_number)))
        self.spec = replace(spec, leds=(led,))

    def _level_of(self, number: int) -> int:
        """Returns the lowest level that is at least as bright as this number, or the top level."""
        return min(bisect_left(self._numbers, number), len(self._numbers) - 1)


class BacklightDriver(_KernelDriver):
    """Writes a backlight's brightness, and reports each change that another program makes.

    The files do not prove what the panel shows: they take on a number even if its write fails, and
    some drivers start with a number that they never sent. So a number that was only read is always
    written once, which does not flicker.
    """

    _number: int | None = None  # what the file held when we last wrote it or looked
    _foreign = 0  # a number that we found in the file, for as long as its level is wanted
    _foreign_since_ns: int | None = None  # set until we have written that number ourselves

    def open(self) -> Job:
        yield from self._connect()
        present = self._light.read()
        if not (original := self._light.load_original()):
            self._light.store_original(original := present)
        self._compute_levels(original.number)
        self._number, self._foreign = None, present.number

    def show(self, outputs: Sequence[Output]) -> Job:
        level = outputs[0].level
        number = self._numbers[level]
        # In a thinned range, a number between two levels stays as it is, and counts as the higher.
        if level > 1 and self._numbers[level - 1] < self._foreign <= number:
            number = self._foreign
        else:
            self._foreign = 0
        if number != self._number:
            self._write(number)
        yield from ()

    def reset(self) -> Job:
        self._number = None
        yield from ()

    def check(self) -> None:
        self.check_before_job(has_failed=False)
        since_ns = self._foreign_since_ns
        # Writing it any sooner could overwrite a newer number, while a slider is being dragged.
        is_due = since_ns is not None and self.wires.now_ns() - since_ns > _CONFIRM_NS
        if is_due and self._number is not None:
            self._write(self._number)

    def check_before_job(self, has_failed: bool) -> None:
        if self._number is not None and (number := self._light.read().number) != self._number:
            self._number = self._foreign = number
            self._foreign_since_ns = self.wires.now_ns()
            raise ChangedError(set_level=self._level_of(number))

    def recover(self) -> None:
        super().recover()
        self._number = None

    def _give_back(self, original: LightState, level_of: LevelOf) -> Job:
        yield from self.open()
        yield from self.show([Output(level_of(self.spec.leds[0]), frozenset(kernel.CHANNELS))])

    def _write(self, number: int) -> None:
        self._light.write(number)
        self._number, self._foreign_since_ns = number, None


class KernelLedDriver(_KernelDriver):
    """Leaves an LED to its trigger while it is fully on, and sets its brightness otherwise.

    Until the first write, the LED is not ours: the driver only follows what happens to it, since a
    trigger may be attached well after the daemon has started.
    """

    _state = LightState(NO_TRIGGER, 0)  # as we last wrote it or saw it
    _original: LightState | None = None  # None until the first write in this boot

    def open(self) -> Job:
        yield from self._connect()
        light, trigger = self._light, self.spec.trigger
        if trigger and (why := light.why_trigger_is_unknown(trigger)):
            raise WireError(why)
        self._original = light.load_original()
        self._take_in(light.read())

    def show(self, outputs: Sequence[Output]) -> Job:
        (output,) = outputs
        number = self._numbers[output.level]
        trigger = self.spec.trigger or (self._original or self._state).trigger
        # A trigger writes max_brightness, so it must not drive an LED that max_current holds lower.
        if trigger != NO_TRIGGER and number == self._light.max_brightness and not output.is_pattern:
            wanted = LightState(trigger, 0)
        else:
            wanted = LightState(NO_TRIGGER, self._inverted_if_active_low(number))
        if wanted != self._state:
            if not self._original:
                self._light.store_original(self._state)
                self._original = self._state
            self._write(wanted)
        self.trigger = "" if wanted.trigger == NO_TRIGGER else wanted.trigger
        yield from ()

    def reset(self) -> Job:
        if self._original:
            state = self._light.read()
            self._state = state._replace(number=-1) if state.trigger == NO_TRIGGER else state
        yield from ()

    def check(self) -> None:
        if not self._opened or (state := self._light.read()) == self._state:
            return
        if not self._original:
            self._take_in(state)
            raise ChangedError
        file = "brightness" if state.trigger == self._state.trigger else "trigger"
        raise DisturbedError(f"another program has changed {self._light.name}/{file}")

    def check_before_job(self, has_failed: bool) -> None:
        if not self._original:
            self.check()

    def _give_back(self, original: LightState, level_of: LevelOf) -> Job:
        self.trigger, self._state = "", self._light.read()
        if original != self._state:
            self._write(original)
        yield from ()

    def _take_in(self, state: LightState) -> None:
        """Adopts the LED's present trigger and brightness, and computes its levels.

        Raises WireError if we could not give that trigger back, and the config has no `trigger`
        key.
        """
        light = self._light
        if not (self._original or self.spec.trigger) and (why := light.why_trigger_must_stay()):
            raise WireError(
                f'{light.name} is refused: {why}; to take it anyway, add trigger = "none", or the '
                "name of another trigger"
            )
        self._state, found = state, self._original or state
        is_plain = found.trigger == NO_TRIGGER
        self._compute_levels(
            self._inverted_if_active_low(found.number) if is_plain else light.max_brightness
        )

    def _write(self, wanted: LightState) -> None:
        light, trigger = self._light, self._state.trigger
        if wanted.trigger == NO_TRIGGER:
            if trigger != NO_TRIGGER:  # only a brightness of 0 would remove it
                light.set_trigger(NO_TRIGGER)
            light.write(wanted.number)
        else:
            if trigger == NO_TRIGGER:  # or mmc0, say, would leave it lit until its next event
                light.write(0)
            light.set_trigger(wanted.trigger)
        self._state = wanted

    def _inverted_if_active_low(self, number: int) -> int:
        return self._light.max_brightness - number if self.spec.active_low else number
