import sys

from ledctld.cli.main import main

sys.exit(main())
