import sys

from ledctld.service.main import main

sys.exit(main())
