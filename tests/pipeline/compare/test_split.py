"""Each part is held against runs of the study itself, or against the old cube's risk figures."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from pipeline.compare.comparison import compare

EXAMPLES = Path(__file__).parents[3] / "conf" / "examples"
PARTS = ["book", "curve", "offer", "volatility", "behaviour", "spread"]
LOAN = "study=portfolio", "mortgage.years=10", "study.spread=150bp"
MONTH = "study=portfolio", "book.path=tape.csv", "rates.curve=swaps.csv", "curve.compounding=annual"
MONTH += "history.path=offers.csv", "swaptions.quotes=vols.csv", "rates.sigma=implied"
MONTH += ("mortgage.years=10",)
NOVEMBER = "book.as_of=2024-11-30", "curve.date=2024-11", "mortgage.offer=3.9%"
DECEMBER = "book.as_of=2024-12-31", "curve.date=2024-12", "mortgage.offer=3.64%"
DECEMBER += ("behaviour.psa=140",)


def write_tape(name="tape.csv", months_on=0, scale=1.0):
    rows = [
        f"L{n},{scale * (2e5 + 1e4 * n - 900 * months_on)},{2.5 + n / 2}%,annuity,"
        f"{60 + 10 * n - months_on},{5 + 7 * n + months_on}"
        for n in range(months_on, 6 + months_on)
    ]
    Path(name).write_text("\n".join(["id,balance,rate,type,months_left,age", *rows, ""]))


@pytest.fixture
def market(folder):
    for name, example in ("swaps", "curve"), ("offers", "history"), ("vols", "swaptions"):
        shutil.copy(EXAMPLES / f"synthetic_{example}.csv", f"{name}.csv")


@pytest.fixture
def months(market, make):
    """Two months' ends. December's tape takes the place of November's, of which a copy is kept."""
    write_tape()
    old = make("outputs/old", *MONTH, *NOVEMBER)
    Path("tape.csv").rename("kept.csv")
    write_tape(months_on=1)
    return old, make("outputs/new", *MONTH, *DECEMBER)


def of_months():
    return compare("outputs/old.zarr", "outputs/new.zarr")


def test_one_input_puts_the_whole_change_in_its_part(make):
    inputs = {
        "mortgage.age_months=12": "book",
        "mortgage.index_years=5": "offer",
        "rates.kappa=0.1": "volatility",
        "behaviour.attention=10%": "behaviour",
    }
    words, old = [*LOAN], make(0, *LOAN)
    for number, (word, part) in enumerate(inputs.items()):
        words.append(word)
        new = make(number + 1, *words)
        parts = compare(f"{number}.zarr", f"{number + 1}.zarr").attribution.change
        change, old = (new.value - old.value).item(), new
        assert abs(change) > 1e-5 and [*parts.index] == PARTS
        assert parts[part] == pytest.approx(change, rel=1e-12) and not parts.drop(part).any()


def test_a_parallel_move_that_the_offer_follows_is_all_curve_and_agrees_with_duration(make):
    old = make("old", *LOAN, "study.shift=1bp")
    make("new", *LOAN, "study.shift=1bp", "rates.curve=[[30,4.01%]]", "mortgage.offer=6.01%")
    parts = compare("old.zarr", "new.zarr").attribution.change
    # Duration holds today's decision still, which a loan with no payment made does not have.
    expected = old.value * (-old.duration * 1e-4 + old.convexity * 1e-8 / 2)
    assert parts["curve"] == pytest.approx(expected.item(), rel=1e-5)
    assert parts.drop("curve").abs().max() < 1e-12


def test_volatility_agrees_with_vega_and_a_solved_spread_takes_it_back(make):
    at_par = LOAN[:2]
    old, _ = make("old", *at_par), make("new", *at_par, "rates.sigma=1.01%")
    parts = compare("old.zarr", "new.zarr").attribution.change
    assert parts["volatility"] == pytest.approx(old.vega.item(), rel=1e-4)
    assert parts["spread"] == pytest.approx(-parts["volatility"], rel=1e-6)


def test_a_doubled_book_is_all_book(market, make):
    write_tape()
    write_tape("twice.csv", scale=2)
    old = make("old", *MONTH, *NOVEMBER)
    make("new", *MONTH, *NOVEMBER, "book.path=twice.csv")
    parts = compare("old.zarr", "new.zarr").attribution.change
    assert parts["book"] == pytest.approx(old.value.item(), rel=1e-10)
    assert parts.drop("book").abs().max() < 1e-6


def test_a_months_parts_are_the_steps_between_runs_and_sum_to_its_change(months, make):
    old, new = months
    curves = make("curves", "study=market", *MONTH[2:4], "curve.date=[2024-11,2024-12]")
    rise = curves.zero_rate.sel(month=120).diff("curve_date").item()
    book = {
        "curve.date": "2024-11",
        "mortgage.offer": 0.039,
        "rates.sigma": old.fitted_sigma.item(),
    }
    curve = book | {"curve.date": "2024-12", "mortgage.offer": 0.039 + rise}
    offer = curve | {"mortgage.offer": 0.0364}
    volatility = offer | {"rates.sigma": new.fitted_sigma.item()}
    steps = book, curve, offer, volatility, volatility | {"behaviour.psa": 140}
    scenarios = f"scenarios={json.dumps(dict(zip(PARTS, steps, strict=False)))}"
    between = make("steps", *MONTH[:5], DECEMBER[0], f"study.spread={old.oas.item()!r}", scenarios)
    expected = np.diff([old.value, *between.value, new.value]).tolist()

    Path("vols.csv").unlink()  # the cubes hold what was implied
    found = of_months()
    assert found.attribution.change.tolist() == pytest.approx(expected, abs=1e-4)
    assert found.attribution.change.abs().min() > 0.1
    assert found.attribution.change.sum() == pytest.approx((new - old).value.item(), rel=1e-14)
    assert found.notes == (
        "Only labels that both cubes have are compared: month keeps 110, drops 0 and adds 9; "
        "coupon keeps 5, drops 1 and adds 1; loan keeps 5, drops 1 and adds 1.",
    )
    assert found.inputs.new["rates.sigma"].startswith(
        f"implied ({new.fitted_sigma.item():.4%}"[:-2]
    )
    assert found.attribution.meaning["spread"].endswith(f"→ {1e4 * new.oas.item():.1f} bp")
    assert "2024-11-29" in found.inputs.old["rates.curve"]
    assert found.inputs.remark["rates.curve"] == "the same file"
    assert new.checksums["book"][:8] in found.inputs.new["book.path"]
    assert max(map(len, str(found).splitlines())) <= 100


def test_what_is_missing_is_named_and_the_rest_is_still_given(
    months, monkeypatch, tmp_path_factory
):
    whole, here = of_months().attribution.change, Path.cwd()
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))
    afar = compare(f"{here}/outputs/old.zarr", f"{here}/outputs/new.zarr")
    assert afar.attribution.change.equals(whole)
    monkeypatch.chdir(here)

    Path("kept.csv").unlink()
    found = of_months()
    assert found.attribution.change.tolist() == pytest.approx(whole.tolist(), abs=1e-4)
    assert "old cube's book.path=tape.csv" in found.notes[0] and "has changed" in found.notes[0]

    Path("offers.csv").unlink()
    found = of_months()
    assert found.attribution is None and found.results.change["value"] == pytest.approx(whole.sum())
    assert "not split" in found.notes[0] and "history.path=offers.csv" in found.notes[0]
    assert "was not found" in found.notes[0]


def test_without_the_old_curve_the_steps_that_need_it_are_one_part(market, make):
    write_tape()
    make("outputs/old", *MONTH, *NOVEMBER)
    Path("swaps.csv").rename("outputs/november.csv")
    Path("swaps.csv").write_text(Path("outputs/november.csv").read_text().replace("1.935", "1.9"))
    make("outputs/new", *MONTH, *DECEMBER)
    whole = of_months().attribution.change
    Path("outputs/november.csv").unlink()
    found = of_months()
    parts = found.attribution.change
    assert [*parts.index] == ["book + curve + offer", *PARTS[3:]]
    assert parts.tolist() == pytest.approx([whole[:3].sum(), *whole[3:]], abs=1e-4)
    assert "rates.curve=swaps.csv" in found.notes[0] and "cannot be told apart" in found.notes[0]


def test_a_value_that_is_not_reproduced_is_a_part_of_its_own(make):
    old = make("old", *LOAN)
    new = make("new", *LOAN, "behaviour.psa=100")
    old.assign(value=old.value.copy(data=old.value + 0.01)).to_zarr("other.zarr", zarr_format=2)
    found = compare("other.zarr", "new.zarr")
    assert found.attribution.change["unexplained"] == pytest.approx(-0.01)
    assert found.attribution.change["behaviour"] == pytest.approx((new - old).value.item())
    assert "The old cube holds a value of" in found.notes[0]


def test_a_sweep_is_split_in_its_lead_cell_and_an_unsolved_one_not_at_all(make):
    priced = *LOAN[:2], "mortgage.price=98%"
    old = make("old", *LOAN, "behaviour.psa=[50,300]", "rates.sigma=[0.5%,1%]")
    new = make("new", *priced, "behaviour.psa=[300,50]")
    make("unsolved", *LOAN[:2], "mortgage.price=490%", "behaviour.psa=50")
    found = compare("old.zarr", "new.zarr")
    change = new.value.sel(behaviour_psa=50) - old.value.sel(behaviour_psa=50, rates_sigma=0.01)
    assert found.attribution.change["spread"] == pytest.approx(change.item(), rel=1e-12)
    found = compare("old.zarr", "unsolved.zarr")
    assert found.attribution is None and "The new cube has no value" in found.notes[0]
    assert "Of the cells compared, the new cube has 1 with no solution." in found.notes
