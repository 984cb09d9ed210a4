"""The kit on TeNPy's purification of XXZ chains. Run: python docs/examples/testing/with_tenpy.py"""

from dataclasses import replace
from functools import partial

import numpy as np
from tenpy.algorithms.purification import PurificationTEBD
from tenpy.models.lattice import Chain
from tenpy.models.model import CouplingModel, NearestNeighborModel
from tenpy.networks.purification_mps import PurificationMPS
from tenpy.networks.site import SpinHalfSite

from qpf_exact.testing import CheckFailure, Scope, check_energy

CHAINS = Scope(
    family="xxz",
    form="couplings",
    dims=[2],
    geometry="chain",
    min_sites=3,
    max_sites=24,
    max_states=None,
    beta="positive",
    max_exponent=2,
    round_numbers=True,
)


def energy(model, beta, steps=8, cooling=0.5):
    """The purification is exp(−βH/2) on the state at infinite temperature, so `cooling` must be 1/2."""
    chain = Chain(model.site_count, SpinHalfSite(conserve="Sz"), bc="open", bc_MPS="finite")
    terms = CouplingModel(chain)
    for i, j, bond in model.bonds:
        terms.add_coupling_term(bond["J"] / 2, i, j, "Sp", "Sm", plus_hc=True)
        terms.add_coupling_term(bond["J"] * bond["delta"], i, j, "Sz", "Sz")
    for site, field in enumerate(model.fields):
        terms.add_onsite_term(-field["h"], site, "Sz")
    # TeNPy gives None for a bond of strength 0, and run_imaginary then fails on it.
    matrices = terms.calc_H_bond()
    zero = 0 * next(each for each in matrices if each is not None)
    bonds = NearestNeighborModel(chain, [None, *(zero if each is None else each for each in matrices[1:])])
    state = PurificationMPS.from_infiniteT(chain.mps_sites(), bc="finite", unit_cell_width=model.site_count)
    options = {"dt": beta * cooling / steps, "trunc_params": {"chi_max": 64, "svd_min": 1e-10}}
    PurificationTEBD(state, bonds, options).run_imaginary(beta * cooling)
    return np.sum(bonds.bond_energies(state))


def remembered(function):
    """Purification is slow, so two checks of one function share its answers."""
    answers = {}

    def answer(model, beta):
        if (key := repr((model.bonds, model.fields, beta))) not in answers:
            answers[key] = function(model, beta)
        return answers[key]

    return answer


def show(title, function, scope=CHAINS, **options):
    try:
        print(f"{title}: {check_energy(function, scope=scope, examples=3, **options)}")
    except CheckFailure as failure:
        print(f"{title}: fails, with the causes {failure.causes}")


if __name__ == "__main__":
    in_8_steps = remembered(energy)
    show("8 steps, to 1e-4", in_8_steps, tolerance=1e-4)
    show("8 steps, to 1e-10", in_8_steps)
    show("cooled by β, not β/2", partial(energy, cooling=1), replace(CHAINS, max_sites=3), tolerance=1e-4)
