"""The errors that the library raises on purpose."""


class QpfError(Exception):
    """Base of every error that qpf-exact raises about its input."""


class InputError(QpfError, ValueError):
    """The input is malformed. The message names the cause and the place."""


class NotCertifiableError(QpfError):
    """The input is valid, but no bound that we can prove covers it."""


class LimitError(QpfError):
    """The input is valid, but the job is past a limit of size or time."""


class TimeLimitError(LimitError):
    """The job is estimated to take longer than allowed; `order_in_reach` would not."""

    def __init__(self, message: str, estimated_seconds: float, order_in_reach: int) -> None:
        super().__init__(message, estimated_seconds, order_in_reach)
        self.estimated_seconds = estimated_seconds
        self.order_in_reach = order_in_reach

    def __str__(self) -> str:
        return str(self.args[0])


class QpfWarning(UserWarning):
    """The input has a meaning that its author may not expect."""
