"""Checks the [auto] and [mqtt] tables and their services, without using input or the network."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress

from ledctld.cli.doctor import Finding
from ledctld.client.calls import Client
from ledctld.companions.auto.kinds import devices_in_sysfs
from ledctld.companions.auto.sensor import Sensor
from ledctld.companions.mqtt import password
from ledctld.companions.runtime import missing_library
from ledctld.config.mqtt import is_loopback
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.spec import AutoSpec, BoardSpec, MqttSpec

_START_TIMEOUT_S, _POLL_S = 20, 0.2


def check_companions(board: BoardSpec, client: Client) -> list[Finding]:
    findings = []
    if board.sensed:
        findings.append(_check_service("ledctld-auto", names.AUTO_BUS_NAME, client))
        findings += _check_auto(board.sensed, client)
    if board.mqtt:
        findings.append(_check_service("ledctld-mqtt", names.MQTT_BUS_NAME, client))
        findings += _check_password(board.mqtt)
    return findings


def _check_service(program: str, bus_name: str, client: Client) -> Finding:
    if problem := missing_library(program):
        return Finding("problem", program, problem)
    is_running = _wait_until_running(program, bus_name, client)
    status, is_problem = client.bus.status(program)
    if not is_running:
        fix = f"run `sudo systemctl enable {program}`, then `sudo ledctl reload`"
        if is_problem:  # The status that it left with systemd says how to fix it.
            fix = f"{status}; then run `sudo ledctl reload`"
        return Finding("problem", program, f"is not running; {fix}")
    return Finding("problem" if is_problem else "ok", program, status or "is running")


def _wait_until_running(program: str, bus_name: str, client: Client) -> bool:
    """Waits for a companion that is starting, since a reload returns before it is on the bus."""
    give_up_s = time.monotonic() + _START_TIMEOUT_S
    with suppress(LedError):
        while not client.bus.is_owned(bus_name):
            if not client.bus.is_started(program) or time.monotonic() > give_up_s:
                return False
            time.sleep(_POLL_S)
        return True
    return False


def _check_auto(specs: Mapping[str, AutoSpec], client: Client) -> Iterator[Finding]:
    for led, spec in specs.items():
        if spec.sensor:
            try:
                lux = Sensor(spec.sensor).read_lux()
                yield Finding("ok", f"auto {led}", f"the sensor {spec.sensor} reads {lux:g} lux")
            except LedError as error:
                yield Finding("problem", f"auto {led}", str(error))
        if spec.idle and not any(device.can_wake_a_panel for device in devices_in_sysfs()):
            text = (
                "there is no touch screen, keyboard, mouse or gamepad, so nothing can wake it; "
                "plug one in, or have a program run `ledctl wake`"
            )
            yield Finding("warning", f"auto {led}", text)
        with suppress(LedError):
            if reason := client.led(led).input_blocked:
                text = (
                    f"it stays lit, since {reason} and no input could wake it; turn that "
                    "program's grab off, or let it dim the panel with `ledctl hold`"
                )
                yield Finding("warning", f"auto {led}", text)


def _check_password(spec: MqttSpec) -> Iterator[Finding]:
    if not spec.password_file:
        return
    with suppress(PermissionError):  # The folder may be readable only by root.
        try:
            os.stat(spec.password_file)
        except FileNotFoundError:
            yield Finding(
                "problem", "mqtt", f"there is no {spec.password_file}; put the password there"
            )
    if problem := password.exposure(spec.password_file):
        yield Finding("problem", "mqtt", problem)
    if not spec.tls and not is_loopback(spec.host):
        text = "the password is sent unencrypted; set up TLS on the broker, and remove tls = false"
        yield Finding("warning", "mqtt", text)
