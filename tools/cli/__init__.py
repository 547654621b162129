"""The `diamond-sim` command. argparse lives only here."""

from diamond_sim.tools.cli.entry import main

__all__ = ["main"]
