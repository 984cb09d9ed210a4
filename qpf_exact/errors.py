"""The errors that the library raises on purpose."""


class QpfError(Exception):
    """The base of every error that qpf-exact raises on purpose, so that one `except` catches them all.

    Example:
        >>> import qpf_exact as qpf
        >>> try:
        ...     qpf.named_model("no such model", lattice="chain")
        ... except qpf.QpfError as error:
        ...     print(type(error).__name__)
        InputError
    """


class InputError(QpfError, ValueError):
    """The input is malformed. The message names the cause and the place, and the command exits with 2.

    Example:
        >>> import qpf_exact as qpf
        >>> qpf.ursell(0, [])
        Traceback (most recent call last):
        qpf_exact.errors.InputError: the Ursell function needs a graph with at least one vertex
    """


class NotCertifiableError(QpfError):
    """The input is valid, but no bound that we can prove covers it. The command exits with 3.

    Example:
        >>> import qpf_exact as qpf
        >>> chain = qpf.named_model("ising", lattice="chain")
        >>> try:
        ...     qpf.certify(chain, beta=10j, order=2)
        ... except qpf.NotCertifiableError:
        ...     print("no proof reaches this β")
        no proof reaches this β
    """


class LimitError(QpfError):
    """The input is valid, but the job is past a limit of size or time. The command exits with 3.

    Example:
        >>> import qpf_exact as qpf
        >>> qpf.ursell(21, [])
        Traceback (most recent call last):
        qpf_exact.errors.LimitError: the Ursell function takes up to 3^n steps, so n is at most 20
    """


class TimeLimitError(LimitError):
    """The job would take longer than `max_seconds` allows.

    Attributes:
        estimated_seconds: How long the job was expected to take.
        order_in_reach: An order that is expected to fit within the limit; 0 if none is known.

    Example:
        >>> import qpf_exact as qpf
        >>> square = qpf.named_model("heisenberg", lattice="square")
        >>> try:
        ...     qpf.series(square, 30, route="paper", max_seconds=60)
        ... except qpf.TimeLimitError as error:
        ...     print(error.estimated_seconds > 60, error.order_in_reach < 30)
        True True
    """

    def __init__(self, message: str, estimated_seconds: float, order_in_reach: int) -> None:
        super().__init__(message, estimated_seconds, order_in_reach)
        self.estimated_seconds = estimated_seconds
        self.order_in_reach = order_in_reach

    def __str__(self) -> str:
        return str(self.args[0])


class WorkerError(QpfError):
    """An executor or a Dask cluster has failed, or its workers have other code. Cached work is kept.

    Example:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> import qpf_exact as qpf
        >>> (closed := ThreadPoolExecutor()).shutdown()
        >>> try:
        ...     qpf.series(qpf.named_model("heisenberg", lattice="chain"), 4, executor=closed)
        ... except qpf.WorkerError as error:
        ...     print(str(error)[:26])
        the executor takes no work
    """


class CheckError(QpfError):
    """`series(..., check=True)` has found a wrong count, weight or coefficient. The command exits with 1.

    Example:
        >>> import qpf_exact as qpf
        >>> try:
        ...     checked = qpf.series(qpf.named_model("heisenberg", lattice="chain"), 4, check=True)
        ... except qpf.CheckError as error:
        ...     print(error)
        ... else:
        ...     print(len(checked.checks), "checks")
        3 checks
    """


class QpfWarning(UserWarning):
    """The input has a meaning that its author may not expect.

    Example:
        On a ring of two sites, two bonds join the same pair.

        >>> import warnings
        >>> import qpf_exact as qpf
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     ring = qpf.named_model("ising", lattice="chain", size=2, boundary="periodic")
        >>> caught[0].category.__name__
        'QpfWarning'
    """
