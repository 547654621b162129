"""Run the benchmark groups named on the command line, or all. Exit status 1 means a missed target."""

import argparse
import importlib
import sys

GROUPS = (
    "core",
    "chip",
    "traces",
    "verilog",
    "mutants",
    "loading",
    "evolution",
    "session",
    "windows",
    "paper",
    "sweep",
    "design_space",
    "large",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    groups = parser.parse_args().groups or GROUPS
    if unknown := [group for group in groups if group not in GROUPS]:
        parser.error(f"no group {unknown[0]!r}; choose from {', '.join(GROUPS)}")
    all_met = True
    for group in groups:
        print(group)
        for figure in importlib.import_module(f"benchmarks.{group}").measure():
            limits = {"at most": figure.at_most, "at least": figure.at_least}
            target = ", ".join(f"{word} {limit:,g}" for word, limit in limits.items() if limit is not None)
            verdict = f"{'met' if figure.met else 'MISSED'} ({target})" if target else ""
            print(f"  {figure.what:<66}{figure.value:>12,.2f} {figure.unit:<6}{verdict}", flush=True)
            all_met &= figure.met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
