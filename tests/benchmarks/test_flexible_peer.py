import numpy as np

from benchmarks.flexible import numpy_pass
from models.flexible.case import FlexibleCase, FlexibleLoan, Patience, RefinancingFee
from models.flexible.lattice_policy import optimise
from models.rates.lattice import Lattice


def test_the_numpy_peer_finds_the_same_costs_and_every_decision():
    dear = FlexibleCase(fees=RefinancingFee(0.01), study=Patience(0.03))
    whole = FlexibleCase(Lattice(0.01, -0.01, 0.021), FlexibleLoan("annuity", 4))  # lanes and spans
    for case in FlexibleCase(), dear, whole:
        (costs, decisions), policy = numpy_pass(case), optimise(case)
        np.testing.assert_allclose(policy.costs, costs, rtol=0, atol=1e-10)  # 180 ties at most
        assert np.array_equal(np.arange(case.rates.count) >= policy.cutoffs[..., None], decisions)
