from my_code import my_log_z

from qpf_exact.testing import Scope, check_log_z


def test_log_z():
    check_log_z(my_log_z, scope=Scope(family="heisenberg", dims=[2], form="couplings"))
