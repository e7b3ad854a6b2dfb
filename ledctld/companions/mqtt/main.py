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
_CLASH_RETRY_S = 300


def main(argv: Sequence[str] | None = None) -> int:
    parser = runtime.parser(_PROGRAM, "Makes the LEDs of ledctld available in Home Assistant.")
    about = "copy password_file for the service and exit; the systemd unit runs this as root"
    parser.add_argument("--pass-password", action="store_true", help=about)
    arguments = parser.parse_words(argv)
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
    try:
        spec = service.ask_for_config().mqtt
    except LedError:
        return 0  # the service waits for the daemon, and then has systemd run this again
    if spec and spec.password_file:
        if problem := password.exposure(spec.password_file):
            log.warning("%s", problem)
        password.leave_copy(spec.password_file, folder, service.config_path)
    return 0


def _run_service(service: runtime.Companion) -> int:
    service.session.follow()
    return service.run(
        names.MQTT_BUS_NAME, "[mqtt]", lambda config: config.mqtt, lambda: _serve_each(service)
    )


def _serve_each(service: runtime.Companion) -> int:
    """Serves one [mqtt] table after another, as reloads change it. Returns the exit status."""
    claim = Claim()
    while (spec := service.config.mqtt) and service.should_continue():
        secret = None
        if spec.password_file:
            secret = password.read_for_service(spec.password_file, _runtime_folder())
            if secret is None:
                return os.EX_TEMPFAIL  # systemd restarts us, and root copies the password again
        _serve(service, spec, secret, claim)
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
            if service.follow_daemon():
                return
