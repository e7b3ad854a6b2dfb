"""The private names of dbus-next that the daemon relies on. Check each before an update."""

import ast
import io
import subprocess
import sys
from pathlib import Path

import dbus_next
from dbus_next._private.unmarshaller import Unmarshaller
from dbus_next.signature import SignatureTree

from support.daemon import REPOSITORY

PRIVATE = {"dbus_next._private.unmarshaller", "_marshall", "_cache"}


def private_names(path):
    """Yields each private module that it imports, and each private attribute of another object."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and "._" in node.module:
            yield node.module
        elif isinstance(node, ast.ClassDef):
            assert "MessageBus" not in map(ast.unparse, node.bases)
        elif isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            is_ours = ast.unparse(node.value) == "self" or node.attr in (
                "__init__",
                "_replace",
                "_asdict",
            )
            if not is_ours:
                yield node.attr


def test_only_connection_py_uses_private_names_and_only_these():
    files = Path(REPOSITORY, "ledctld/bus").glob("*.py")
    used = {path.name: names for path in files if (names := set(private_names(path)))}
    assert used == {"connection.py": PRIVATE}


def test_each_does_what_we_use_it_for():
    message = dbus_next.Message(
        "a.b", "/c", "d.e", "F", signature="(sq)", body=[["g", 7]], serial=1
    )
    assert Unmarshaller(io.BytesIO(message._marshall())).unmarshall().body == [["g", 7]]
    assert "(sq)" in SignatureTree._cache


def test_the_daemon_loads_no_more_of_it_than_it_uses_and_the_rest_still_imports():
    program = """import sys, ledctld.service.daemon
assert not {"gi", "xml", "dbus_next.aio"} & set(sys.modules)
from dbus_next.introspection import Node"""
    subprocess.run([sys.executable, "-c", program], check=True)
