"""Work that would not finish is refused, and work under way can be stopped."""

import threading

import networkx as nx
import pytest

import qpf_exact as qpf

SQUARE = qpf.named_model("heisenberg", lattice="square")


@pytest.mark.parametrize(
    ("model", "order", "options"),
    [
        (SQUARE, 30, {}),
        (SQUARE, 1500, {}),
        (SQUARE, 12, {"route": "paper"}),
        (qpf.named_model("heisenberg", lattice="chain"), 80, {}),
        (qpf.named_model("heisenberg", lattice="cubic", size="90x90x90", boundary="periodic"), 200, {}),
        (qpf.named_model("heisenberg", graph=list(nx.complete_graph(40).edges)), 16, {}),
        (qpf.named_model("heisenberg", graph=[(k, (k + 1) % 500, k + 1) for k in range(500)]), 60, {}),
    ],
)
def test_a_hopeless_job_gets_an_estimate(model, order, options):
    with pytest.raises(qpf.TimeLimitError, match=f"order {order} would take .* is in reach") as refusal:
        qpf.series(model, order, **options)
    assert refusal.value.estimated_seconds > 7200 and 3 <= refusal.value.order_in_reach < min(order, 50)


def test_the_order_in_reach_is_accepted_and_the_limit_can_be_lifted():
    with pytest.raises(qpf.TimeLimitError) as refusal:
        qpf.series(SQUARE, 12, max_seconds=0.01)
    assert qpf.series(SQUARE, refusal.value.order_in_reach, max_seconds=0.01).order >= 4
    assert qpf.series(SQUARE, 12, max_seconds=None).order == 12


def test_the_whole_route_states_its_limits():
    with pytest.raises(qpf.InputError, match="needs a finite system"):
        qpf.series(SQUARE, 4, route="whole")
    with pytest.raises(qpf.LimitError, match="cannot hold"):
        qpf.series(qpf.named_model("heisenberg", lattice="chain", size=40, boundary="open"), 4, route="whole")


@pytest.mark.parametrize(
    ("model", "order", "stage"),
    [
        (SQUARE, 24, "counting clusters"),
        (qpf.named_model("heisenberg", lattice="chain", size=20, boundary="open"), 60, "taking traces"),
    ],
)
def test_an_interrupt_stops_the_kernels(model, order, stage):
    def interrupt(name, fraction):
        if name == stage:
            raise KeyboardInterrupt

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        qpf.series(model, order, max_seconds=None, progress=interrupt)
    for thread in set(threading.enumerate()) - before:
        thread.join(120)
        assert not thread.is_alive()
