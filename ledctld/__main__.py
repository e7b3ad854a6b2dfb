"""Runs the daemon as `python -m ledctld`."""

import sys

from ledctld.service.main import main

sys.exit(main())
