"""Errors of the accelerator model."""


class ConfigError(ValueError):
    """Hardware that cannot be built or cannot do the job. The message is shown to the user as it is."""


class ToolError(RuntimeError):
    """An outside program, such as Icarus Verilog, is missing or failed. The message says what to do."""


class ScheduleError(RuntimeError):
    """The passes of a product did not cover its work exactly once: a fault in the model, not the input."""
