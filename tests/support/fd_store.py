"""Runs the daemon on a private bus as systemd would, with an fd store."""

import fcntl
import os
import select
import socket
import threading
from contextlib import contextmanager, suppress

import jeepney
from jeepney.io.blocking import open_dbus_connection

from ledctld.process.private_bus import private_bus

from support.daemon import World

SYSTEMD = "org.freedesktop.systemd1"
_SPARE_FDS = 200  # stored fds are kept from here up, clear of 3, 4... where the daemon gets them


class SupervisedWorld(World):
    """A World whose daemon hands over after `crash` and `stop_for_restart`, but not after `stop`.

    Only `start` starts the daemon again, so a test can act while it is down.
    """

    def __init__(self, address, folder):
        super().__init__(address, folder)
        self._stored, self._job, self._lock = [], "stop", threading.Lock()
        self._notify = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._notify.bind("")  # an abstract address that the kernel chooses
        self._notify.setblocking(False)
        self._connection = open_dbus_connection(address)
        self._connection.send_and_get_reply(jeepney.message_bus.RequestName(SYSTEMD))
        self._closing = os.eventfd(0)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def stop_for_restart(self):
        self._job = "restart"
        super().stop()

    def stop(self):
        self._job = "stop"
        super().stop()
        self._empty_store()

    def spawn(self, *command, **options):
        if command[0] != "ledctld" or "--check" in command:
            return super().spawn(*command, **options)
        self._read_notifications()
        fds = [fd for _, fd in self._stored]
        variables = [
            f"NOTIFY_SOCKET=@{self._notify.getsockname()[1:].decode()}",
            f"LISTEN_FDS={len(fds)}",
            f"LISTEN_FDNAMES={':'.join(name for name, _ in self._stored)}",
        ]
        moves = " ".join(f"{3 + n}<&{fd}-" for n, fd in enumerate(fds))
        script = f'{"LISTEN_PID=$$" if fds else ""} exec "$@" {moves}'
        launcher = ("env", *variables, "bash", "-c", script, "bash")
        return super().spawn(*launcher, *command, pass_fds=fds, **options)

    def close(self):
        os.eventfd_write(self._closing, 1)
        self._thread.join()
        self._empty_store()
        os.close(self._closing)
        self._connection.close()
        self._notify.close()
        super().close()

    def _empty_store(self):
        self._read_notifications()
        while self._stored:
            os.close(self._stored.pop()[1])

    def _serve(self):
        sources = [self._closing, self._notify, self._connection.sock]
        while self._closing not in select.select(sources, [], [])[0]:
            self._read_notifications()
            with suppress(TimeoutError):
                while True:
                    self._answer(self._connection.receive(timeout=0.001))

    def _answer(self, call):
        """Tells the daemon which job has sent it SIGTERM, and refuses every other call."""
        if call.header.message_type != jeepney.MessageType.method_call:
            return
        properties = {"Job": ("(uo)", (1, "/job")), "JobType": ("s", self._job)}
        if value := call.body and properties.get(call.body[-1]):
            self._connection.send(jeepney.new_method_return(call, "v", (value,)))
        else:
            error = "org.freedesktop.DBus.Error.UnknownMethod"
            self._connection.send(jeepney.new_error(call, error, "s", ("not simulated",)))

    def _read_notifications(self):
        with self._lock, suppress(BlockingIOError):
            while True:
                text, fds, _, _ = socket.recv_fds(self._notify, 1 << 16, 16)
                fields = dict(line.split("=", 1) for line in text.decode().splitlines())
                name = fields.get("FDNAME")
                if "FDSTOREREMOVE" in fields:
                    fds += [fd for each, fd in self._stored if each == name]
                    self._stored = [entry for entry in self._stored if entry[0] != name]
                elif "FDSTORE" in fields:
                    copies = (fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, _SPARE_FDS) for fd in fds)
                    self._stored += [(name, copy) for copy in copies]
                for fd in fds:
                    os.close(fd)


@contextmanager
def supervised_world(folder):
    with private_bus() as address:
        world = SupervisedWorld(address, folder)
        try:
            yield world
        finally:
            world.close()
