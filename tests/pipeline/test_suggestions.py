"""What the error for a mistyped key suggests must work in that study."""

import re

import pytest

from models.parameters import InputError
from pipeline import studies
from pipeline.config.arguments import parse
from pipeline.config.job import declared_keys, models_of
from pipeline.config.request import check
from pipeline.config.unknown import unknown_key, usable_models

RUNNING = {"study", "rates", "cluster", "+sweep", "scenarios"}


def error_of(words):
    with pytest.raises(InputError) as refusal:
        check(parse(words.split()))
    return str(refusal.value)


@pytest.mark.parametrize("study", studies.STUDIES)
def test_no_key_is_suggested_that_the_study_refuses_or_ignores(study):
    """Each key of any study is tried as it is, and without its last letter."""
    everywhere = {
        key
        for name in studies.STUDIES
        for model in models_of(studies.load(name))
        for key in declared_keys(name, model)
    }
    own, adapter = next(iter(usable_models(study))), studies.load(study)
    known = [*declared_keys(study, own)]
    suggested = set()
    for name in sorted({*everywhere, *(key[:-1] for key in everywhere)} - {*known}):
        text = str(unknown_key(name, 1, known, study, own, "local"))
        suggested.update(re.findall(r"Did you mean (\S+)\?", text))
        if "would be ignored" in text or "belongs to" in text:
            assert {*re.findall(r"rates=(\w+)", text)} <= {*usable_models(study)}, text
    usable = {*known} - {*adapter.unread}
    assert {key for key in usable if key[:-1] not in known} <= suggested <= usable | RUNNING


@pytest.mark.parametrize(
    ("words", "said", "unsaid"),
    [
        ("study=calibration rates.sigm=1%", "no such key", "rates.sigma"),
        ("study=backtest rates.r=1%", "no such key", "rates.r0"),
        ("study=endogenous rates.zeta=1%", "no such key", "hybrid"),
        ("study=endogenous rates=vasicec", "it takes cir, cir2", "vasicek"),
        ("study=threshold curve.date=2024", "no such key", "hull_white"),
        ("study=threshold swaptions.quotes=a.csv", "no such key", "implied"),
        ("study=equilibrium performance.path=a.csv", "no such key", "borrowers"),
        ("study=equilibrium borowers=fit", "no such key", "+borrowers"),
        ("book.path=a.csv", "no such key", "output.path"),
        ("behaviour.xyz=1", "no such key", "Did you mean"),
        ("borowers=fit", "Did you mean +borrowers?", "Example"),
        ("rates.curve=a.csv", "It belongs to rates=hull_white", "Example"),
        ("swaptions.quotes=a.csv", "rates=hull_white rates.sigma=implied", "no such key"),
        ("study=flexible history.path=a.csv", "rates.sigma=fit", "rates.r0"),
        ("study=equilibrium history.path=a.csv", "rates=vasicek rates.sigma=fit", "hybrid"),
        ("exprot a.zarr", "Did you mean the command reficube export?", "Example"),
        ("portfolio", "Did you mean study=portfolio?", "Example"),
    ],
)
def test_a_hint_is_one_that_works(words, said, unsaid):
    text = error_of(words)
    assert said in text and unsaid not in text
