"""The ledctld-mqtt command."""

import logging
import os
from collections.abc import Sequence

from ledctld.companions import life
from ledctld.companions.mqtt import password
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError

log = logging.getLogger(__name__)

_PROGRAM = "ledctld-mqtt"


def main(argv: Sequence[str] | None = None) -> int:
    parser = life.parser(_PROGRAM, "Brings the LEDs of ledctld to Home Assistant, over MQTT.")
    about = "as root, for the unit: leave a copy of password_file for the service, and exit"
    parser.add_argument("--pass-password", action="store_true", help=about)
    arguments = parser.parse_args(argv)
    return life.run(_PROGRAM, arguments, _pass_password if arguments.pass_password else _live)


def _own_folder() -> str | None:
    return os.environ.get("RUNTIME_DIRECTORY")


async def _pass_password(me: life.Life) -> int:
    if not (folder := _own_folder()):
        raise LedError("--pass-password is for ledctld-mqtt.service; by hand, leave it out")
    if me.config.mqtt and (path := me.config.mqtt.password_file):
        if problem := password.exposure(path):
            log.warning("%s", problem)
        password.leave_copy(path, folder)
    return 0


async def _live(me: life.Life) -> int:
    if not me.config.mqtt:
        log.info("there is no [mqtt] table, so there is nothing to do")
        return 0
    await me.join(names.MQTT_BUS_NAME, with_leds=True)
    return await me.until_stopped(_serve(me))


async def _serve(me: life.Life) -> int:
    from ledctld.companions.mqtt.bridge import Bridge  # once paho is known to be there

    while spec := me.config.mqtt:
        secret = password.take(spec.password_file, _own_folder()) if spec.password_file else None
        await Bridge(me, spec, secret).run()
        if me.config.mqtt and me.config.mqtt.password_file and _own_folder():
            return os.EX_TEMPFAIL  # the unit starts again, and root reads the password anew
    return 0
