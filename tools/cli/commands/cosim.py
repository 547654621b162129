"""Run the Verilog DPE in lockstep with the simulation DPE, on random and directed traffic."""

import argparse
from pathlib import Path

from diamond_sim.components.config import rules
from diamond_sim.components.config.levels import SIMULATORS
from diamond_sim.tools.cli.options.verilog import add_shared_arguments, chosen_variant, chosen_widths
from diamond_sim.tools.host.errors import CHECK_FAILED, UsageError
from diamond_sim.tools.host.terminal import print_json, tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cycles", default="10000", metavar="N", help="cycles to run (default 10000)")
    parser.add_argument("--seed", default="0", metavar="N", help="seed of the traffic (default 0)")
    parser.add_argument(
        "--verilog", type=Path, metavar="DIR", help="check the module dpe of the .v and .sv files there"
    )
    parser.add_argument(
        "--simulator",
        default="icarus",
        metavar="NAME",
        help="icarus (default), which sees X, or verilator, which runs `assert property`",
    )
    parser.add_argument(
        "--loose",
        action="store_true",
        help="hold only the order and values: allow other timing, skipped zeros and flushed subnormals",
    )
    parser.add_argument(
        "--trace",
        type=Path,
        metavar="F.vcd",
        help="where the waves of a mismatch go, with F.gtkw for GTKWave (default: a temporary folder)",
    )
    add_shared_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.tools.verilog.cosimulation import Trial, cosimulate
    from diamond_sim.tools.verilog.dpe_under_test import DpeUnderTest

    # The first cycle is a reset, in which nothing is compared.
    cycles = rules.apply_rule("--cycles", options.cycles, rules.whole_number(2))
    seed = rules.apply_rule("--seed", options.seed, rules.whole_number(0))
    simulator = rules.apply_rule("--simulator", options.simulator, rules.one_of(SIMULATORS))
    if not options.verilog:
        dpe = DpeUnderTest.converted(chosen_widths(options), chosen_variant(options))
    elif options.complex or options.index_bits is not None:
        raise UsageError("--verilog takes the widths from the ports; leave out --complex and --index-bits")
    else:
        dpe = DpeUnderTest.in_folder(
            options.verilog, chosen_widths(options).number, chosen_variant(options), simulator
        )

    agreement = cosimulate(dpe, Trial(cycles, seed, simulator, options.loose), options.trace)
    for line in agreement.printed.splitlines():
        tell(f"the Verilog printed: {line}")
    if options.json:
        print_json(agreement.report)
    else:
        print(agreement)
    return 0 if agreement.ok else CHECK_FAILED
