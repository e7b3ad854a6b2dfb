"""The real commands, as processes on a private bus."""

import os
import pickle
import subprocess
import sys
from binascii import crc32
from contextlib import suppress

from ledctld.config import loader
from ledctld.vocabulary.errors import ConfigError

from support.client import NAME, Client, wait_until

BIN = os.path.dirname(sys.executable)
REPOSITORY = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
_CHECKED = os.path.join(os.path.dirname(os.path.abspath(__file__)), "checked")
FROM_SYSTEMD = ("NOTIFY_SOCKET", "STATE_DIRECTORY", "RUNTIME_DIRECTORY")


class World:
    """A private bus that stands for both the system's and the session's, and a scratch folder."""

    def __init__(self, address, folder):
        self.address, self.folder = address, folder
        self.config, self.log = folder / "board.toml", folder / "daemon.log"
        self._checked = folder / "checked"
        self._checked.mkdir(exist_ok=True)
        self.env = {
            **{k: v for k, v in os.environ.items() if k not in FROM_SYSTEMD},
            "PATH": f"{BIN}:{os.environ['PATH']}",
            "PYTHONPATH": os.pathsep.join(filter(None, [_CHECKED, os.environ.get("PYTHONPATH")])),
            "CHECKED_CONFIGS": str(self._checked),
            "XDG_STATE_HOME": str(folder),
            "DBUS_SYSTEM_BUS_ADDRESS": address,
            "DBUS_SESSION_BUS_ADDRESS": address,
        }
        self.bus = Client(address)
        self._children = []

    def configure(self, config):
        """In one step: a companion may be reading, and it ends if it finds the file empty."""
        (new := self.folder / "board.new").write_text(config)
        self._check_ahead({str(self.config): new.read_bytes()})
        new.replace(self.config)

    def start(self, config, *arguments, prefix=(), simulate=True):
        self.configure(config)
        command = ["ledctld", "--config", self.config, *["--simulate"] * simulate, *arguments]
        with self.log.open("a") as log:
            self.daemon = self.spawn(*prefix, *command, stderr=log)
        wait_until(lambda: self.daemon.poll() is not None or self.running(), 60)
        assert self.daemon.poll() is None, self.log.read_text()
        self.bus.manager("Version")  # answered once the chips have been started

    def _check_ahead(self, files):
        """Checks a config here, where pydantic is loaded already. See checked/sitecustomize.py."""
        with suppress(ConfigError):
            answer = pickle.dumps(loader.check_files(files))
            (new := self._checked / "new").write_bytes(answer)
            new.replace(self._checked / str(crc32(pickle.dumps(("check_files", files)))))

    def reload(self, config):
        self.configure(config)
        self.bus.reload()

    def stop(self):
        self.daemon.terminate()
        assert self.daemon.wait(30) == 0
        wait_until(lambda: not self.running())

    def crash(self):
        self.daemon.kill()
        wait_until(lambda: not self.running())

    def running(self):
        return self.bus.ask_bus("NameHasOwner", NAME)

    def spawn(self, *command, **options):
        self._children.append(subprocess.Popen(command, env=self.env, text=True, **options))
        return self._children[-1]

    def run(self, *command, status=0):
        options = {"stdin": subprocess.DEVNULL, "capture_output": True, "timeout": 60}
        done = subprocess.run(command, env=self.env, text=True, **options)
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def ledctl(self, *arguments, status=0):
        done = self.run("ledctl", *arguments, status=status)
        return done.stderr if status else done.stdout

    def busctl(self, *arguments, status=0):
        done = self.run("busctl", f"--address={self.address}", "--", *arguments, status=status)
        return (done.stderr if status else done.stdout).strip()

    def close(self):
        self.bus.close()
        for child in self._children:
            with child:
                child.kill()
        assert not self.log.exists() or "Traceback" not in self.log.read_text(), (
            self.log.read_text()
        )
