"""Reads the table of a backlight or an LED that a kernel driver owns."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

from ledctld.config import leds, parsers
from ledctld.config.catalog import Part
from ledctld.config.leds import FullScale, LedTable
from ledctld.config.problem import Warn
from ledctld.config.tables import ParsedBy, validate
from ledctld.parts import kernel, levels
from ledctld.vocabulary.spec import Dimming, KernelRef, KernelSpec

DeviceName = Annotated[
    str,
    ParsedBy(
        parsers.pattern,
        r"[^/]{1,255}",
        "the name of a device",
        'the name of its folder alone, such as "ACT", or a glob such as "*-0045"',
    ),
]
TriggerName = Annotated[
    str, ParsedBy(parsers.pattern, r"[^\s\[\]]{1,64}", "a trigger", '"heartbeat" or "none"')
]


class KernelTable(LedTable):
    """The keys that both parts have."""

    full_scale: FullScale = None
    on_stop: Annotated[
        Literal["off", "keep", "restore"],
        ParsedBy(parsers.word, ("restore", "off", "keep"), "action"),
    ] = "restore"


class BacklightTable(KernelTable):
    """The keys of a chip with `part = "backlight"`."""

    device: DeviceName = "*"
    min_duty: Annotated[float, ParsedBy(parsers.duty)] = 0.0


class KernelLedTable(KernelTable):
    """The keys of a chip with `part = "kernel-led"`."""

    examples: ClassVar = {"device": '"ACT", with the name of its folder in /sys/class/leds'}

    device: DeviceName
    trigger: TriggerName = ""
    active_low: Annotated[bool, ParsedBy(parsers.flag)] = False


def catalog() -> Iterator[Part]:
    for name, read in (kernel.BACKLIGHT, _read_backlight), (kernel.LED, _read_led):
        yield Part(name, read, "kernel", kernel.CHANNELS, 1, "as configured", may_be_redefined=True)


def _read_backlight(name: str, raw: object, _warn: Warn) -> KernelSpec:
    table = validate(BacklightTable, raw)
    device = KernelRef("backlight", table.device)
    return _chip(name, kernel.BACKLIGHT, table, device, table.min_duty)


def _read_led(name: str, raw: object, _warn: Warn) -> KernelSpec:
    table = validate(KernelLedTable, raw)
    chip = _chip(name, kernel.LED, table, KernelRef("leds", table.device), 0.0)
    return replace(chip, trigger=table.trigger, active_low=table.active_low)


def _chip(
    name: str, part: str, table: KernelTable, device: KernelRef, min_duty: float
) -> KernelSpec:
    """Returns the chip with the largest number of levels, until its driver reads the real range."""
    full_ma, most = table.full_scale or leds.UNKNOWN_FULL_SCALE, kernel.MOST_LEVELS
    duties = [0.0, *(1 - (1 - min_duty) * (most - n) / most for n in range(1, most + 1))]
    channels = leds.fitted_channels(table, "", kernel.CHANNELS)
    led = leds.make_led(name, "", table, channels, leds.all_or_none(channels), ())._replace(
        floor_ma=full_ma * min_duty,
        current_unit="mA" if table.full_scale else "%",
        is_backlight=device.kind == "backlight",
        has_trigger=device.kind == "leds",
        has_provisional_levels=True,
        takes_found_light="brightness" not in table.model_fields_set,
    )
    dimming = Dimming(full_ma, min_duty, leds.max_duty(table, table.full_scale, duties[1]))
    chip = KernelSpec(name=name, part=part, leds=(led,), lines={}, device=device, dimming=dimming)
    return levels.with_duties(chip, duties)
