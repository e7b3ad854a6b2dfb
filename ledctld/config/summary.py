"""Formats what `ledctld --check` prints for a valid configuration."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise

from ledctld.parts import kernel, levels, pwm
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import BoardSpec, ChipSpec, KernelRef
from ledctld.vocabulary.text import number
from ledctld.wires import kernel_devices, pwm_controllers

_LONG_RUN = 8


def summary(board: BoardSpec) -> Iterator[str]:
    for chip in map(_on_this_machine, board.chips.values()):
        for led in chip.leds:
            kind = "colour LED" if led.rgb else "LED"
            yield f"{led.name}: {kind} on chip {chip.name} ({chip.part}), {' '.join(led.channels)}"
            if led.has_provisional_levels:
                yield "  its levels are not known, because `device` does not name one that is there"
                continue
            currents = _levels(led.levels_ma, led.under_pwm)
            yield textwrap.fill(
                f"levels 0 to {len(led.levels_ma) - 1} in {led.current_unit}: {currents}",
                width=100,
                initial_indent="  ",
                subsequent_indent="    ",
            )
    for name, entries in board.scenes.items():
        yield f"scene {name}: {' '.join(entries)}"
    for name, auto in board.auto.items():
        features = {
            f"sensor {auto.sensor}": auto.sensor,
            "idle": auto.idle,
            "keys": auto.keys,
            "swallow_touch": auto.swallow_touch,
            "touch_switches_on": auto.touch_switches_on,
            "dark_above": auto.dark_above_lux is not None,
            "night": auto.night,
        }
        yield f"auto {name}: {', '.join(feature for feature, on in features.items() if on)}"
    if mqtt := board.mqtt:
        yield f"mqtt: {mqtt.host}, port {mqtt.port}, {'with' if mqtt.tls else 'without'} TLS"
    if not board.chips:
        yield "no chips are configured; describe one in a [chip.NAME] table: see ledctld.toml(5)"


def _on_this_machine(chip: ChipSpec) -> ChipSpec:
    """Returns the chip with the levels that it will have, as far as its devices are present."""
    chip = pwm_controllers.identified(chip)
    kinds = {
        key: (pwm_controllers.kind_of(output.controller) or pwm.OTHER).name
        for key, output in chip.pwm_pins.items()
    }
    with suppress(WireError, OSError):
        for use in chip.wires:
            if isinstance(use.wire, KernelRef):
                return kernel.for_range(chip, kernel_devices.find(use.wire).max_brightness() or 1)
        return levels.for_controllers(chip, kinds)
    return chip


def _levels(levels_ma: Sequence[float], under_pwm: bool) -> str:
    """Lists the current of each level. A long run of equal steps is shortened to its ends."""
    words: list[str] = []
    steps = pairwise(levels_ma)
    for step_ma, run in groupby(steps, key=lambda pair: round(pair[1] - pair[0], 6)):
        currents = [number(high_ma) for _, high_ma in run]
        if len(currents) >= _LONG_RUN:
            currents = [f"to {currents[-1]} in steps of {number(step_ma)},"]
        words += currents
    if under_pwm and len(words) > _LONG_RUN:
        return f"0, then {number(levels_ma[1])} to {number(levels_ma[-1])}, finest at the dim end"
    return " ".join(["0", *words]).rstrip(",")
