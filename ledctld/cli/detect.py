"""Implements `ledctl detect`, which prints a config for the lights that kernel drivers own."""

import json
import os
import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, count
from typing import NamedTuple

from ledctld.cli.output import print_json
from ledctld.process import libraries
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import BoardSpec, KernelRef
from ledctld.vocabulary.text import printable
from ledctld.wires import device_tree, kernel_devices
from ledctld.wires.kernel_devices import Device

_PARTS = {"backlight": "backlight", "leds": "kernel-led"}
_OLD_PI_NAMES = {"led0": "act", "led1": "pwr"}
# A Raspberry Pi 5's ACT reportedly lights when 0 is written to it (raspberrypi/linux issue 6783).
_PI_5_NOTE = "If `ledctl off {}` lights this LED, as on some Pi 5 kernels, add: active_low = true"
_NOTHING_NEW = "# This machine has no backlight or LED that is not configured yet."


class Light(NamedTuple):
    """One suggested [chip.NAME] table. Its field names are the keys of the JSON output."""

    name: str
    part: str
    device: str | None  # None for a sole backlight, which needs no `device` key
    left_out: str | None  # why the table is commented out
    note: str | None = None


def detect(options: Namespace) -> int:
    libraries.require("pydantic")
    from ledctld.config.loader import load

    lights = list(_new_lights(load(options.config)))
    if options.json:
        print_json([light._asdict() for light in lights])
    else:
        print("\n\n".join(map(_table_text, lights)) or _NOTHING_NEW)
    return 0


def _new_lights(board: BoardSpec) -> Iterator[Light]:
    """Yields a table for each backlight and LED that no chip of the board drives."""
    backlights, model = kernel_devices.present("backlight"), _board_model()
    leds = [led for led in kernel_devices.present("leds") if not led.is_virtual]
    configured = set(_configured_devices(board))
    names = chain(board.chips, (led.name for chip in board.chips.values() for led in chip.leds))
    taken = {name.replace("-", "_") for name in names}
    for device in (*backlights, *leds):
        if device in configured:
            continue
        usual_name = _usual_name(device, model)
        taken.add(name := _free_name(usual_name, taken))
        is_pi_5_act = usual_name == "act" and re.search("Raspberry Pi (Compute Module )?5", model)
        yield Light(
            name,
            _PARTS[device.kind],
            _device_key(device, backlights),
            _why_left_out(device),
            _PI_5_NOTE.format(name) if is_pi_5_act else None,
        )


def _configured_devices(board: BoardSpec) -> Iterator[Device]:
    for use in (use for chip in board.chips.values() for use in chip.wires):
        if isinstance(use.wire, KernelRef):
            with suppress(WireError):
                yield kernel_devices.find(use.wire)


def _board_model() -> str:
    """Returns the device tree's name for this board, or "" if the machine has no device tree."""
    try:
        with open(f"{device_tree.SYS}/firmware/devicetree/base/model", errors="replace") as file:
            return file.read()
    except OSError:
        return ""


def _usual_name(device: Device, model: str) -> str:
    if device.kind == "backlight":
        return "screen"
    if device.name in _OLD_PI_NAMES and (not model or "Raspberry Pi" in model):
        return _OLD_PI_NAMES[device.name]
    words = re.findall("[a-z0-9]+", device.name.lower())
    return "_".join(words)[: limits.NAME_CHARS - len("_1000")] or "led"


def _free_name(name: str, taken: set[str]) -> str:
    numbered = (f"{name}_{number}" for number in count(2))
    return next(each for each in chain([name], numbered) if each not in taken)


def _device_key(device: Device, backlights: Sequence[Device]) -> str | None:
    """Returns the value for `device`, or None if the table needs no such key."""
    if device.kind == "leds":
        return printable(device.name)
    if len(backlights) == 1:
        return None
    # The number of an I2C bus changes between kernels, so leave it out if the address is enough.
    on_i2c = re.fullmatch("[0-9]+(-[0-9a-f]{4})", device.name)
    if on_i2c and sum(other.name.endswith(on_i2c[1]) for other in backlights) == 1:
        return f"*{on_i2c[1]}"
    return printable(device.name)


def _why_left_out(device: Device) -> str | None:
    try:
        if why := device.why_unsupported():
            return why
        if device.kind == "backlight":
            return None
        if "/net/" in os.path.realpath(device.folder):
            return "it belongs to a network device, whose LEDs the service cannot see"
        if re.match("input[0-9]+::", device.name) or "kbd" in device.name + device.trigger():
            return "it belongs to a keyboard"
        if re.fullmatch("mmc[0-9]+::", device.name):
            return "it is an output of an SD card controller, which few boards connect to an LED"
        if why := device.why_trigger_must_stay():
            return f'{why}. To take it all the same, also add trigger = "none"'
    except OSError as error:
        return f"its files cannot be read ({error.strerror})"
    return None


def _table_text(light: Light) -> str:
    lines = [f"[chip.{light.name}]", f'part = "{light.part}"']
    if light.device:
        lines.append(f"device = {json.dumps(light.device, ensure_ascii=False)}")
    if light.left_out:
        lines = [f"# {line}" for line in (f"Left out, because {light.left_out}.", *lines)]
    if light.note:
        lines.append(f"# {light.note}")
    return "\n".join(lines)
