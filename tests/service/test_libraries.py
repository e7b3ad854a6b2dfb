"""What the daemon leaves unloaded. Each runs in a Python of its own."""

import subprocess
import sys


def printed(program):
    program = f"import sys\nfrom ledctld.process import libraries\n{program}"
    return subprocess.check_output([sys.executable, "-c", program], text=True).split()


def test_asyncio_loads_no_tls_and_others_still_can():
    assert printed(
        "libraries.import_asyncio_without_tls()\n"
        "print('asyncio' in sys.modules, '_ssl' in sys.modules)\n"
        "import ssl; print(ssl.SSLContext.__name__)"
    ) == ["True", "False", "SSLContext"]


def test_a_deferred_module_is_loaded_by_its_first_use():
    assert printed(
        "libraries.defer_import('importlib.metadata')\n"
        "import importlib.metadata as late\n"
        "print(hasattr(late, '__file__'), 'importlib.metadata._meta' in sys.modules)\n"
        "print(late.version('pydantic')[0], late.version('gpiod')[0])"
    ) == ["False", "False", "2", "2"]


def test_a_start_without_options_loads_no_argparse():
    assert printed(
        "from ledctld.service import arguments, daemon, main, run\n"
        "print(arguments.parse([]).simulate, 'argparse' in sys.modules)\n"
        "print(arguments.parse(['--simulate']).simulate)"
    ) == ["False", "False", "True"]
