"""Drives a backlight or an LED that a kernel driver owns, through its files in sysfs.

While ledctld has a device, the runtime folder has a file named `backlight:NAME` or `leds:NAME`. It
outlives the process, but not the boot. Its second line is the brightness that the device had. Its
first line is an LED's original trigger. For a backlight it is that brightness again, or the maximum
if that was 0. The package's scripts and the drop-in for systemd-backlight rely on these files too.
"""

import errno
import os
import select
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress

from ledctld.vocabulary.errors import MissingError, NoPermissionError, WireError
from ledctld.vocabulary.spec import KernelRef
from ledctld.vocabulary.text import choices, printable, quoted
from ledctld.wires import kernel_devices
from ledctld.wires.api import NO_TRIGGER, LightState
from ledctld.wires.kernel_devices import Device
from ledctld.wires.threads import set_up_thread

# The files become ours shortly after the device appears, once systemd-backlight has written them.
_ACCESS_POLLS, _ACCESS_POLL_NS = 40, 50_000_000
# The delay from a write to a backlight until its check. It keeps the check out of the way of the
# reply to our own request, and merges a burst of writes.
_CHECK_DELAY_S = 0.01
_GONE = (errno.ENOENT, errno.ENODEV)


def write_file(path: str, text: str) -> None:
    fd = os.open(path, os.O_WRONLY)
    try:
        os.write(fd, os.fsencode(text))
    finally:
        os.close(fd)


class KernelLights:
    """Opens kernel lights, and gives each device to one chip at a time."""

    def __init__(self, run_dir: str | None) -> None:
        """Without a `run_dir`, what the devices had originally is kept only in memory."""
        self.run_dir = run_dir
        self.originals: dict[Device, LightState] = {}
        self.holders: dict[Device, str] = {}
        self._waited_for: set[int] = set()  # the inodes of the devices' folders

    def open(
        self, chip: str, ref: KernelRef, on_write: Callable[[], None]
    ) -> Generator[int, None, "SysfsLight"]:
        """Implements `Wires.open_light`."""
        device = kernel_devices.find(ref)
        with _explained(device):
            if why := device.why_unsupported():
                raise WireError(f"{_name(device)} is refused: {why}; remove its table")
            inode = os.stat(device.folder).st_ino
            for _ in range(0 if inode in self._waited_for else _ACCESS_POLLS):
                if not _unwritable(device):
                    break
                yield _ACCESS_POLL_NS
            self._waited_for.add(inode)
            if file := _unwritable(device):
                raise NoPermissionError(
                    f"no permission to write {_name(device)}/{file}; it must belong to the user "
                    "ledctld, as it does after a reboot"
                )
            light = SysfsLight(device, inode, self, on_write)
        if (holder := self.holders.setdefault(device, chip)) != chip:
            light.stop_watching()
            raise WireError(f"chip {holder} drives {_name(device)} already; remove one table")
        return light


class SysfsLight:
    """Implements api.KernelLight."""

    def __init__(
        self, device: Device, inode: int, lights: KernelLights, on_write: Callable[[], None]
    ) -> None:
        self._device, self._inode, self._lights = device, inode, lights
        self._record = lights.run_dir and f"{lights.run_dir}/{device.kind}:{device.name}"
        self.name, self.max_brightness = _name(device), device.max_brightness()
        self._watcher = _Watcher(device, on_write) if device.kind == "backlight" else None

    def read(self) -> LightState:
        device = self._device
        with _explained(device):
            if self._is_gone():
                raise MissingError(f"{self.name} has been removed; check its kernel driver")
            trigger = device.trigger() if device.kind == "leds" else NO_TRIGGER
            # Under a trigger the brightness keeps changing, and reading it may fail.
            number = int(device.read("brightness")) if trigger == NO_TRIGGER else 0
        return LightState(trigger, number)

    def write(self, number: int) -> None:
        with _explained(self._device):
            write_file(f"{self._device.folder}/brightness", str(number))

    def set_trigger(self, trigger: str) -> None:
        with _explained(self._device):
            write_file(f"{self._device.folder}/trigger", trigger)

    def why_trigger_is_unknown(self, trigger: str) -> str | None:
        with _explained(self._device):
            if trigger in (offered := self._device.triggers()):
                return None
        return (
            f"the kernel has no trigger {quoted(trigger)} for {self.name}; load the trigger's "
            f"module, or correct the key `trigger`: {choices(trigger, offered)}"
        )

    def why_trigger_must_stay(self) -> str | None:
        with _explained(self._device):
            return self._device.why_trigger_must_stay()

    def load_original(self) -> LightState | None:
        if not self._record:
            return self._lights.originals.get(self._device)
        try:
            with open(self._record) as file:
                first, number = file.read().split()
            return LightState(first if self._device.kind == "leds" else NO_TRIGGER, int(number))
        except (OSError, ValueError):
            return None

    def store_original(self, state: LightState) -> None:
        if not self._record:
            self._lights.originals[self._device] = state
            return
        is_led = self._device.kind == "leds"
        first = state.trigger if is_led else state.number or self.max_brightness
        draft = f"{self._lights.run_dir}/.{os.path.basename(self._record)}"
        try:
            with open(draft, "w") as file:
                file.write(f"{first}\n{state.number}\n")
            os.replace(draft, self._record)
        except OSError as error:
            raise WireError(
                f"cannot note in {self._lights.run_dir} how to give {self.name} back: "
                f"{error.strerror}; make that folder writable"
            ) from error

    def drop_original(self) -> None:
        self._lights.originals.pop(self._device, None)
        if self._record:
            with suppress(OSError):
                os.unlink(self._record)

    def stop_watching(self) -> None:
        if self._watcher:
            self._watcher.close()

    def close(self) -> None:
        self.stop_watching()
        del self._lights.holders[self._device]
        if self._is_gone():  # a new device of this name has an original state of its own
            self.drop_original()

    def _is_gone(self) -> bool:
        """Tells whether the device has been removed, even if one of its name has come since."""
        try:
            return os.stat(self._device.folder).st_ino != self._inode
        except FileNotFoundError:
            return True


class _Watcher:
    """Calls a function, on a thread of its own, after any program has written to a backlight."""

    def __init__(self, device: Device, on_write: Callable[[], None]) -> None:
        self._file = os.open(f"{device.folder}/actual_brightness", os.O_RDONLY | os.O_NONBLOCK)
        self._events, self._closing = select.epoll(), os.eventfd(0)
        self._events.register(self._closing, select.EPOLLIN)
        # Edge-triggered, since rearming the event by a read could start an I2C transfer. A file
        # that cannot be polled is left to the periodic check.
        with suppress(PermissionError):
            self._events.register(self._file, select.EPOLLPRI | select.EPOLLET)
        self._thread = threading.Thread(target=self._watch, args=(on_write,), daemon=True)
        self._thread.start()

    def close(self) -> None:
        os.eventfd_write(self._closing, 1)
        self._thread.join()
        self._events.close()
        os.close(self._closing)
        os.close(self._file)

    def _watch(self, on_write: Callable[[], None]) -> None:
        set_up_thread("backlight-watch", 0)
        while all(fd != self._closing for fd, _ in self._events.poll()):
            time.sleep(_CHECK_DELAY_S)
            on_write()


def _name(device: Device) -> str:
    return printable(device.folder)


def _unwritable(device: Device) -> str | None:
    """Returns the name of a file of the device that we must write and may not, or None."""
    files = device.written_files()
    return next((file for file in files if not os.access(f"{device.folder}/{file}", os.W_OK)), None)


@contextmanager
def _explained(device: Device) -> Iterator[None]:
    """Turns an OSError from one of the device's files into a WireError."""
    try:
        yield
    except OSError as error:
        if error.errno in _GONE:
            raise MissingError(f"{_name(device)} has gone; check its kernel driver") from error
        raise WireError(
            f"the kernel driver of {_name(device)} reports: {error.strerror}; check the device's "
            "cable and supply, and see `journalctl -k`"
        ) from error
