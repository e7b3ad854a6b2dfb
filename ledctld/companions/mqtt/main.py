"""Runs the ledctld-mqtt command."""

import logging
import os
import time
from collections.abc import Sequence

from ledctld.companions import runtime
from ledctld.companions.mqtt import password
from ledctld.companions.mqtt.claim import Claim
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.spec import MqttSpec

log = logging.getLogger(__name__)

_PROGRAM = "ledctld-mqtt"
_FIRST_READ_S = 5
_CLASH_RETRY_S = 300


def main(argv: Sequence[str] | None = None) -> int:
    parser = runtime.parser(_PROGRAM, "Brings the LEDs of ledctld to Home Assistant, over MQTT.")
    about = "as root, for the unit: leave a copy of password_file for the service, and exit"
    parser.add_argument("--pass-password", action="store_true", help=about)
    arguments = parser.parse_args(argv)
    return runtime.run(
        _PROGRAM, arguments, _pass_password if arguments.pass_password else _run_service
    )


def _own_folder() -> str | None:
    return os.environ.get("RUNTIME_DIRECTORY")


def _pass_password(service: runtime.Companion) -> int:
    if not (folder := _own_folder()):
        raise LedError("--pass-password is for ledctld-mqtt.service; by hand, leave it out")
    if service.config.mqtt and (path := service.config.mqtt.password_file):
        if problem := password.exposure(path):
            log.warning("%s", problem)
        password.leave_copy(path, folder)
    return 0


def _run_service(service: runtime.Companion) -> int:
    if service.config.mqtt:
        service.session.follow()
        service.join(names.MQTT_BUS_NAME)
        service.session.sync(_FIRST_READ_S)
        if service.has_reloaded():
            service.read_config()
    claim = Claim()
    while (spec := service.config.mqtt) and service.should_continue():
        secret = password.take(spec.password_file, _own_folder()) if spec.password_file else None
        _serve(service, spec, secret, claim)
        spec = service.config.mqtt
        if spec and spec.password_file and _own_folder() and service.should_continue():
            return os.EX_TEMPFAIL  # the unit starts again, and root reads the password anew
    if not service.config.mqtt:
        return service.end_without("[mqtt]", lambda config: config.mqtt)
    return 0


def _serve(service: runtime.Companion, spec: MqttSpec, secret: bytes | None, claim: Claim) -> None:
    """Runs the bridge until a stop or a reload, and tries again after a clash of names."""
    from ledctld.companions.mqtt.bridge import (
        Bridge,
        NameClashError,
    )  # once paho is known to be there

    is_told = False
    while service.should_continue():
        try:
            Bridge(service, spec, secret, claim).run()
            return
        except NameClashError as clash:
            if not is_told:
                log.error("%s", clash)
            is_told = True
            service.report(str(clash), is_problem=True)
        end_s = time.monotonic() + _CLASH_RETRY_S
        while service.should_continue() and (left_s := end_s - time.monotonic()) > 0:
            service.wakeup.wait(left_s)
            if service.has_reloaded():
                service.read_config()
                return
