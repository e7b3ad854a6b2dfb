"""Checks the devices of each chip. It requests no line, and sends nothing to any chip."""

import os
import pwd
import re
import stat
from collections.abc import Iterator

from ledctld.cli.doctor import Finding
from ledctld.parts.pwm import PIO
from ledctld.vocabulary.errors import NoPermissionError, WireError
from ledctld.vocabulary.spec import BoardSpec, ChipSpec, KernelRef
from ledctld.vocabulary.text import grant_command
from ledctld.wires import gpio, hard_pwm, i2c, kernel_devices, pwm_controllers
from ledctld.wires.pin_checks.advice import advise
from ledctld.wires.pin_checks.on_board import find_conflicts

_SERVICE_USER = "ledctld"
# The Raspberry Pi kernels that using a pwm-pio output can crash, as the first and the last version
# of each range. See raspberrypi/linux issues 6971 and 7458. The 6.18 bug was seen on 6.18.34, and
# 6.18.39 is the first release that we know to be later than its fix.
_BROKEN_PIO_KERNELS = (((6, 12, 34), (6, 12, 34)), ((6, 18, 0), (6, 18, 38)))


def check_hardware(board: BoardSpec, running: bool, as_service: bool) -> Iterator[Finding]:
    """Checks each chip's devices. With `as_service`, also that the service's user may open them."""
    for use, text, _ in find_conflicts(list(board.chips.values())):
        yield Finding("problem", "config", f"{board.files[use.chip]}: {use.place}: {text}")
    # The checks add each device's path, and the group to own it, or "" if the service's user must.
    devices: dict[str, str] = {}
    for chip in board.chips.values():
        topic = f"wires of {chip.name}"
        # These are generators, so each check runs only inside the `try`.
        for check in (_lines(chip, devices, running), _i2c(chip, devices), _pwm(chip, devices)):
            try:
                yield from (Finding("ok", topic, text) for text in check)
            except WireError as error:
                if as_service and os.geteuid() and isinstance(error, NoPermissionError):
                    text = "you may not open the device; run `sudo ledctl doctor`"
                    yield Finding("warning", topic, text)
                else:
                    yield Finding("problem", topic, str(error))
        yield from _check_pio_kernel(chip, topic)
        for use in chip.wires:
            if isinstance(use.wire, KernelRef):
                yield from _check_kernel_light(use.wire, topic, devices)
    for use, text, status in advise(list(board.chips.values())):
        yield Finding(status, f"wires of {use.chip}", text)
    if as_service:
        yield from _service_access(devices)


def _lines(chip: ChipSpec, devices: dict[str, str], running: bool) -> Iterator[str]:
    if not chip.lines or pwm_controllers.outputs_behind_lines(chip):
        return
    with gpio.controllers() as present:
        lines = present.find_all(chip)
        holders = [present.holder(line) for line in lines]
    devices[lines[0].path] = "gpio"
    for ref, holder in zip(chip.lines.values(), holders, strict=True):
        if holder and holder != gpio.CONSUMER:
            raise gpio.busy_error(ref, holder)
    state = "free"
    if any(holders):
        state = "held by ledctld" if running else "kept driven by systemd for ledctld"
    yield f"{', '.join(map(str, chip.lines.values()))} on {lines[0].path}: {state}"


def _i2c(chip: ChipSpec, devices: dict[str, str]) -> Iterator[str]:
    if chip.i2c:
        path = i2c.find_adapter(chip.i2c.bus)
        devices[path] = "i2c"
        with i2c.Device(path, chip.i2c.address):
            yield f"{path} is there, and no kernel driver owns address {chip.i2c.address:#x}"


def _pwm(chip: ChipSpec, devices: dict[str, str]) -> Iterator[str]:
    for pwm in (*chip.pwm_pins.values(), *pwm_controllers.outputs_behind_lines(chip)):
        folder = hard_pwm.find_controller(pwm)
        devices[f"{folder}/export"] = "gpio"
        yield f"{pwm} is there, on the device {pwm_controllers.devices()[folder]}"


def _check_pio_kernel(chip: ChipSpec, topic: str) -> Iterator[Finding]:
    release = os.uname().release
    version = tuple(int(number) for number in re.findall(r"[0-9]+", release)[:3])
    if not any(first <= version <= last for first, last in _BROKEN_PIO_KERNELS):
        return
    for output in chip.pwm_pins.values():
        if pwm_controllers.kind_of(output.controller) == PIO:
            yield Finding(
                "warning",
                topic,
                f"{output} uses pwm-pio, which can hang Linux {release} at the first write, and "
                "ledctld writes at every boot; upgrade to 6.18.39 or later, or use another kind "
                "of PWM",
            )


def _check_kernel_light(ref: KernelRef, topic: str, devices: dict[str, str]) -> Iterator[Finding]:
    try:
        device = kernel_devices.find(ref)
        is_blanked = device.has("bl_power") and device.read("bl_power") != "0"
    except (WireError, OSError) as error:
        yield Finding("problem", topic, str(error))
        return
    devices |= {f"{device.folder}/{file}": "" for file in device.written_files()}
    yield Finding("ok", topic, f"{device.folder} is there")
    if is_blanked:
        yield Finding(
            "warning",
            topic,
            "bl_power keeps the screen dark at any brightness, and ledctld does not write it; wake "
            f"the desktop or the console, or run `echo 0 | sudo tee {device.folder}/bl_power`",
        )


def _service_access(devices: dict[str, str]) -> Iterator[Finding]:
    try:
        user = pwd.getpwnam(_SERVICE_USER)
    except KeyError:
        text = f"there is no user {_SERVICE_USER}; install the package, or run `sudo make install`"
        yield Finding("warning", "groups", text)
        return
    for path, group in devices.items():
        if _may_write(os.stat(path), user):
            yield Finding("ok", "groups", f"the service may open {path}")
            continue
        fix = f"it must be writable by the group {group}: run {grant_command(group, path)}"
        if not group:
            fix = f"it must belong to the service's user: run `sudo chown {_SERVICE_USER} {path}`"
        yield Finding("problem", "groups", f"the service may not open {path}; {fix}")


def _may_write(device: os.stat_result, user: pwd.struct_passwd) -> bool:
    if device.st_uid == user.pw_uid:
        return bool(device.st_mode & stat.S_IWUSR)
    if device.st_gid in os.getgrouplist(user.pw_name, user.pw_gid):
        return bool(device.st_mode & stat.S_IWGRP)
    return bool(device.st_mode & stat.S_IWOTH)
