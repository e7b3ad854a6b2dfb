"""Implements `list`, `get` and `holds`."""

from argparse import Namespace

from ledctld.cli.output import (
    colored,
    current_text,
    led_record,
    print_error,
    print_json,
    print_table,
    source_text,
)
from ledctld.client.calls import Client, is_glob
from ledctld.client.records import ChipState, LedState, ListedHold
from ledctld.vocabulary.colors import color_text
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import number, percent, printable, shortened

_HEADINGS = ("LED", "PART", "BRIGHTNESS", "LEVEL", "CURRENT", "CHANNELS", "SOURCE", "STATE")
_HOLD_HEADINGS = ("LED", "KIND", "REASON", "VALUE", "PRIORITY", "ACTIVE", "ENDS", "ID")


def led_row(led: LedState, chip: ChipState) -> list[str]:
    brightness = percent(led.brightness)
    if led.color:
        brightness += f" {color_text(led.color)}"
    has_all_channels = set(led.enabled_channels) == set(led.channels)
    return [
        led.name,
        chip.part,
        brightness if led.enabled else f"off ({brightness})",
        f"{led.level}/{led.max_level}",
        current_text(led, led.current),
        "all" if has_all_channels else ",".join(led.enabled_channels) or "none",
        source_text(led),
        chip.state,
    ]


def list_leds(client: Client, options: Namespace) -> int:
    leds = client.leds()
    if options.led != "*":
        chosen = {led.name for led in client.find_leds(options.led)}
        leds = [(led, chip) for led, chip in leds if led.name in chosen]
    if options.json:
        print_json([led_record(led, chip) for led, chip in leds])
    elif not leds:
        print("No LEDs yet: describe the board in /etc/ledctld/ledctld.toml, then `ledctl reload`.")
    else:
        print_table([_HEADINGS, *(led_row(led, chip) for led, chip in leds)])
        for name, error in {chip.name: chip.error for _, chip in leds}.items():
            if error:
                print(colored(printable(f"chip {name}: {error}"), 31))
    return 0


def get(client: Client, options: Namespace) -> int:
    leds = client.find_leds(options.led)
    if options.json:
        records = [led_record(led, client.chip_at(led.chip)) for led in leds]
        print_json(records if is_glob(options.led) else records[0])
        return 0 if all(item["state"] == "ok" for item in records) else 1
    errors = []
    for led in leds:
        # A chip that is not ok reports level 0, so a lit LED needs no second call.
        if not led.level and (chip := client.chip_at(led.chip)).state != "ok":
            errors.append(f"{led.name}: chip {chip.name}: {chip.state}: {chip.error}")
            continue
        if options.unit == "mA" and led.current_unit == "%":
            print_error(
                f"{led.name}: its table has no `full_scale`, so this is a percentage, not mA"
            )
        value = _reading(led, options.unit)
        print(value if len(leds) == 1 else f"{led.name} {value}")
    if errors:
        raise LedError("\n".join(errors))
    return 0


def _reading(led: LedState, unit: str | None) -> str:
    brightness = led.brightness if led.enabled else 0.0
    if unit is None:
        return percent(brightness)
    return number({"percent": brightness * 100, "level": led.level, "mA": led.current}[unit])


def list_holds(client: Client, options: Namespace) -> int:
    is_all = options.led == "*"  # which is no error on a board without LEDs
    leds = [led for led, _ in client.leds()] if is_all else client.find_leds(options.led)
    holds = [(led.name, hold) for led in leds for hold in client.holds(led.name)]
    if options.json:
        print_json([{"led": led, **hold._asdict()} for led, hold in holds])
    elif holds:
        print_table([_HOLD_HEADINGS, *([led, *_hold_cells(hold)] for led, hold in holds)])
    else:
        print("No holds or limits.")
    return 0


def _hold_cells(hold: ListedHold) -> list[str]:
    values = " / ".join(dict.fromkeys(value for value, _ in hold.pattern))
    return [
        hold.kind,
        hold.reason or "-",
        shortened(values) or "-",
        str(hold.priority) if hold.kind == "hold" else "-",
        "yes" if hold.active else "no",
        _ending(hold),
        str(hold.id or "-"),
    ]


def _ending(hold: ListedHold) -> str:
    if hold.left_ms:
        minutes, seconds = divmod(-(-hold.left_ms // 1000), 60)
        return f"in {minutes}min {seconds}s" if minutes else f"in {seconds}s"
    if hold.name:
        return "when released"
    return "with its program" if hold.client else "-"
