"""Whether a user's module can stand in for a converted one."""

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.hdl.hierarchy import Port, VerilogModule
from diamond_sim.components.hdl.variant import MOST_INDEX_BITS
from diamond_sim.components.hdl.wires import Widths


def widths_of(module: VerilogModule, bundle: str, real: Number) -> Widths:
    """By the ports `i`, or else `j`, and `value` of a bundle. A value has 1 or 2 `real` parts."""
    widths, index, value = {port.name: port.width for port in module.ports}, f"{bundle}_i", f"{bundle}_value"
    if index not in widths and f"{bundle}_j" in widths:
        index = f"{bundle}_j"
    for name, allowed, rule in (
        (index, range(1, MOST_INDEX_BITS + 1), f"an index has 1 to {MOST_INDEX_BITS}"),
        (value, (real.bits, 2 * real.bits), f"a value has {real.bits}, or {2 * real.bits} if complex"),
    ):
        if name not in widths:
            raise ConfigError(f"your module {module.name} lacks the port {name}")
        if widths[name] not in allowed:
            raise ConfigError(f"{name} of your module {module.name} has {widths[name]} bits, but {rule}")
    return Widths(widths[index], real.or_complex(widths[value] > real.bits))


def is_lean(module: VerilogModule) -> bool:
    """A lean module with a memory has a port that reads ahead. Any other has no ready."""
    names = [port.name for port in module.ports]
    if module.name in ("dpe", "grid"):
        return not any(name.endswith("_ready") for name in names)
    return any(name.endswith(("_read", "read_enable")) for name in names)


def check_ports(own: VerilogModule, expected: VerilogModule) -> None:
    """It may have further outputs, and its ports may come in any order."""
    ports = {port.name: port for port in own.ports}
    for wanted in expected.ports:
        port = ports.pop(wanted.name, None)
        if port is None:
            raise ConfigError(f"your module {own.name} lacks the port {wanted.name}, {_described(wanted)}")
        if port != wanted:
            raise ConfigError(
                f"{port.name} of your module {own.name} is {_described(port)}, "
                f"but must be {_described(wanted)}"
            )
    if extra := [port.name for port in ports.values() if not port.is_output]:
        raise ConfigError(f"your module {own.name} has the input {extra[0]}, which nothing would drive")


def _described(port: Port) -> str:
    return f"an {'output' if port.is_output else 'input'} of {port.width} bit{'s' if port.width > 1 else ''}"
