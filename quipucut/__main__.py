"""`python -m quipucut`."""

import sys

from quipucut.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
