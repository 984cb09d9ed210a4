"""`qpf models`."""


def command() -> None:
    """List the named Hamiltonians and their parameters."""
    from qpf_exact.formats.catalogue import models_table

    print(models_table())
