"""Dealing, pausing, listing and sampling the walk, and the patches that it walks on."""

import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import qpf_exact as qpf
from qpf_exact.linked.counting.dealing import Share, shares_of
from qpf_exact.linked.counting.enumerator import ClusterEnumerator
from qpf_exact.linked.counting.patch import patch_of
from qpf_exact.linked.hamiltonian.colouring import Colouring
from qpf_exact.linked.hamiltonian.normal_form import normal_form_of
from qpf_exact.linked.kernels.leading_order import BRIDGES, LEAVES, UNPRUNED
from qpf_exact.linked.request import SeriesRequest

GO = np.zeros(1, np.int64)


def complete(sites):
    return {"graph": list(nx.complete_graph(sites).edges)}


class Search:
    def __init__(self, order, rule=BRIDGES, **where):
        normal_form = normal_form_of(qpf.named_model("heisenberg", **where), order, traceless=True)
        colouring = Colouring(SeriesRequest(order), normal_form, rule, frozenset(), 64)
        self.hamiltonian, self.order = colouring.with_shared_variables(), order
        self.patch = patch_of(self.hamiltonian, order)
        self.host, (self.starts,) = self.patch[:2]

    def enumerator(self):
        return ClusterEnumerator(self.hamiltonian.type_table, self.hamiltonian.rule(self.order))

    def whole(self):
        return self.enumerator().count(self.host, Share(self.starts), GO)


@pytest.mark.parametrize(
    ("order", "where", "wanted"),
    [
        (4, complete(40), 300),
        (6, complete(14), 100),
        (14, {"lattice": "square"}, 12),
        (12, {"lattice": "triangular"}, 150),
        (6, {"lattice": "fcc"}, 7),
    ],
)
def test_shares_hold_each_cluster_once_and_about_equal_work(order, where, wanted):
    search = Search(order, **where)
    whole, shares = search.whole(), shares_of(search.starts, wanted)
    enumerators, total, steps = [search.enumerator(), search.enumerator()], Counter(), []
    for number, share in enumerate(shares):
        count = enumerators[number % 3 > 0].count(search.host, share, GO)
        total.update(count.embeddings)
        steps.append(count.steps)
    assert total == whole.embeddings
    assert 0.7 * wanted <= len(shares) <= 1.3 * wanted
    assert max(steps) < 4 * sum(steps) / len(shares) and sum(steps) < 3 * whole.steps


@pytest.mark.parametrize("order", [0, 1, 2, 3, 9])
@pytest.mark.parametrize("parts", [2, 65, 131])
def test_more_shares_than_branches_lose_nothing(order, parts):
    search = Search(order, UNPRUNED, lattice="chain")
    enumerator, total = search.enumerator(), Counter()
    for part in range(parts):
        total.update(enumerator.count(search.host, Share(search.starts, part, parts), GO).embeddings)
    assert sorted((graph.term_count, n) for graph, n in total.items()) == [(k + 1, 1) for k in range(order)]


def test_a_walk_that_paused_for_room_matches_one_that_did_not():
    search = Search(7, UNPRUNED, graph=[(a, b, 1 + (a + b) % 5) for a, b in nx.complete_graph(6).edges])
    enumerator, share = search.enumerator(), Share(search.starts, 1, 2)
    paused, again = (enumerator.count(search.host, share, GO) for _ in range(2))
    assert len(paused.embeddings) > 2048  # the first size of the catalogue
    assert paused.embeddings == again.embeddings and paused.learning_steps and not again.learning_steps


@pytest.mark.parametrize(
    ("order", "rule", "where"),
    [
        (6, BRIDGES, complete(9)),
        (9, LEAVES, {"lattice": "kagome"}),
        (10, BRIDGES, {"lattice": "square", "size": "3x50", "boundary": "open"}),
    ],
)
def test_listings_give_each_cluster_in_the_canonical_order_of_its_class(order, rule, where):
    search = Search(order, rule, **where)
    enumerator, total, seen, rows = search.enumerator(), Counter(), set(), 0
    for part in range(2):
        for listing in enumerator.listings(search.host, Share(search.starts, part, 2), GO):
            for number in np.unique(listing.classes):
                graph, members = enumerator.graphs[number], listing.classes == number
                terms, (_, ends) = listing.terms[members], graph.terms(search.hamiltonian.type_table)
                terms = terms[:, : graph.term_count]
                assert (
                    np.sort(listing.sites[members][:, ends]) == np.sort(search.host.term_sites[terms])
                ).all()
                total[graph] += listing.placements[members].sum()
                seen.update(map(frozenset, terms.tolist()))
                rows += len(terms)
    assert total == search.whole().embeddings and len(seen) == rows


def test_a_patch_knows_where_its_terms_and_sites_are_in_the_cell():
    search = Search(6, lattice="kagome")
    patch, hamiltonian = search.patch, search.hamiltonian
    assert (patch.site_in_cell[search.host.term_sites] == hamiltonian.term_sites[patch.term_in_cell]).all()
    assert patch.term_in_cell[search.starts].tolist() == list(range(6))


@pytest.mark.parametrize(("order", "where"), [(6, complete(16)), (12, {"lattice": "cubic"})])
def test_a_sample_estimates_the_whole_walk(order, where):
    search = Search(order, **where)
    whole, enumerator = search.whole(), search.enumerator()
    samples = [enumerator.sample(search.host, search.starts, width, GO) for width in range(1000, 5000, 500)]
    assert abs(math.log(np.mean([sample.steps for sample in samples]) / whole.steps)) < 0.3
    clusters = [sum(n * each.stands_for[g.term_count] for g, n in each.met.items()) for each in samples]
    assert abs(math.log(np.mean(clusters) / sum(whole.embeddings.values()))) < 0.4
    assert all(sample.met.keys() <= whole.embeddings.keys() for sample in samples)
