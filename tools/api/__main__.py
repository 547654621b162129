"""`python -m diamond_sim` is the `diamond-sim` command."""

import sys

from diamond_sim.tools.cli import main

if __name__ == "__main__":
    sys.exit(main())
