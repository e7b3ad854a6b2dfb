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
_FIRST_READ_S = 5  # how long to wait for a slow daemon before connecting without it
_CLASH_RETRY_S = 300


def main(argv: Sequence[str] | None = None) -> int:
    parser = runtime.parser(_PROGRAM, "Makes the LEDs of ledctld available in Home Assistant.")
    about = "copy password_file for the service and exit; the systemd unit runs this as root"
    parser.add_argument("--pass-password", action="store_true", help=about)
    arguments = parser.parse_args(argv)
    return runtime.run(
        _PROGRAM, arguments, _pass_password if arguments.pass_password else _run_service
    )


def _runtime_folder() -> str | None:
    return os.environ.get("RUNTIME_DIRECTORY")


def _pass_password(service: runtime.Companion) -> int:
    if not (folder := _runtime_folder()):
        raise LedError(
            "--pass-password is only for ledctld-mqtt.service; run the command without it"
        )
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
        secret = (
            password.read_for_service(spec.password_file, _runtime_folder())
            if spec.password_file
            else None
        )
        _serve(service, spec, secret, claim)
        spec = service.config.mqtt
        if spec and spec.password_file and _runtime_folder() and service.should_continue():
            return os.EX_TEMPFAIL  # systemd restarts us, and root copies the password again
    if not service.config.mqtt:
        return service.end_without("[mqtt]", lambda config: config.mqtt)
    return 0


def _serve(service: runtime.Companion, spec: MqttSpec, secret: bytes | None, claim: Claim) -> None:
    """Runs the bridge until a stop or a reload, and tries again after a clash of names."""
    # This imports paho, so it must come after the check that paho is installed.
    from ledctld.companions.mqtt.bridge import Bridge, NameClashError

    is_logged = False
    while service.should_continue():
        try:
            Bridge(service, spec, secret, claim).run()
            return
        except NameClashError as clash:
            if not is_logged:
                log.error("%s", clash)
            is_logged = True
            service.report(str(clash), is_problem=True)
        end_s = time.monotonic() + _CLASH_RETRY_S
        while service.should_continue() and (left_s := end_s - time.monotonic()) > 0:
            service.wakeup.wait(left_s)
            if service.has_reloaded():
                service.read_config()
                return
