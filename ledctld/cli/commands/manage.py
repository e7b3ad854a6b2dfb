"""`scene`, `reload` and `resync`."""

from argparse import Namespace

from ledctld.cli.output import complain, print_json
from ledctld.client.connection import CallError, Client, names_of
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import plain


async def scene(client: Client, options: Namespace) -> int:
    if options.name is not None:
        name = plain(options.name)
        await client.call(names.ROOT_PATH, names.MANAGER, "ApplyScene", "su", name, options.fade)
        if options.json:
            print_json({"scene": name})
        return 0
    scenes = (await client.read(names.ROOT_PATH, names.MANAGER))["Scenes"]
    if options.json:
        print_json(scenes)
    elif scenes:
        print("\n".join(map(plain, scenes)))
    else:
        complain("there are no scenes; add a [scene.NAME] table to the config")
    return 0


async def reload(client: Client, options: Namespace) -> int:
    try:
        await client.call(names.ROOT_PATH, names.MANAGER, "Reload")
    except CallError as error:
        if error.kind == "InvalidConfig":
            raise LedError(f"{error}\nthe old configuration goes on running") from None
        raise
    if options.json:
        print_json({"reloaded": True})
    return 0


async def resync(client: Client, options: Namespace) -> int:
    chips, done = names_of(await client.find("chip", options.chip)), []
    for chip in chips:
        try:
            await client.call(names.chip_path(chip), names.CHIP, "Resync")
            done.append(chip)
        except CallError as error:
            if error.kind != "Unavailable":
                raise
            complain(error)
    if options.json:
        print_json({"resynced": done})
    return 0 if done == chips else 1
