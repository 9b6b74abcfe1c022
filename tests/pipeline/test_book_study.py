import pytest


def test_a_book_of_one_new_loan_agrees_with_the_premium_study(run, folder):
    (folder / "one.csv").write_text(
        "id,balance,rate,type,months_left\nA,100000,3%,interest_only,360\n"
    )
    book = run("study=book", "book.path=one.csv", "cluster=serial", "output.path=book.zarr")
    loan = run(
        "fees.premium=0", "behaviour.differential=60bp", "cluster=serial", "output.path=loan.zarr"
    )
    # The paths are the same, in single precision: a few may cross in another month.
    for own, theirs in [
        (book.book_expected_loss, -1e5 * loan.expected_profit),
        (book.book_expected_shortfall, 1e5 * loan.expected_shortfall),
        (book.book_expected_shortfall_stderr, 1e5 * loan.expected_shortfall_stderr),
        (book.refinance_probability, loan.refinance_probability),
    ]:
        assert own.item() == pytest.approx(theirs.item(), rel=1e-4)
    # An independent reference value.
    assert book.premium.item() == pytest.approx(54.53e-4, abs=4 * book.premium_stderr.item())


def test_lower_rates_cost_the_example_book_more(run):
    cube = run("+sweep=book_stress", "simulation.paths=1000", "cluster=serial")
    assert (cube.book_expected_loss.diff("rates_r0") < 0).all()
    gap = cube.shortfall_contribution.sum("loan") / cube.book_expected_shortfall - 1
    assert abs(gap).max() < 1e-12


def test_a_book_of_one_loan_agrees_under_turnover_attention_and_a_lockout(run, folder):
    (folder / "one.csv").write_text("id,balance,rate,type,months_left,age\nA,1,3%,annuity,360,0\n")
    keys = "behaviour.turnover=6%", "behaviour.attention=[0.1,1]", "mortgage.lockout_months=[0,60]"
    book = run("study=book", "book.path=one.csv", *keys)
    same = "mortgage.type=annuity", "behaviour.differential=60bp", "simulation.engine=grid"
    loan = run(*same, *keys, "fees.premium=0")
    for own, theirs in [
        ("book_expected_loss", -loan.expected_profit),
        ("book_expected_shortfall", loan.expected_shortfall),
        ("refinance_probability", loan.refinance_probability),
    ]:
        assert (abs(book[own] - theirs) < 4 * book[f"{own}_stderr"]).all()
    for key in ("behaviour_attention", "mortgage_lockout_months"):  # and the keys matter
        assert (abs(book.book_expected_loss.diff(key)) > 10 * book.book_expected_loss_stderr).all()
