"""The lab machine from inside: its service, and its board's faults."""

import ctypes
import glob
import json
import os
import shutil
import signal
import subprocess
from contextlib import contextmanager

from support.client import wait_until

CONFIG = "/etc/ledctld/ledctld.toml"
STATE_DIR = "/var/lib/ledctld"
DROP_IN = "/run/systemd/system/ledctld.service.d"
MODEL = os.environ.get("LAB_MODEL", "lab")
LABEL = {"lab": "pinctrl-lab", "pi4": "pinctrl-bcm2711", "pi5": "pinctrl-rp1"}[MODEL]
_DEFAULTS = {"en_line": 4, "stall_line": -1, "stall_after": 0, "stall_every": 0, "nak": 0}
_DEFAULTS |= {"always_reads": -1, "stuck_ms": 0}


def run(*command, check=True, **options):
    done = subprocess.run(command, text=True, capture_output=True, **options)
    assert not check or done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
    return done


def systemctl(*arguments, check=True):
    return run("systemctl", *arguments, "ledctld", check=check)


def unit(name, service="ledctld"):
    return run("systemctl", "show", "--value", "-p", name, service).stdout.strip()


def pid(service="ledctld"):
    return int(unit("MainPID", service))


def kill_daemon(number=signal.SIGKILL):
    """Sends the signal, and waits until systemd has started the next daemon."""
    old = pid()
    os.kill(old, number)
    wait_until(lambda: pid() not in (0, old) and unit("SubState") == "running", 30, 1)


def install(package):
    run("dpkg", "-i", "--force-confold", package)


def doctor(*statuses):
    """The texts of the findings of `ledctl doctor` that have one of these statuses."""
    findings = json.loads(run("ledctl", "--json", "doctor", check=False).stdout)
    return [finding["text"] for finding in findings if finding["status"] in statuses]


def threads(process):
    """Each thread's folder in /proc, with its name."""
    return {task: read(f"{task}/comm") for task in glob.glob(f"/proc/{process}/task/*")}


def status(folder, key):
    lines = read(f"{folder}/status").splitlines()
    return int(next(line for line in lines if line.startswith(f"{key}:")).split()[1])


def read(path):
    with open(path) as file:
        return file.read().strip()


def write(path, text):
    with open(path, "w") as file:
        file.write(str(text))


@contextmanager
def temporary_file(path, text):
    write(path, text)
    try:
        yield
    finally:
        os.remove(path)


def board(**parameters):
    for name, value in parameters.items():
        write(f"/sys/module/labboard/parameters/{name}", value)


def plug(plugged):
    write(f"/sys/bus/platform/drivers/labboard/{'bind' if plugged else 'unbind'}", "labboard")


def override(text, lasting=False):
    folder = DROP_IN.replace("/run", "/etc") if lasting else DROP_IN
    os.makedirs(folder, exist_ok=True)
    write(f"{folder}/test.conf", f"[Service]\n{text}\n")
    run("systemctl", "daemon-reload")


@contextmanager
def systemd_paused():
    """Holds the lab machine's systemd still, as a debugger would. It ignores SIGSTOP."""
    assert os.path.exists("/proc/labboard"), "this is only for the lab"
    ptrace, seize, interrupt, detach = ctypes.CDLL(None).ptrace, 0x4206, 0x4207, 17
    assert ptrace(seize, 1, None, None) == ptrace(interrupt, 1, None, None) == 0
    os.waitpid(1, 0)
    try:
        yield
    finally:
        ptrace(detach, 1, None, None)


def stop_and_clean():
    """Leaves a stopped service with no memory, and an untroubled board with no line driven."""
    board(**_DEFAULTS, persist="N")
    systemctl("stop")
    systemctl("reset-failed", check=False)
    systemctl("clean", "--what=fdstore", check=False)
    shutil.rmtree(STATE_DIR, ignore_errors=True)
    if os.path.exists(DROP_IN):
        shutil.rmtree(DROP_IN)
        run("systemctl", "daemon-reload")
    if os.path.exists("/sys/bus/platform/drivers/labboard/labboard"):
        plug(False)
    plug(True)
    run("udevadm", "settle")


class Journal:
    """What the daemon logs from now on."""

    def __init__(self):
        run("journalctl", "--sync")
        self._cursor = run("journalctl", "-n0", "--show-cursor").stdout.split("cursor: ")[1].strip()

    def lines(self, program="ledctld"):
        run("journalctl", "--sync")
        query = ("--after-cursor", self._cursor, "-t", program, "-o", "cat", "--all")
        return run("journalctl", *query).stdout.splitlines()
