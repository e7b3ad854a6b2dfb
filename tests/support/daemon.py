"""The real commands, as processes on a private bus."""

import os
import subprocess
import sys
import tempfile

from ledctld.config import cache, loader
from ledctld.wires import pwm_controllers

from support.client import NAME, Client, wait_until

BIN = os.path.dirname(sys.executable)
REPOSITORY = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
FROM_SYSTEMD = ("NOTIFY_SOCKET", "STATE_DIRECTORY", "RUNTIME_DIRECTORY")


class World:
    """A private bus that stands for both the system's and the session's, and a scratch folder."""

    def __init__(self, address, folder):
        self.address, self.folder = address, folder
        self.config, self.log = folder / "board.toml", folder / "daemon.log"
        self.env = {
            **{k: v for k, v in os.environ.items() if k not in FROM_SYSTEMD},
            "PATH": f"{BIN}:{os.environ['PATH']}",
            "XDG_STATE_HOME": str(folder),
            "DBUS_SYSTEM_BUS_ADDRESS": address,
            "DBUS_SESSION_BUS_ADDRESS": address,
        }
        self.bus = Client(address)
        self._children, self._state_dir = [], None

    def configure(self, config):
        """In one step: a companion may be reading, and it ends if it finds the file empty."""
        (new := self.folder / "board.new").write_text(config)
        new.replace(self.config)

    def start(self, config, *arguments, prefix=(), simulate=True):
        self.configure(config)
        self._state_dir = None
        if "--state-dir" not in arguments and not prefix:
            self._state_dir = tempfile.mkdtemp(prefix="state-", dir=self.folder)
            arguments += ("--state-dir", self._state_dir)
        self._fill_config_cache()
        command = ["ledctld", "--config", self.config, *["--simulate"] * simulate, *arguments]
        with self.log.open("a") as log:
            self.daemon = self.spawn(*prefix, *command, stderr=log)
        wait_until(lambda: self.daemon.poll() is not None or self.running(), 60)
        assert self.daemon.poll() is None, self.log.read_text()
        self.bus.manager("Version")  # answered once the chips have been started

    def _fill_config_cache(self):
        """Checks the config here, where pydantic is loaded already, to spare the daemon's child.

        A test of the check itself writes the file and calls Reload, or names a state folder.
        """
        if self._state_dir:
            files = {str(self.config): self.config.read_bytes()}
            inputs = cache.Inputs(files, pwm_controllers.survey(files.values()))
            cache.save(self._state_dir, inputs, loader.check_files(files))

    def reload(self, config):
        self.configure(config)
        self._fill_config_cache()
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
