import csv
import hashlib

import numpy as np
import openpyxl
import pytest

from models.parameters import InputError
from pipeline.tables.book import BookFile

HEADER = "id,balance,rate,type,months_left,fixed_months_left\n"
ROWS = (
    "007,250000,3.5,annuity,300,120\n1001,1200.5,4.125,interest_only,360,\n9,80000,2,linear,90,6\n"
)
LOANS = [
    ("007", 250000, 0.035, "annuity", 300, 120),
    ("1001", 1200.5, 0.04125, "interest_only", 360, 360),
    ("9", 80000, 0.02, "linear", 90, 6),
]
GERMAN = (
    "Darlehensnummer;Restschuld (€);Sollzins in %;Tilgungsart;Restlaufzeit in Jahren;"
    "Zinsbindung (Monate)\n007;250.000,00 €;3,5;Annuitätendarlehen;25;120\n"
    "1001;1.200,50 €;4,125;endfällig;30;-\n9;80.000,00 €;2;Tilgungsdarlehen;7,5;6\n"
)


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        path = tmp_path / "book.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return BookFile(str(path), **keys).read()

    return read


def rows(reading):
    *columns, _, _ = vars(reading.data).values()  # the age and the month are optional
    return list(zip(*columns, strict=True))


def test_the_example_is_read_as_the_csv_module_reads_it(request):
    path = request.config.rootpath / "conf/examples/synthetic_book.csv"
    plain, reading = list(csv.reader(path.read_text().splitlines()))[2:], BookFile().read()
    assert list(reading.data.ids) == [row[0] for row in plain]
    assert reading.data.balance.tolist() == [float(row[1]) for row in plain]
    assert reading.data.rate == pytest.approx([float(row[2][:-1]) / 100 for row in plain])
    assert reading.checksum == hashlib.sha256(path.read_bytes()).hexdigest()
    assert "200 loans" in reading.summary and "synthetic" in reading.summary


@pytest.mark.parametrize(
    "content",
    [
        HEADER + ROWS,
        (HEADER + ROWS).upper().encode("utf-16"),
        HEADER + ROWS.replace(",\n", "\n"),
        HEADER + ",EUR,%,,months,months\n" + ROWS,
        GERMAN.encode("cp1252"),
        "Leningnummer;Saldo;Rente;Aflosvorm;Resterende looptijd;Rentevaste periode\n"
        "007;€ 250.000,-;3,5%;Annuïteit;300;120\n1001;1200,5;4,125%;Aflossingsvrij;360;\n"
        "9;80.000;2%;Lineair;90;6\n",
        "N° de prêt\tCapital restant dû\tTaux d'intérêt\tType de prêt\tDurée restante\tDurée fixe\n"
        "007\t250 000\t0,035\tAmortissable\t25 ans\t10 ans\n"
        "1001\t1 200,5\t0,04125\tIn fine\t30 ans\n"
        "9\t80 000\t0,02\tLinéaire\t7 ans 6 mois\t6 mois\n",
        "LoanID,Amount,Current Balance,Interest Rate,Product,RemainingTermMonths,Months to reset\n"
        '007,1,"$250,000",3.5%,Repayment,300,120\n1001,1,"$1,200.50",4.125%,IO,360,NA\n'
        '9,1,"$80,000",200bp,Straight-line,90,6\n',
        "Acct #,Loan Amount,Outstanding Loan Balance (CAD),Gross Rate,Loan Type,Basis,Loan Term,"
        "Payments left,Months until rate reset,Fixed\n"
        "007,1,CHF 250'000.--,3.5,Purchase,Principal & Interest,360,300,120,Y\n"
        "1001,1,1200.5,4.125,Purchase,Bullet repayment,360,360,,Y\n"
        "9,1,80000,2,Remortgage,Serial,360,90,6,Y\n",
        "Loan,Current,Interest,Repayment,Remaining,Fixed\nID,Amount,Rate,Type,Months,Months\n"
        + ROWS,
        HEADER.replace("\n", ",years_left,Gross rate\n") + ROWS,
    ],
    ids=str.split(
        "clean upper ragged units german dutch french english phrases two_rows own_names"
    ),
)
def test_a_book_as_people_save_it_gives_the_clean_loans(read, content):
    assert rows(read(content)) == LOANS


@pytest.mark.parametrize(
    "total",
    [
        "Total,331200.5,3.2",
        ",331200.5",
        "Totaal:,,,annuity",
        "Book total,331200.5,3.2,,250",
        "Weighted average,,3.2,,250",
        "3 loans,331200.5",
    ],
)
def test_what_is_no_loan_is_skipped_and_reported(read, total):
    reading = read(f"Our book\nAs of,2024\n{HEADER}\n{ROWS}{HEADER}{total}\nSource: us, 2024\n")
    assert rows(reading) == LOANS
    assert "3 loans with a balance of 331,200.50" in reading.summary
    assert (
        "rows 1, 2 (above the header); row 8 (the header again); row 9 (totals); row 10 (notes); "
        "1 empty line"
    ) in reading.summary


def test_a_workbook_keeps_ids_as_text_and_finds_the_sheet(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Read me first"])
    sheet = workbook.create_sheet("Loans")
    sheet.append(HEADER.strip().split(","))
    for loan in LOANS:
        sheet.append([loan[0] if loan[0] == "007" else float(loan[0]), *loan[1:]])
        sheet.cell(sheet.max_row, 3).number_format = "0.00%"
    workbook.save(path := tmp_path / "book.xlsx")
    assert rows(BookFile(str(path)).read()) == LOANS
    workbook.copy_worksheet(sheet)
    workbook.save(path)
    with pytest.raises(InputError, match="loans on the sheets Loans, Loans Copy"):
        BookFile(str(path)).read()


def test_every_bad_row_is_listed_at_once(read):
    bad = {
        "007,1,3,linear,12": "id: '007' is a duplicate of the id in row 2",
        "10,-5,3,linear,12": "balance: '-5' is negative",
        "11,5,3,balloon,12": "type: 'balloon' is not a known type",
        "12,5,3,linear,12,13": "fixed_months_left: '13' is beyond the loan's term",
        "13,5,three,linear,12": "rate: 'three' is not a rate",
        "14,,3,linear,12": "balance: is missing",
        "15,5,350,linear,12": "rate: '350' is not from -20% to 50%",
        "16,5,0.035,linear,12": "rate: '0.035' looks like a decimal",
        "17,5,3,linear,12.5": "months_left: '12.5' is not a whole number",
        "18,5,3,linear,12,soon": "fixed_months_left: 'soon' is not a term",
        ",5,3,linear,12": "id: is missing",
        "19,5,3,linear,1201": "months_left: '1201' is more than 100 years",
        "20,5,3": "months_left: is missing",
        "23,5,3,linear,2050-01-31": "months_left: '2050-01-31' is a date",
        "21": "type: is missing",
    }
    with pytest.raises(InputError, match="has 15 bad rows") as error:
        read(HEADER + ROWS + "\n".join(bad))
    for number, fault in enumerate(bad.values(), 5):
        assert f"row {number}, column {fault}" in str(error.value)


def test_a_long_list_of_faults_is_capped_and_counted(read):
    with pytest.raises(InputError, match=r"(?s)500 bad rows.*row 201,.*and 300 more faults"):
        read(HEADER + "".join(f"{i},-1,3,linear,12\n" for i in range(500)))


def test_an_unquoted_thousands_separator_is_not_read_as_a_small_balance(read):
    with pytest.raises(InputError, match="row 2 has more cells than the header"):
        read("id,type,months_left,rate,balance\nA,linear,300,3.5,250,000\n")


@pytest.mark.parametrize(
    ("header", "row", "message", "keys", "loan"),
    [
        ("balance;term", "5;25", "years_left,term", {"columns": (("years_left", "term"),)}, 300),
        ("balance;term", "5;25", "months_left,term", {"columns": (("months_left", "Term"),)}, 25),
        ("balance;saldo;term", "1;5;99", "2 columns", {"columns": (("balance", "saldo"),)}, 99),
        ("open;term", "5;99", "no column for balance", {"columns": (("balance", "open"),)}, 99),
        ("balance;term", "5.000;99", "book.decimal=point", {"decimal": "point"}, 99),
        (
            "balance;term;Loan age",
            "5;99;12",
            "from the loan's start",
            {"columns": (("months_left", "term"),)},
            99,
        ),
        (
            "balance;term;Fixed until",
            "5;99;2030-01-01",
            "book.as_of",
            {"columns": (("fixed_months_left", "term"),)},
            99,
        ),
    ],
)
def test_an_ambiguous_file_names_the_key_that_decides(read, header, row, message, keys, loan):
    content = f"id;rate;type;{header}\nA;3;IO;{row}\n"
    with pytest.raises(InputError, match=message):
        read(content)
    assert rows(read(content, **keys)) == [("A", 5, 0.03, "interest_only", loan, loan)]


def test_the_unit_of_small_rates_is_asked_for(read):
    content = HEADER + "A,5,0.3,linear,12\n"
    with pytest.raises(InputError, match=r"book\.unit=percent"):
        read(content)
    assert read(content, unit="percent").data.rate.tolist() == [0.003]
    assert read(content, unit="decimal").data.rate.tolist() == [0.3]


def test_the_rates_settle_the_mark_of_the_balances(read):
    content = "id;balance;rate;type;months\nA;250.000;3,125;IO;12\n"
    assert rows(read(content)) == [("A", 250000, 0.03125, "interest_only", 12, 12)]


def test_three_decimals_in_every_balance_are_asked_about(read):
    content = "id;balance;rate;type;months\nA;250.000;3.125;IO;12\n"
    with pytest.raises(InputError, match=r"book\.decimal=comma"):
        read(content)
    assert rows(read(content, decimal="comma")) == [("A", 250000, 0.03125, "interest_only", 12, 12)]


@pytest.mark.parametrize(("first", "second"), [("€5,", "$5,"), ("5,EUR", "5,JPY")])
def test_two_currencies_are_not_added_up(read, first, second):
    content = f"id,rate,type,months,balance,Currency\nA,3,IO,12,{first}\nB,3,IO,12,{second}\n"
    with pytest.raises(InputError, match="a book for each currency"):
        read(content)
    assert read(content, columns=(("balance", "balance"),)).data.balance.tolist() == [5, 5]


def test_a_header_in_years_is_never_read_as_months(read):
    content = "id,balance,rate,type,Years to go\nA,5,3,IO,25\n"
    reading = read(content, columns=(("months_left", "Years to go"),))
    assert reading.data.months_left.tolist() == [300]
    assert "months_left from 'Years to go' (years" in reading.summary


@pytest.mark.parametrize(
    "columns",
    [(("saldo", "x"),), (("rate",),), (("years_left", "a"), ("months_left", "b")), (("id", "x"),)],
)
def test_wrong_columns_are_refused(read, columns):
    with pytest.raises(InputError, match=r"book\.columns"):
        read(HEADER + ROWS, columns=columns)


@pytest.mark.parametrize("seed", range(10))
def test_a_random_book_survives_any_order_of_columns_and_either_mark(read, seed):
    rng = np.random.default_rng(seed)
    loans = [
        (f"{i:04}", rng.integers(1, 10**9) / 100, rng.integers(-50, 900) / 1e4, "linear", 360, i)
        for i in range(1, 31)
    ]
    table = [HEADER.strip().split(",")]
    table += [[i, f"{b:,.2f}", f"{100 * r:.2f}", *map(str, rest)] for i, b, r, *rest in loans]
    order = rng.permutation(6)
    content = "\n".join(";".join(row[j] for j in order) for row in table)
    content = content.translate(str.maketrans(".,", ",." if seed % 2 else ".,"))
    assert rows(read(content, unit="percent")) == loans  # a bare 0.02 among these is queried


@pytest.mark.parametrize(
    ("title", "cells", "keys", "ages"),
    [
        ("age", ("0", "59", ""), {}, [0, 59, None]),
        ("Loan Age", ("0", "59", "n/a"), {}, [0, 59, None]),
        ("Seasoning (years)", ("0", "2.5", "3 months"), {}, [0, 30, 3]),
        ("Age in months", ("-1", "2.5", "2020-01-31"), {}, [None, None, None]),
        ("Alter", ("1", "2", "1201"), {"columns": (("age", "Alter"),)}, [1, 2, None]),
    ],
)
def test_an_age_is_read_or_counted_as_unknown(read, title, cells, keys, ages):
    lines = zip((HEADER + ROWS).splitlines(), (title, *cells), strict=True)
    reading = read("\n".join(map(",".join, lines)), **keys)
    assert rows(reading) == LOANS
    np.testing.assert_array_equal(reading.data.age, np.array(ages, float))
    unknown = ages.count(None)
    assert (f"unknown in {unknown} row" in reading.summary) == bool(unknown)


@pytest.mark.parametrize("title", ["Age", "Age (years)", "Borrower age", "Loan age,Seasoning"])
def test_a_column_that_may_be_another_age_is_not_used(read, title):
    lines = zip((HEADER + ROWS).splitlines(), (title, "41", "52", "38"), strict=True)
    reading = read("\n".join(map(",".join, lines)))
    assert reading.data.age is None
    assert f"Not used: '{title.split(',')[0]}'" in reading.summary


@pytest.mark.parametrize(
    "header",
    [
        ",,,,Remaining,Current\nLoan number,Balance,Interest rate,Repayment type,Term,Seasoning",
        "Loan number,Balance,Rate,Type,Remaining term,Age\n,EUR,%,,months,months",
    ],
)
def test_an_age_does_not_disturb_a_header_of_two_rows(read, header):
    reading = read(f"{header}\nA,100000,4.5%,annuity,300,4")
    assert rows(reading) == [("A", 100000, 0.045, "annuity", 300, 300)]
    assert reading.data.age.tolist() == [4]
