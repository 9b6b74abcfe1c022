"""What real tapes have beyond a plain list of loans: dates, floating rates, months and size."""

import gzip
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from models.parameters import InputError
from pipeline.config.arguments import value_of
from pipeline.source import UndecidedError
from pipeline.tables.book import BookFile
from pipeline.tables.numbers import read_numbers
from pipeline.tables.tape import lines, rows
from pipeline.tables.tape.column import Column
from pipeline.tables.tape.strings import may_repeat

TAPES = Path(__file__).parents[2] / "inputs" / "tapes"
START = "id,balance,rate,type"


@pytest.fixture
def read(tmp_path):
    """A slash after a space ends a line."""

    def read(content, **keys):
        path = tmp_path / "tape.csv"
        path.write_bytes(
            content.replace(" /", "\n").encode() if isinstance(content, str) else content
        )
        return BookFile(str(path), **keys).read()

    return read


def terms(reading):
    loans = reading.data
    ages = [None] * len(loans.ids) if loans.age is None else loans.age
    return list(zip(loans.ids, loans.months_left, loans.fixed_months_left, ages, strict=True))


def choices(read, content, **keys):
    """The keys that an error offers, as the command would pass them on."""
    with pytest.raises(UndecidedError) as error:
        read(content, **keys)
    pairs = (choice.removeprefix("book.").split("=", 1) for choice in error.value.choices)
    values = [(key, value_of(key, text)) for key, text in pairs]
    return [keys | {k: tuple(map(tuple, v)) if isinstance(v, list) else v} for k, v in values]


@pytest.mark.parametrize(
    "dates",
    [
        "2024-06-30,2021-04-16,2051-05-01,2029-10-01",
        "30/06/2024,16/04/2021,01/05/2051,01/10/2029",
        "6/30/24,4/16/21,5/1/51,10/1/29",
        "30-Jun-24,16-Apr-21,01-May-51,01-Oct-29",
        "202406,202104,205105,202910",
        "062024,042021,052051,102029",
        "20240630,20210416,20510501,20291001",
        "202406.0,202104.0,205105.0,202910.0",
        "45473,44302,55274,47392",
        "2024-06-30 00:00:00,2021-04-16T00:00:00,May 2051,10/2029",
    ],
)
def test_dates_in_any_spelling_give_calendar_months(read, dates):
    header = f"{START},Cut-off date,Origination date,Maturity,Fixed until"
    assert terms(read(f"{header} /A,1000,3.5,IO,{dates}")) == [("A", 323, 64, 38)]


def test_dates_that_fit_two_orders_are_asked_about(read):
    content = f"{START},Maturity date /A,1000,3.5,IO,01/05/2051"
    offered = choices(read, content, as_of="2024-06")
    assert [terms(read(content, **keys))[0][1] for keys in offered] == [323, 319]


def test_a_title_gives_the_cut_off_date(read):
    reading = read(f"Our book as of 30 June 2024 /{START},Maturity date /A,1000,3.5,IO,2051-05-01")
    assert terms(reading) == [("A", 323, 323, None)]


def test_a_later_date_moves_the_files_own_counts_and_says_so(read):
    content = f"{START},months_left,age,Reporting date /A,1000,3.5,IO,300,12,2024-06-30"
    reading = read(content, as_of="2024-12-31")
    assert terms(reading) == [("A", 294, 294, 18)] and "its balances are not" in reading.summary


@pytest.mark.parametrize(
    ("title", "fixed", "floating"),
    [
        ("Rate type", "Fixed", "Variable"),
        ("Rentetype", "vast", "variabel"),
        ("Product", "30 yr Fixed", "5/1 ARM"),
        ("Product name", "5 year fix", "Tracker"),
        ("Interest type", "F", "V"),
        ("Fixed", "Y", "N"),
        ("ARM flag", "0", "1"),
        ("Floating", "no", "yes"),
        ("INT_TYPE", "F", "V"),
        ("Fixed/ARM", "F", "A"),
        ("Fixed (Y/N)", "Y", "N"),
        ("Taux variable", "non", "oui"),
        ("Product", "FRM30", "ARM51"),
        ("Rate type", "Fixed", "Non-fixed"),
        ("ARM", "", "Y"),
    ],
)
def test_a_floating_loan_is_left_out_under_any_flag(read, title, fixed, floating):
    reading = read(f"{START},months_left,{title} /A,10,3,IO,99,{fixed} /B,20,,IO,99,{floating}")
    assert reading.data.ids == ("A",)
    assert "1 with a floating rate, 20.00 (B)" in reading.summary


def test_a_floating_loan_is_found_however_late_it_comes(read):
    body = "".join(f" /{n},10,3,IO,99," for n in range(3000))
    content = f"{START},months_left,Index{body}SOFR"
    assert [len(read(content, **keys).data.ids) for keys in choices(read, content)] == [2999, 3000]
    assert len(read(f"{START},months_left,ARM{body}Y").data.ids) == 2999


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Inkomen", ("vast", "variabel")),
        ("Rate basis", ("30/360", "30/360")),
        ("Rate type", ("Fixed", "")),
        ("Insurance renewal date", ("2099-01-01", "2099-02-01")),
        ("Review date", ("2020-01-01", "2020-02-01")),
        ("Date", ("01/02/2020", "02/01/2020")),
        ("Currency", ("EUR", "€")),
    ],
)
def test_a_column_that_changes_nothing_stops_nothing(read, title, cells):
    content = "{},months_left,{} /A,1,3,IO,99,{} /B,1,3,IO,99,{}".format(START, title, *cells)
    assert terms(read(content)) == [("A", 99, 99, None), ("B", 99, 99, None)]


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Remaining amortization (months),Maturity date", "276,2027-06-01"),
        ("Amortization (months),Remaining term (months)", "276,36"),
    ],
)
def test_a_canadian_term_is_asked_about(read, titles, cells):
    content = f"{START},{titles} /A,10,3,annuity,{cells}"
    first = choices(read, content, as_of="2024-06")[0]
    assert terms(read(content, **first)) == [("A", 276, 36, None)]


def test_esmas_layout_takes_other_names_for_what_it_lacks(read):
    content = (TAPES / "esma_by_name.csv").read_text()
    renamed = content.replace("Interest Rate Type", "Rate Type")
    assert terms(read(renamed.replace("Interest Revision Date 1", "Next Reset Date"))) == terms(
        read(content)
    )


@pytest.mark.parametrize("kind", ["annuity", "FHA"])
def test_a_loan_in_washington_is_no_weighted_average(read, kind):
    content = f"State,{START},months_left /WA,3fa85f64,1,3,{kind},99 /WA,c1d2e3aa,2,3,{kind},99"
    assert len(read(content, type="annuity").data.ids) == 2


def test_what_carries_no_option_is_counted_with_its_balance(read):
    header = f"{START},months_left,fixed_months_left"
    reading = read(f"{header} /A,1,3,IO,99,9 /B,0,3,IO,99,9 /C,4,3,IO,0,0 /D,8,3,IO,99,0")
    assert reading.data.ids == ("A",)
    assert (
        "Left out: 3 loans with a balance of 12.00: 1 with no balance left, 0.00 (B); "
        "1 whose term has ended, 4.00 (C); 1 whose fixed period has ended, 8.00 (D)."
    ) in reading.summary
    with pytest.raises(InputError, match=r"no loan that can be refinanced.*term has ended"):
        read(f"{header} /C,4,3,IO,0,0")


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Teaser ends in", "24"),
        ("Months to roll", "24"),
        ("Remaining interest term", "24"),
        ("Omzetting", "2026-06-01"),
        ("Omzetting", "20260601"),
        ("Fixed rate maturity", "2026-06-01"),
    ],
)
def test_a_column_that_may_be_a_reset_is_never_passed_over(read, title, cell):
    content = f"{START},months_left,{title} /A,10,3,IO,99,{cell}"
    offered = choices(read, content, as_of="2024-06")
    assert [terms(read(content, **keys))[0][2] for keys in offered] == [24, 99]


def test_a_reset_is_found_however_late_its_first_figure_comes(read):
    body = "".join(f" /{n},10,3,IO,99," for n in range(3000))
    with pytest.raises(InputError, match="may end the fixed period"):
        read(f"{START},months_left,Teaser ends in{body}24")


def test_a_missing_revision_date_is_warned_about(read):
    reading = read((TAPES / "esma_by_name.csv").read_text().replace("2027-11-20", "ND4-2025-01-01"))
    assert terms(reading)[0] == ("E-01", 287, 287, 74)
    assert "no reset date for 1 loan" in reading.warnings[0]


def test_a_bare_age_is_the_loans_beside_the_plain_names_with_or_without_a_type(read):
    found = read("id,balance,rate,months_left,age /A,10,3%,336,24", type="annuity")
    assert terms(found) == [("A", 336, 336, 24)]


def test_a_vague_term_beside_an_age_can_count_from_either_end(read):
    content = f"{START},Term,Loan age /A,10,3,IO,360,24"
    assert [terms(read(content, **keys))[0][1] for keys in choices(read, content)] == [360, 336]


def test_an_origination_file_is_read_as_new_loans_unless_they_look_older(read):
    content = "id,Original balance,rate,type,Original term (years) /A,10,3,IO,30"
    assert terms(read(content)) == [("A", 360, 360, 0)] and "new loans" in read(content).summary
    with pytest.raises(InputError, match="'Bal today' suggests that its loans are not new"):
        read(content.replace(" /", ",Bal today /") + ",8")


def test_a_file_without_a_header_takes_numbers_for_its_columns(read):
    content = "x,A,1000,3.5,300 /y,B,2000,4,12"
    with pytest.raises(InputError, match="each column's number"):
        read(content)
    columns = (("id", 2), ("balance", 3.0), ("rate", "4"), ("months_left", 5))
    reading = read(content, columns=columns, type="linear")
    assert terms(reading) == [("A", 300, 300, None), ("B", 12, 12, None)]


@pytest.mark.parametrize("label", ["2 loans", "Portfolio", "Total/WA", ""])
def test_a_total_is_no_loan_where_no_type_tells(read, label):
    content = f"id,balance,rate,months_left /A1,10,3,99 /A2,20,4,99 /{label},30,3.7,99"
    assert read(content, type="annuity").data.ids == ("A1", "A2")


def test_fannies_young_loan_is_alive_with_its_scheduled_balance(read):
    cells = (TAPES / "fannie_monthly.txt").read_text().splitlines()[0].split("|")

    def loan(name, age):
        own = dict(enumerate(cells, 1)) | {2: name, 12: "0.00", 16: age, 17: 360 - age}
        return "|".join(map(str, own.values()))

    loans = read(f"{loan('1', -1)}\n{loan('2', 3)}").data
    owed, monthly = 203_000, 0.04625 / 12
    for _ in range(3):
        owed = owed * (1 + monthly) - 203_000 * monthly / (1 - (1 + monthly) ** -360)
    assert loans.balance == pytest.approx([203_000, owed], abs=0.005)
    assert loans.age.tolist() == [0, 3]
    assert read(f"{loan('1', 80)}\n{loan('2', 3)}").data.ids == ("2",)
    header = "LOAN_ID,ACT_PERIOD,CURR_RATE,ORIG_UPB,CURRENT_UPB,LOAN_AGE,REM_MONTHS"
    assert read(f"{header} /2,012023,4.625,203000,0.00,3,357").data.balance == loans.balance[1]


@pytest.mark.parametrize("tail", ["Servicer B|||9||2|Y|7", "Servicer B|||9||2|Y", "N|||N|7|Y|9999"])
def test_freddies_interest_only_flag_is_found_in_every_release(read, tail):
    first = (TAPES / "freddie_origination.txt").read_text().splitlines()[0]
    reading = read(first.replace("Servicer B|||9||2|N|7", tail))
    assert reading.data.kind.tolist() == ["interest_only"]


def test_a_published_layout_with_reformatted_dates_names_that_cause(read):
    content = (TAPES / "freddie_monthly.txt").read_text().replace("|2023", "|202,3")
    with pytest.raises(InputError, match="thousands separators in its dates"):
        read(content)


def test_a_layout_that_is_asked_for_must_fit():
    with pytest.raises(InputError, match=r"book\.layout=fannie"):
        BookFile(str(TAPES / "freddie_monthly.txt"), layout="fannie").read()


def loan_months(order, count=700, pattern="2024-{:02}-28"):
    """Loan n is repaid after month 6 + n % 7."""
    cells = [(n, m) for n in range(count) for m in range(1, 7 + n % 7)]
    body = (
        f"L{n},{1000 - m},3,IO,{300 - m},{pattern.format(m)}" for n, m in sorted(cells, key=order)
    )
    return "\n".join([f"{START},months_left,Date", *body])


@pytest.mark.parametrize("order", [None, lambda c: c[::-1], lambda c: (-c[1], c[0])])
@pytest.mark.parametrize("pattern", ["2024-{:02}-28", "{}/28/2024"])
def test_loan_months_in_any_order_give_the_book_of_one_month(read, monkeypatch, order, pattern):
    monkeypatch.setattr(lines, "PIECE_BYTES", 20_000)
    monkeypatch.setattr(rows, "MAX_LOANS", 2_000)  # so the months cannot all be held
    content = loan_months(order, pattern=pattern)
    for keys, month in (({}, 12), ({"as_of": "2024-09-30"}, 9)):
        expected = [
            (f"L{n}", 300 - month, 300 - month, None) for n in range(700) if 6 + n % 7 >= month
        ]
        assert terms(read(content, **keys)) == expected


def test_a_month_that_the_file_lacks_is_refused(read):
    assert choices(read, loan_months(None, 7), as_of="2025-03") == [{"as_of": "2024-12"}]


def test_two_parts_of_a_loan_make_no_loan_months(read):
    body = " /A,1,3,IO,99,2020-01-15 /B,1,3,IO,99,2021-05-15 /A,1,3,IO,99,2022-03-15"
    with pytest.raises(InputError, match="duplicate"):
        read(f"{START},months_left,Date{body}")


def test_parquets_own_types_are_read(tmp_path):
    table = {
        "id": pa.array([Decimal(10**20)], pa.decimal128(38, 0)),
        "balance": pa.array([Decimal("1200.10")]),
        "rate": pa.array([0.035]),
        "type": pa.array(["IO"]).dictionary_encode(),
        "maturity_date": pa.array([datetime(2051, 5, 1)]),
        "as_of": pa.array([date(2024, 6, 30)]),
    }
    parquet.write_table(pa.table(table), path := tmp_path / "tape.parquet")
    reading = BookFile(str(path)).read()
    assert terms(reading) == [(str(10**20), 323, 323, None)] and reading.data.balance == 1200.1


def test_loans_with_dates_of_their_own_are_no_loan_months(read):
    content = f"{START},months_left,Report date /A,1,3,IO,99,2024-05-31 /B,1,3,IO,99,2024-06-30"
    assert read(content).data.ids == ("A", "B")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_pieces_keep_every_row_and_its_number(read, monkeypatch, encoding, end):
    """Some pieces are regular, and some have short rows, empty lines or a line break in a cell."""
    monkeypatch.setattr(lines, "PIECE_BYTES", 3_000)
    notes = {2500: f',"two{end}lines"', 2600: "", 2700: f",x{end}", 2800: ",Müller"}
    body = [f"L{n},{n + 1}.5,3.5,IO,99{notes.get(n, ',a note')}" for n in range(3000)]
    content = end.join([f"{START},months_left,note", *body])
    assert read(content.encode(encoding)).data.balance.tolist() == [n + 1.5 for n in range(3000)]
    with pytest.raises(InputError, match=r"1 bad row:\n  row 3004, column rate"):
        read(f"{content}{end}L3000,5,soon,IO,99,".encode(encoding))


def test_what_is_past_a_limit_is_refused(read, monkeypatch):
    header = f"{START},months_left"
    with pytest.raises(InputError, match=r"row 2, column id: .* longer than the 1,000 characters"):
        read(f"{header} /{'x' * 100_000},1,3,IO,99")
    with pytest.raises(InputError, match="bytes in one row"):
        read(gzip.compress(b"x" * 10_000_000))
    with pytest.raises(InputError, match="damaged"):
        read(gzip.compress(loan_months(None).encode())[:-500])
    monkeypatch.setattr(rows, "MAX_LOANS", 2)
    with pytest.raises(InputError, match="more than 2 loans"):
        read(f"{header} /A,1,3,IO,99 /B,1,3,IO,99 /C,1,3,IO,99")


FORMS = [
    "{}",
    "{:.2f}",
    "{:.3f}",
    "{:,.2f}",
    "€ {:,.0f}",
    "{:.2f}%",
    "{:.0f}bp",
    "{:.3e}",
    "({:.1f})",
]
FORMS += [" {:.1f} ", "kr. {:.0f}", "{:.0f},-", "", "n/a", "x{}", "{:.0f}", "１２{:.0f}"]
FIGURES = st.builds(str.format, st.sampled_from(FORMS), st.floats(-1e7, 1e7))


@given(st.lists(FIGURES, min_size=1, max_size=6), st.booleans(), st.sampled_from([None, ".", ","]))
def test_a_column_reads_numbers_as_the_rule_for_cells_does(cells, swapped, mark):
    cells = [cell.translate(str.maketrans(".,", ",.")) if swapped else cell for cell in cells]
    fast, slow = (
        Column(pa.array(cells)).numbers(mark),
        read_numbers([c.strip() for c in cells], mark),
    )
    assert (fast.ambiguous is None) == (slow.ambiguous is None)
    if slow.ambiguous is None:
        for name in ("values", "percent", "missing", "unreadable"):
            np.testing.assert_array_equal(getattr(fast, name), getattr(slow, name), name)


@pytest.mark.parametrize(
    "cells", [["3.5%", "", "x", "4%"], ["1.5", "2"], ["1.250", "2"], ["1,5", "2"]]
)
def test_figures_that_repeat_read_as_they_do_alone(cells):
    many, alone = Column(pa.array(cells * 20_000)).numbers(), read_numbers(cells)
    assert many.ambiguous == alone.ambiguous
    for name in ("values", "percent", "missing", "unreadable"):
        np.testing.assert_array_equal(getattr(many, name), np.tile(getattr(alone, name), 20_000))


@given(st.lists(st.text("abé0", max_size=20), min_size=1, max_size=20))
def test_hashes_find_exactly_the_repeated_ids(ids):
    assert may_repeat(pa.array(["first", *ids]).slice(1)) == (len(set(ids)) < len(ids))


def test_of_two_ids_the_one_that_repeats_in_a_month_gives_way(read):
    header = "Leningnummer,Leningdeelnummer,balance,rate,type,months_left,Peildatum"
    rows = "7,7a,1000,3%,annuity,120,2025-06-30 /{},7b,1000,3%,linear,120,{}"
    assert [*read(f"{header} /{rows.format(7, '2025-06-30')}").data.ids] == ["7a", "7b"]
    for loan, day in ((8, "2025-06-30"), (7, "2025-05-31")):
        with pytest.raises(UndecidedError, match="2 columns that fit id"):
            read(f"{header} /{rows.format(loan, day)}")
