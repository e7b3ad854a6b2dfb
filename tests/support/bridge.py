"""Runs ledctld-mqtt as a process, and reads its log."""

from support import boards

BOARD = boards.STRIP + boards.KEYS + boards.STATUS_RGB + '[scene.night]\nstrip = "2mA"\n'


def mqtt(port, keys=""):
    return f'[mqtt]\nhost = "localhost"\nport = {port}\nname = "pi"\n{keys}\n'


def start_bridge(world, *options):
    world.bridge_log = world.folder / "bridge.log"
    with world.bridge_log.open("a") as log:
        world.bridge = world.spawn("ledctld-mqtt", *options, stderr=log)


def logged(world, words):
    text = world.bridge_log.read_text()
    assert "Traceback" not in text, text
    return text.count(words)
