"""Answers in place of the child that checks the config, if World.configure has checked that one.

Loading pydantic anew for each start and reload would be a fifth of the tests' time. Any other
config, such as one that a test writes itself, goes to the real child.
"""

import io
import os
import sys
from binascii import crc32

if "ledctld.config.child" in sys.orig_argv:
    question = sys.stdin.buffer.read()
    if os.path.exists(path := f"{os.environ['CHECKED_CONFIGS']}/{crc32(question)}"):
        with open(path, "rb") as answer:
            sys.stdout.buffer.write(answer.read())
        sys.stdout.flush()
        os._exit(0)
    sys.stdin = io.TextIOWrapper(io.BytesIO(question))
