"""`list` and `get`."""

from argparse import Namespace

from ledctld.cli.output import painted, print_json, print_table, record
from ledctld.client.connection import Client, Properties, is_glob, of_kind
from ledctld.vocabulary.colors import color_text
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import number, percent, plain

_HEADINGS = ("LED", "PART", "BRIGHTNESS", "LEVEL", "CURRENT", "CHANNELS", "SOURCE", "STATE")


def led_record(led: Properties, chip: Properties) -> Properties:
    about_chip = {"chip": chip["Name"], **record({k: chip[k] for k in ("Part", "State", "Error")})}
    return record(led) | about_chip


def led_row(led: Properties, chip: Properties) -> list[str]:
    brightness = percent(led["Brightness"])
    if "Color" in led:
        brightness += f" {color_text(led['Color'])}"
    return [
        led["Name"],
        chip["Part"],
        brightness if led["Enabled"] else f"off ({brightness})",
        f"{led['Level']}/{led['MaxLevel']}",
        f"{number(led['Current'])} mA",
        "all"
        if led["EnabledChannels"] == led["Channels"]
        else ",".join(led["EnabledChannels"]) or "none",
        led["Source"],
        chip["State"],
    ]


async def list_leds(client: Client, options: Namespace) -> int:
    objects = await client.objects()
    leds = of_kind(objects, "LED") if options.led == "*" else await client.find("LED", options.led)
    pairs = [(led, objects[led["Chip"]]) for led in leds if led["Chip"] in objects]
    if options.json:
        print_json([led_record(*pair) for pair in pairs])
    elif not pairs:
        print("No LEDs yet: describe the board in /etc/ledctld/ledctld.toml, then `ledctl reload`.")
    else:
        print_table([_HEADINGS, *(led_row(*pair) for pair in pairs)])
        for name, error in {chip["Name"]: chip["Error"] for _, chip in pairs}.items():
            if error:
                print(painted(plain(f"chip {name}: {error}"), 31))
    return 0


async def get(client: Client, options: Namespace) -> int:
    leds = await client.find("LED", options.led)
    if options.json:
        records = [led_record(led, await client.read(led["Chip"])) for led in leds]
        print_json(records if is_glob(options.led) else records[0])
        return 0 if all(item["state"] == "ok" for item in records) else 1
    troubles = []
    for led in leds:
        # Only a dark LED can be on a chip that is in trouble.
        if not led["Level"] and (chip := await client.read(led["Chip"]))["State"] != "ok":
            troubles.append(f"{led['Name']}: chip {chip['Name']}: {chip['State']}: {chip['Error']}")
            continue
        value = _reading(led, options.unit)
        print(value if len(leds) == 1 else f"{led['Name']} {value}")
    if troubles:
        raise LedError("\n".join(troubles))
    return 0


def _reading(led: Properties, unit: str | None) -> str:
    brightness = led["Brightness"] if led["Enabled"] else 0.0
    if unit is None:
        return percent(brightness)
    return number({"percent": brightness * 100, "level": led["Level"], "mA": led["Current"]}[unit])
