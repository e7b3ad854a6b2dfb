"""The process that checks the config, when the service that started it has been killed."""

import os
import pickle
import subprocess
import sys

import pytest

REQUEST = pickle.dumps(("check_files", {"a.toml": b""}))


@pytest.mark.parametrize("sent_bytes", [0, 20, len(REQUEST)])
def test_it_ends_without_a_traceback(sent_bytes):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "ledctld.config.child"]
    with open(writer, "wb") as nobody:
        done = subprocess.run(
            command, input=REQUEST[:sent_bytes], stdout=nobody, stderr=subprocess.PIPE
        )
    assert done.returncode and done.stderr == b""
