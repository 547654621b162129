"""An error in a user's part, carried from its worker to where the sweep was started."""

import traceback
from typing import NamedTuple, Self, TypeAlias

# A file, a line and a function.
_Frame: TypeAlias = tuple[str, int | None, str]


class Crash(NamedTuple):
    """`chain` has the frames and the message of each exception that led to the error, and of the error."""

    reason: str
    chain: tuple[tuple[tuple[_Frame, ...], str], ...]

    @classmethod
    def of(cls, reason: str, error: BaseException) -> Self:
        chain = []
        link: traceback.TracebackException | None = traceback.TracebackException.from_exception(error)
        while link:
            frames = tuple((frame.filename, frame.lineno, frame.name) for frame in link.stack)
            chain.append((frames, "".join(link.format_exception_only())))
            link = link.__cause__ or (None if link.__suppress_context__ else link.__context__)
        return cls(reason, tuple(reversed(chain)))

    @property
    def place(self) -> _Frame:
        """Where it was raised. The message, and the way there, may differ from point to point."""
        return self.chain[-1][0][-1]

    def traceback(self) -> str:
        """The lines of code are read here, since the worker may have neither the file nor the notebook."""
        return "\nwhich led to:\n\n".join(
            "Traceback (most recent call last):\n"
            + "".join(traceback.format_list([traceback.FrameSummary(*frame) for frame in frames]))
            + message
            for frames, message in self.chain
        )
