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
