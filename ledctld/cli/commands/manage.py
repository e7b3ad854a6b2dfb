"""Implements `scene`, `reload` and `resync`."""

from argparse import Namespace

from ledctld.cli.commands.change import tell_if_dimmed
from ledctld.cli.output import print_error, print_json
from ledctld.client.calls import Client
from ledctld.client.errors import CallError
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import printable


def scene(client: Client, options: Namespace) -> int:
    if options.name is not None:
        _apply_scene(client, options)
        return 0
    scenes = client.manager().scenes
    if options.json:
        print_json(scenes)
    elif scenes:
        print("\n".join(map(printable, scenes)))
    else:
        print_error("there are no scenes; add a [scene.NAME] table to the config")
    return 0


def _apply_scene(client: Client, options: Namespace) -> None:
    before = {led.name: (led.brightness, led.enabled, led.color) for led, _ in client.leds()}
    client.apply_scene(options.name, options.fade)
    after = (led for led, _ in client.leds())
    tell_if_dimmed(
        led for led in after if before.get(led.name) != (led.brightness, led.enabled, led.color)
    )
    if options.json:
        print_json({"scene": printable(options.name)})


def reload(client: Client, options: Namespace) -> int:
    try:
        client.reload()
    except CallError as error:
        if error.kind == "InvalidConfig":
            raise LedError(f"{error}\nthe old configuration goes on running") from None
        raise
    if options.json:
        print_json({"reloaded": True})
    return 0


def resync(client: Client, options: Namespace) -> int:
    chips, done = [chip.name for chip in client.find_chips(options.chip)], []
    for chip in chips:
        try:
            client.resync(chip)
            done.append(chip)
        except CallError as error:
            if error.kind != "Unavailable":
                raise
            print_error(error)
    if options.json:
        print_json({"resynced": done})
    return 0 if done == chips else 1
