"""Implements `scene`, `reload` and `resync`."""

from argparse import Namespace
from contextlib import suppress

from ledctld.cli.notices.report import print_notices
from ledctld.cli.output import print_error, print_json
from ledctld.client.calls import Client
from ledctld.client.errors import CallError
from ledctld.client.records import LedState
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
    # D-Bus does not say which LEDs a scene names, so look for those whose setting it changes.
    before = {led.name: _setting(led) for led, _ in client.leds()}
    client.apply_scene(options.name, options.fade)
    with suppress(LedError):
        changed = [led.name for led, _ in client.leds() if before.get(led.name) != _setting(led)]
        print_notices(client, changed, options)
    if options.json:
        print_json({"scene": printable(options.name)})


def _setting(led: LedState) -> object:
    return led.brightness, led.enabled, led.color


def reload(client: Client, options: Namespace) -> int:
    try:
        client.reload()
    except CallError as error:
        if error.kind == "InvalidConfig":
            raise LedError(f"{error}\nthe old configuration goes on running") from None
        raise
    with suppress(LedError):  # The reload has succeeded, even if the daemon has stopped since.
        for warning in client.manager().warnings:
            print_error(f"warning: {warning}")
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
