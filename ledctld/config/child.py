"""The short-lived process in which config/reader.py has a config checked.

Standard input carries the name of a function in config/loader.py and its argument, pickled.
Standard output receives the function's result or its ConfigError, also pickled.
"""

import gc
import os
import pickle
import signal
import sys

from ledctld.process import libraries
from ledctld.vocabulary.errors import ConfigError

if __name__ == "__main__":
    gc.disable()  # the process is short, and makes little garbage
    # If the service is killed meanwhile, this process ends too, and logs nothing.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    try:
        function, argument = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        sys.exit(1)
    try:
        libraries.require("pydantic")
        from ledctld.config import loader

        answer = getattr(loader, function)(argument)
    except ConfigError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)
    sys.stdout.flush()
    os._exit(0)  # skips the interpreter's clean-up, which would delay the first light
