"""The Verilog that joins a testbench to the ports of one module."""

from diamond_sim.components.hdl.hierarchy import VerilogModule


def declare(kind: str, name: str, width: int) -> str:
    return f"{kind} [{width - 1}:0] {name};" if width > 1 else f"{kind} {name};"


def declare_ports(module: VerilogModule) -> list[str]:
    """A signal for each port, so that a testbench drives the inputs and reads the outputs."""
    return [declare("wire" if port.is_output else "reg", port.name, port.width) for port in module.ports]


def instantiate(module: VerilogModule) -> str:
    """The instance `dut`, each port joined to the signal of the same name."""
    connections = ",\n".join(f"    .{port.name}({port.name})" for port in module.ports)
    return f"{module.name} dut (\n{connections}\n);"
