import numpy as np

from benchmarks.flexible import numpy_pass
from models.flexible.case import FlexibleCase, Patience, RefinancingFee
from models.flexible.lattice_policy import optimise


def test_the_numpy_peer_finds_the_same_costs_and_every_decision():
    for case in FlexibleCase(), FlexibleCase(fees=RefinancingFee(0.01), study=Patience(0.03)):
        (costs, decisions), policy = numpy_pass(case), optimise(case)
        np.testing.assert_allclose(policy.costs, costs, rtol=0, atol=1e-10)  # 180 ties at most
        assert np.array_equal(np.arange(81) >= policy.cutoffs[..., None], decisions)
