"""The studies take one contract and one borrower, and say why where they cannot."""

import pytest

from models.parameters import InputError
from pipeline import studies
from pipeline.config.arguments import parse
from pipeline.config.choices import sweeps
from pipeline.config.compose import compose
from pipeline.config.job import declared_keys, models_of
from pipeline.terminal.help import _study_of, help_text

SHARED = [
    key
    for name, key in declared_keys("premium", "hybrid").items()
    if name.startswith(("mortgage.", "behaviour.", "fees."))
]


@pytest.mark.parametrize("study", ["book", "backtest"])
@pytest.mark.parametrize("key", SHARED, ids=str)
def test_each_key_of_premium_is_taken_or_refused_with_a_reason(run, study, key):
    if taken := declared_keys(study, "hybrid").get(str(key)):
        assert taken.parameter is key.parameter
    else:
        assert key.group != "behaviour"
        with pytest.raises(InputError, match=r"is refused in this study: \w+ \w+"):
            run(f"study={study}", key.example)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("study=book fees.penalty=fair", "solves for no penalty"),
        ("study=book mortgage.years=[10,20]", "each loan has its own"),
        ("study=threshold mortgage.rate=null", "needs the loan's own rate"),
        ("study=valuation fees.compensation=50%", "repays in cash"),
        ("study=backtest mortgage.age_months=12", "the loan is new"),
        ("mortgage.rate=4%", "market rate plus fees.premium"),
        ("study=threshold mortgage.lockout_months=12", "no such key"),
    ],
)
def test_a_refusal_names_the_key_and_the_reason(run, words, reason):
    with pytest.raises(InputError, match=f"{words.split()[-1].partition('=')[0]}.*{reason}"):
        run(*words.split())


def test_a_key_is_declared_once_unless_its_help_names_both_meanings():
    meanings = {}
    for study in studies.STUDIES:
        for rates in models_of(studies.load(study)):
            for name, key in declared_keys(study, rates).items():
                meanings.setdefault(name, set()).add(key.parameter.meaning)
    twice = {name for name, texts in meanings.items() if len(texts) > 1}
    assert twice == {"behaviour.turnover", "rates.sigma"}  # σ has its own model's unit


@pytest.mark.parametrize(
    ("words", "key", "sentence"),
    [
        ("study=premium", "rates.r0", "mortgage rate on offer; in study=valuation"),
        ("study=valuation", "rates.r0", "Here it is the short rate"),
        ("study=book", "rates.r0", "Here it is the 30-year mortgage rate"),
        ("study=backtest", "rates.r0", "no effect"),
        ("study=book rates=hull_white", "rates.curve", "expected path of the mortgage rate"),
        ("study=valuation rates=hull_white", "rates.curve", "Here it is the market's discount"),
        ("study=equilibrium", "behaviour.turnover", "In study=endogenous the same key is"),
        ("study=endogenous", "behaviour.turnover", "in other studies the key is that share"),
    ],
)
def test_help_says_which_meaning_a_study_gives_a_key(words, key, sentence):
    lines = help_text(parse([*words.split(), "--help"])).partition(f"\n{key}=")[2]
    assert sentence in " ".join(lines.partition("It takes")[0].split())


def test_help_lists_each_sweep_under_the_study_that_it_composes_to():
    for name, file in sweeps().items():
        assert _study_of(name, file, None) == compose(parse([f"+sweep={name}"])).study
