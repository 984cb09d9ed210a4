"""Write the invented data of the manual's fits again: python -m tests.benchmarks.example_data"""

from pathlib import Path

import numpy as np

from tests.benchmarks.loop_algorithm import t_chi
from tests.fitting.witnesses import CURIE, dimer_chi, noisy

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
HEADER = """[Header]
TITLE,An invented measurement of ladder.cif: Monte Carlo with noise of 0.2%
INFO,25.3,SAMPLE_MASS
[Data]
Comment,Time Stamp (sec),Temperature (K),Magnetic Field (Oe),Moment (emu),M. Std. Err. (emu)
"""


def ladder():
    """Rungs of 70 K and legs of 40 K, with g = 2.14; 25.3 mg of Cu2O3 in 1000 Oe."""
    temperatures = np.r_[4:40:2, 40:100:4, 100:301:10].astype(float)
    bonds = [(k, (k + 2) % 128, 40) for k in range(128)] + [(k, k + 1, 70) for k in range(0, 128, 2)]
    chi = np.array(
        [CURIE * 2.14**2 * t_chi(bonds, 1, t, 100_000 if t > 30 else 10_000)[0] / t for t in temperatures]
    )
    moments = noisy((2 * (chi + 0.002 / temperatures) - 58e-6) * 1000 * 0.0253 / 175.09, 0.002, 3)
    rows = (
        f",{60 * k},{t:.2f},1000,{moment:.5e},{0.002 * moment:.1e}\n"
        for k, (t, moment) in enumerate(zip(temperatures, moments, strict=True))
    )
    (EXAMPLES / "ladder-mpms.dat").write_text(HEADER + "".join(rows))


def dimer():
    """J = 150 K and g = 2.1."""
    temperatures = np.r_[20:301:20].astype(float)
    products = dimer_chi(temperatures, 150, 2.1) * temperatures + 0.002 * np.random.default_rng(2).normal(
        size=15
    )
    rows = (f"{t:g},{product:.4f}\n" for t, product in zip(temperatures, products, strict=True))
    (EXAMPLES / "dimer-chiT.csv").write_text("# Invented data\nT (K),chiT (emu K/mol)\n" + "".join(rows))


if __name__ == "__main__":
    ladder()
    dimer()
