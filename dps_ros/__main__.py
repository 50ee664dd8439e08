"""`python -m dps_ros` is the `dps` command."""

import sys

from dps_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
