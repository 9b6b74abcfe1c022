from benchmarks.keys import CHANGES
from pipeline.config.job import declared_keys


def test_every_key_of_premium_is_timed():
    changed = {word.partition("=")[0] for change in CHANGES for word in change.split()}
    swept = {"rates.theta", "mortgage.type", "behaviour.spread"}  # by the plain sweep itself
    assert set(declared_keys("premium", "hybrid")) - changed - swept == {"simulation.paths"}
