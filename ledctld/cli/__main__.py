"""Runs ledctl as `python -m ledctld.cli`."""

import sys

from ledctld.cli.main import main

sys.exit(main())
