"""Records of prepayments: tables of cohorts, and loan-months in each layout."""

import gzip
from collections import Counter
from pathlib import Path

import numpy as np
import pandas
import pytest

from models.parameters import InputError
from pipeline.source import UndecidedError
from pipeline.tables.performance import PerformanceFile
from pipeline.tables.record import reading
from pipeline.tables.tape import lines

TAPES = Path(__file__).parents[2] / "inputs" / "tapes"
COHORTS = "cohort,month,rate,age,loans,prepaid /a,2020-01,4.5,1,100,2 /"
LOANS = "id,month,rate,age,balance,status /"


@pytest.fixture
def read(tmp_path):
    """A slash after a space ends a line."""

    def read(content, **keys):
        path = tmp_path / f"record{len(list(tmp_path.iterdir()))}.csv"
        path.write_bytes(
            content.replace(" /", "\n").encode() if isinstance(content, str) else content
        )
        return PerformanceFile(str(path), **keys).read()

    return read


def entries(record):
    own = record.month.astype(str), (100 * record.rate).round(6), record.age
    counts = zip(record.loans.tolist(), record.prepaid.tolist(), strict=True)
    return dict(zip(zip(*(column.tolist() for column in own), strict=True), counts, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        COHORTS + "a,2020-02,4.5,2,98,0",
        gzip.compress(b"month,rate,age,loans,prepaid\n202001,0.045,1,100,2\n202002,0.045,2,98,0"),
        "Pool;Month;Rate;WALA;Loans;Payoffs /x;29.02.2020;4,5%;2;98;0 /x;31.01.2020;4,5%;1;100;2",
        f"A title /{COHORTS}a,2020-02,4.5,2,98,0 /a,2020-03,4.5,3,0,0 /Total,,,,198,2",
        COHORTS + "a,2020-02,4.5,2,98,0 /Total,,9,3,198,2",
    ],
    ids=["plain", "gzip", "semicolons", "notes", "total"],
)
def test_a_table_of_cohorts(read, content):
    expected = {("2020-01", 4.5, 1): (100, 2), ("2020-02", 4.5, 2): (98, 0)}
    assert entries(read(content).data) == expected


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("a,2020-02,4.5,2,98,99", "is more than the 98 loans alive"),
        ("a,2020-01,4.5,1,98,0", "comes twice in its cohort: see row 2"),
        ("a,2020-02,4.5,3,98,0", "does not rise by one a month from the 1 of row 2"),
        ("b,2020-02,4.5,0,98,0", "is not a whole number from 1"),
        ("a,2020-02,4.5,2,98,-1", "is negative"),
        ("a,2020-02,4.5,2,,1", "is missing"),
        ("a,2020-02,4.5,2,98,2%", "is not a count"),
        ("a,,4.5,2,98,2", "is missing"),
        ("a,2020-02,,2,98,2", "is missing"),
    ],
)
def test_a_bad_row_of_a_cohort_is_named(read, row, fault):
    with pytest.raises(InputError, match=f"row 3.*{fault}"):
        read(COHORTS + row)


@pytest.mark.parametrize("header", [COHORTS.split()[0], LOANS])
def test_a_header_alone_is_refused(read, header):
    with pytest.raises(InputError, match="has nothing under its header, in row 1"):
        read(header)


def test_a_table_of_quarters_is_refused_and_one_that_does_not_add_up_is_doubted(read):
    with pytest.raises(InputError, match="skips months, as from row 2 to row 3"):
        read(COHORTS + "a,2020-04,4.5,4,98,6")
    for rows in "a,2020-02,4.5,2,98,4 /a,2020-03,4.5,3,96,6", "a,2020-02,4.5,2,98,2.04":
        assert "do not add up" in read(COHORTS + rows).warnings[0]
    assert not read(COHORTS + "a,2020-02,4.5,2,97,4").warnings


def test_other_headers_are_given_by_key(read):
    content = "Periode,Zins,Alter,Anzahl,Getilgt /2020-01,4.5,1,100,2"
    with pytest.raises(InputError, match=r"has no column for .*performance.columns"):
        read(content)
    pairs = zip(
        ["month", "rate", "age", "loans", "prepaid"], content.split()[0].split(","), strict=True
    )
    assert entries(read(content, columns=tuple(pairs)).data) == {("2020-01", 4.5, 1): (100, 2)}


def lives():
    """For each loan and month: its id, month, rate, age, and how it left, if it did."""
    random = np.random.default_rng(0)
    for loan in range(400):
        late, rate = random.integers(6), random.choice([3.5, 4.125])
        first = np.datetime64("2018-01") + late
        for age in range(random.choice([1, 1, 4]), 25 - late):
            exit = random.choice(["", "paid", "lost"], p=[0.94, 0.05, 0.01])
            yield 900_000_000 + loan, (first + age - 1).item(), rate, age, exit
            if exit:
                break


def published(template, **cells):
    row = (TAPES / template).read_text().splitlines()[0].split("|")
    for place, cell in cells.items():
        row[int(place[1:]) - 1] = str(cell)
    return "|".join(row)


def freddie(loan, day, rate, age, exit):
    own = {"c2": f"{day:%Y%m}", "c3": 0.0 if exit else 1e5, "c5": f"{age:03}", "c6": 360 - age}
    code = {"": "", "paid": "01", "lost": "09"}[exit]
    return published("freddie_monthly.txt", c1=f"F18Q{loan}", c9=code, c11=rate, **own)


def fannie(loan, day, rate, age, exit):
    """The last row of a loan has no terms."""
    own = {"c9": rate, "c16": age, "c17": 360 - age}
    if exit:
        own = dict.fromkeys(own, "") if age not in (1, 4) else own
        own |= {"c12": "0.00", "c44": "01" if exit == "paid" else "03"}
    return published("fannie_monthly.txt", c2=loan, c3=f"{day:%m%Y}", **own)


def esma(loan, day, rate, age, exit):
    start, status = (
        np.datetime64(day, "M") - age,
        {"": "PERF", "paid": "RDMD", "lost": "DFLT"}[exit],
    )
    dates = f"{day:%Y-%m}-28,{start}-12,{start + 360}-12"
    return f"{loan},{dates},{0 if exit else 1e5},FRXX,{rate},FXRL,{status}"


def plain(loan, day, rate, age, exit):
    status = {"": "Current", "paid": "Paid off", "lost": "Foreclosed"}[exit]
    return f"{loan},{day:%b %Y},{rate}%,{age},{status}"


LAYOUTS = {
    freddie: "",
    fannie: "",
    esma: "RREL3,RREL6,RREL23,RREL24,RREL30,RREL35,RREL43,RREL42,RREL69\n",
    plain: "Loan number,Reporting month,Note rate,Loan age,Loan status\n",
}
LIVES = list(lives())
ALIVE, PAID = (
    Counter((f"{day:%Y-%m}", rate, age) for _, day, rate, age, exit in LIVES if exit in exits)
    for exits in (("", "paid", "lost"), ("paid",))
)
GATHERED = {key: (count, PAID[key]) for key, count in ALIVE.items()}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_loan_months_are_gathered_and_only_a_voluntary_payoff_is_prepaid(read, layout):
    found = read(LAYOUTS[layout] + "\n".join(layout(*life) for life in LIVES))
    assert entries(found.data) == GATHERED and not found.warnings
    assert f"{sum(life[4] == 'lost' for life in LIVES)} left in another way" in found.summary


def test_a_total_under_loan_months_is_skipped_and_named(read):
    found = read(LAYOUTS[plain] + "\n".join(plain(*life) for life in LIVES) + "\nTotal,,3.8%,12,")
    assert entries(found.data) == GATHERED
    assert f"Skipped: 1 row of notes ({len(LIVES) + 2})" in found.summary


def test_neither_the_order_of_rows_nor_the_batches_matter(read, monkeypatch):
    monkeypatch.setattr(reading, "BATCH", 500)
    monkeypatch.setattr(lines, "PIECE_BYTES", 20_000)
    order = np.random.default_rng(0).permutation(len(LIVES))
    assert entries(read("\n".join(freddie(*LIVES[at]) for at in order)).data) == GATHERED


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
def test_loan_months_with_a_flag_in_a_typed_file(tmp_path, suffix):
    table = pandas.DataFrame(LIVES, columns=["id", "month", "rate", "age", "prepaid"])
    table, path = table.assign(prepaid=table.prepaid == "paid"), tmp_path / f"record.{suffix}"
    (table.to_parquet if suffix == "parquet" else table.to_excel)(path, index=False)
    assert entries(PerformanceFile(str(path)).read().data) == GATHERED


def test_a_loan_repaid_at_maturity_and_a_floating_loan_are_not_prepaid(read):
    found = read(
        "id,month,rate,age,months_left,rate_type,balance /"
        "a,2020-01,4%,11,1,fixed,9 /a,2020-02,4%,12,0,fixed,0 /"
        "b,2020-01,4%,11,50,fixed,9 /b,2020-02,4%,12,49,fixed,0 /"
        "c,2020-01,4%,11,50,floating,9 /c,2020-02,4%,12,49,floating,0"
    )
    assert entries(found.data) == {("2020-01", 4, 11): (2, 0), ("2020-02", 4, 12): (2, 1)}
    assert "1 were repaid at maturity" in found.summary and "2 with a rate that" in found.summary
    assert "no status" in found.warnings[0]


def loans(*stories):
    """Each loan's balances and statuses, month by month."""
    rows = (
        f"n{loan},2020-{age:02},4%,{age},{cells}"
        for loan, story in enumerate(stories)
        for age, cells in enumerate(story.split(), 1)
    )
    return LOANS + " /".join(rows)


@pytest.mark.parametrize("left", ["0", "9", ""])
def test_an_unknown_way_out_is_asked_about_whatever_balance_it_shows(read, left):
    content = loans(f"9,A {left},X", f"9,A 9,B {left},Y", "9,A 9,B 9,A 9,A", "9,A 0,PIF")
    with pytest.raises(UndecidedError, match=r"end with 'X', 'Y'.*row 3") as caught:
        read(content)
    lists = [f"performance.payoff=[{own}]" for own in ("PIF,X", "PIF,Y", "PIF")]
    assert caught.value.choices == (*lists, "performance.columns=[[status,none]]")
    found = read(content, payoff=("PIF", "X"))
    assert found.data.prepaid.sum() == 2 and "1 left in another way" in found.summary
    assert not found.warnings
    warnings = " ".join(read(content, payoff=("X", "Z")).warnings)
    assert "lists 'Z', which no row has" in warnings and "omits 'PIF'" in warnings


@pytest.mark.parametrize(
    ("story", "prepaid"),
    [
        ("9,current 9,foreclosure 0,PIF", [0, 0, 0]),
        ("9,default 9,current 0,PIF", [0, 0, 1]),
        ("9,current 0,current 0,PIF", [0, 1]),
        ("9,current 0,PIF 0,archived", [0, 1]),
    ],
)
def test_a_payoff_is_judged_with_the_rows_around_it(read, story, prepaid):
    assert read(loans(story)).data.prepaid.tolist() == prepaid


@pytest.mark.parametrize(
    ("header", "cells", "counts"),
    [
        ("age,reset_date", ["1,2020-02-01", "2,", "3,"], (3, 1)),
        ("age,reset_date", ["1,2020-03-01", "2,2020-03-01", "3,"], (3, 0)),
        ("age,Original term", ["178,180", "179,180", "180,180"], (180, 0)),
        ("First payment date,Origination date", ["2019-12-01,2019-10-17"] * 3, (4, 1)),
        ("Origination date,Loan count", ["2019-10-17,1"] * 3, (5, 1)),
    ],
)
def test_the_last_age_and_whether_the_loan_left_early(read, header, cells, counts):
    rows = (f"a,2020-0{k + 1},4%,{9 * (k < 2)},{own}" for k, own in enumerate(cells))
    record = read(" /".join([f"id,month,rate,balance,{header}", *rows])).data
    assert (record.age[-1], record.prepaid.sum()) == counts


@pytest.mark.parametrize(
    ("header", "cells", "choice"),
    [
        ("Status,Prepay", ["current,N", "paid off,N"], "columns=[[status,Status]]"),
        ("Status,Plan", ["current,ARM", "paid off,ARM"], "columns=[[rate_type,Plan]]"),
        ("Zero balance code,x", [",", "PO,"], "payoff=[PO]"),
    ],
)
def test_a_column_that_may_change_the_count_is_asked_about(read, header, cells, choice):
    with pytest.raises(UndecidedError) as caught:
        read(f"id,month,rate,age,{header} /a,2020-01,4%,1,{cells[0]} /a,2020-02,4%,2,{cells[1]}")
    assert caught.value.choices[0] == f"performance.{choice}"


def test_loans_that_just_stop_being_listed_are_counted(read):
    found = read(LOANS + "a,2020-01,4%,1,9,current /a,2020-02,4%,2,9,current /b,2020-01,4%,1,9,")
    assert not found.data.prepaid.any() and "1 loan of the record just stop" in found.warnings[0]


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("a,2020-01,4%,1,9,current", "row 3: loan a has 2020-01 twice: see row 2"),
        ("a,2020-02,4%,2,0,prepaid /a,2020-03,4%,3,9,current", "row 4: loan a is alive again"),
        ("a,2020-04,4%,4,9,current", "row 3: loan a comes 3 months after row 2"),
        ("a,2020-02,4%,1,9,current", "row 3: loan a has an age that does not rise"),
        ("a,2020-02,high,2,9,current", "row 3"),
        ("b,2020-01,4%,1,9,current", "one row for each loan, as a loan tape has"),
    ],
)
def test_a_bad_row_of_a_loan_is_named(read, rows, fault):
    with pytest.raises(InputError, match=fault):
        read(f"{LOANS}a,2020-01,4%,1,9,current /{rows}")


@pytest.mark.parametrize(("until", "last"), [("2020", "2020-12"), ("2020-01", "2020-01")])
def test_the_end_of_the_fit_is_a_month_or_a_year(read, until, last):
    assert str(read(COHORTS, until=until).data.until) == last
    with pytest.raises(InputError, match="leaves no month to fit"):
        read(COHORTS, until="2019")
