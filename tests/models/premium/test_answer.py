import pytest

from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.premium.case import Engine, PremiumCase
from models.premium.outcome import answer_of
from models.premium.pricing import price
from models.results import Estimate
from models.simulation import Risk

RESULTS = {
    "premium": Estimate(0.002921, 0.000012),
    "upfront": Estimate(0.0571),
    "penalty": Estimate(0.0312, 0.00004),
    "expected_profit": Estimate(-0.0123, 0.0002),
    "refinance_probability": Estimate(0.8, 0.0013),
    "expected_shortfall": Estimate(0.094, 0.0005),
}


def cell(fees, engine="monte_carlo"):
    who = Behaviour(differential=0.003)
    return PremiumCase(
        mortgage=Mortgage(years=10), behaviour=who, fees=fees, simulation=Engine(2000, 1, engine)
    )


@pytest.mark.parametrize(
    ("fees", "first"),
    [
        (Fees(), "The lender breaks even with a premium of 29.2 bp ± 0.1 bp on the rate."),
        (
            Fees(0.0, upfront="fair"),
            "The lender breaks even with an upfront fee of 5.71% of the principal.",
        ),
        (
            Fees(0.001, "fair"),
            "The lender breaks even with a penalty of 3.120% ± 0.004% of the balance.",
        ),
        (Fees(0.001), "At these fees the lender expects to lose 1.23% ± 0.02% of the principal."),
    ],
)
def test_the_answer_opens_with_what_was_asked(fees, first):
    assert answer_of(PremiumCase(fees=fees, study=Risk(0.99)), RESULTS) == (
        f"{first} The chance that the borrower refinances is 80.0% ± 0.1%. In the worst 1% of "
        "outcomes the lender loses 9.40% ± 0.05% of the principal on average (± is one standard "
        "error)."
    )


def test_the_grid_answers_with_its_own_results_and_no_standard_error():
    outcome = price(cell(Fees(), "grid"))
    assert f"premium of {1e4 * outcome.premium.value:.1f} bp on" in outcome.answer
    assert f"refinances is {outcome.refinance_probability.value:.1%}." in outcome.answer
    assert f"loses {outcome.expected_shortfall.value:.2%} of" in outcome.answer
    assert "±" not in outcome.answer


def test_a_tail_that_is_a_profit_is_not_called_a_loss():
    answer = price(cell(Fees(0.05))).answer
    assert "expects to gain" in answer
    assert "still gains" in answer
    assert "-" not in answer


def test_no_solution_has_no_answer():
    outcome = price(cell(Fees(0.05, "fair")))
    assert outcome.no_solution
    assert outcome.answer == ""
