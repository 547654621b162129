"""Errors of the accelerator model."""


class ConfigError(ValueError):
    """Hardware that cannot be built or cannot do the job. The message is shown to the user as it is."""


class ToolError(RuntimeError):
    """An outside program, such as Icarus Verilog, is missing or failed. The message says what to do."""


class ModelError(RuntimeError):
    """The model failed a check of its own: a fault in it or in a part, not in the input."""


class ScheduleError(ModelError):
    """The passes of a product did not cover its work exactly once."""
