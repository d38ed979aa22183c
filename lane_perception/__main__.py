"""`python -m lane_perception` is the `lane-perception` command."""

import sys

from lane_perception.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
