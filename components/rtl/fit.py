"""Whether a user's module can stand in for a converted one."""

from diamond_sim.components.errors import ConfigError
from diamond_sim.components.hdl.hierarchy import Port, VerilogModule
from diamond_sim.components.hdl.wires import Widths

_INDEX_BITS = range(1, 31)


def widths_of(module: VerilogModule, bundle: str = "product") -> Widths:
    """By the ports `i` and `value` of one of its bundles."""
    widths, index, value = {port.name: port.width for port in module.ports}, f"{bundle}_i", f"{bundle}_value"
    for name, allowed, rule in (
        (index, _INDEX_BITS, "an index has 1 to 30"),
        (value, (32, 64), "a value has 32, or 64 if complex"),
    ):
        if name not in widths:
            raise ConfigError(f"your module {module.name} lacks the port {name}")
        if widths[name] not in allowed:
            raise ConfigError(f"{name} of your module {module.name} has {widths[name]} bits, but {rule}")
    return Widths(widths[index], widths[value] == 64)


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
    return f"an {'output' if port.is_output else 'input'} of {port.width} bit{'s' * (port.width > 1)}"
