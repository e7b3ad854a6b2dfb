"""ledctld-mqtt under its hardened unit, with a password that only root can read.

Its CA has no key usage, which the lab's Python 3.13 refuses by default.
"""

import os
import shutil

import pytest

from support import boards, machine
from support.broker import Broker, make_certificates
from support.client import wait_until

PASSWORD = "/etc/ledctld/mqtt-password"
CA = "/etc/ledctld-test-ca.pem"  # not in the folder that a later test purges


@pytest.fixture
def old_password():
    machine.write(PASSWORD, "an old one\n")
    os.chmod(PASSWORD, 0o600)
    yield
    os.remove(PASSWORD)


def test_from_the_broker_to_the_wires(lab, tmp_path, old_password):
    machine.run("mosquitto_passwd", "-b", "-c", tmp_path / "users", "me", "s3cret")
    guarded = f"{make_certificates(tmp_path)}\npassword_file {tmp_path}/users"
    shutil.copy(tmp_path / "ca", CA)
    with Broker(tmp_path, guarded) as broker:
        table = f'[mqtt]\nhost = "localhost"\nport = {broker.guarded_port}\nusername = "me"\n'
        table += f'ca_file = "{CA}"\n'
        lab.start(f'{boards.STRIP}{table}password_file = "{PASSWORD}"')
        wait_until(
            lambda: "refused the login" in machine.unit("StatusText", "ledctld-mqtt"), 20, 0.5
        )
        assert (
            "check username and password_file"
            in machine.run("ledctl", "doctor", check=False).stdout
        )
        machine.write(PASSWORD, "s3cret\n")
        lab.bus.reload()
        wait_until(lambda: broker.available("strip"))
        broker.command("strip", {"state": "ON", "brightness": 102})
        lab.wait_for_wires({"strip": 10})
        assert os.listdir("/var/lib/ledctld-mqtt") == ["name.json"]
        assert os.listdir("/run/ledctld-mqtt") == []
        assert machine.status(f"/proc/{machine.pid('ledctld-mqtt')}", "Uid") != 0
        everything = machine.run("sh", "-c", "journalctl -b --all; ps axeww").stdout
        assert "s3cret" not in everything and "Traceback" not in everything

        # The files are broken, but the daemon is still running the table.
        config = machine.read(machine.CONFIG)
        machine.write(machine.CONFIG, "[broken")
        machine.run("systemctl", "stop", "ledctld-mqtt")
        wait_until(lambda: not broker.available("strip"))
        machine.run("systemctl", "start", "ledctld-mqtt")
        wait_until(lambda: broker.available("strip"), 20, 0.5)
        machine.write(machine.CONFIG, config)

        machine.plug(False)
        wait_until(lambda: not broker.available("strip"))
        machine.plug(True)
        wait_until(lambda: broker.available("strip"))
        machine.systemctl("stop")
        wait_until(lambda: not broker.available("strip"))
        assert machine.unit("ActiveState") == "inactive"
        machine.systemctl("start")
        wait_until(lambda: broker.available("strip"))
        lab.reconfigure(boards.STRIP)
        wait_until(lambda: not broker.configs() and machine.pid("ledctld-mqtt") == 0, 10, 0.5)
