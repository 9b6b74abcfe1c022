from datetime import date
from math import log

import openpyxl
import pytest

from models.parameters import InputError
from pipeline.tables.curve import CurveKeys, read_curve

CURVE = ((0.5, -0.001), (1, 0.0225), (10, 0.03))


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (path := tmp_path / "curve.csv").write_text(content, encoding="utf-8")
        return read_curve(str(path), CurveKeys(**keys))

    return read


@pytest.mark.parametrize(
    "content",
    [
        "years,rate\n0.5,-0.1\n1,2.25\n10,3\n",
        "0.5,-0.001\n1,0.0225\n10,0.03\n",
        "rate,tenor\n3%,10Y\n2.25%,12M\n-0.1%,6m\n",
        "Zinskurve\n\nLaufzeit (Monate);Zins\n6;-0,1\n12;2,25\n120;3\nQuelle: wir\n",
        'Date,"6 Mo","1 Yr","10 Yr"\n10/10/2023,-0.10,2.25,3.00\n',
        "maturity,0.5,1,10\nspot,-0.1,2.25,3\n",
        ",x,zero\n0,0.5,-0.1\n1,1,2.25\n2,10,3\n",
        "term,unit,zero\n6,MO,-0.1\n12,MO,2.25\n10,YR,3\n",
        "maturity,percent per year\n0.5,-0.1\n1,2.25\n10,3\n",
        "0.5,1,10\n-0.1%,2.25%,3%\n",
        "tenor,6M,1Y,10Y\ndiscount,1,0.98,0.74\nzero rate,-0.1,2.25,3\n",
        "tenor,years,discount factor,zero rate\n6M,0.5,1,-0.1\n1Y,1,0.98,2.25\n10Y,10,0.74,3\n",
        "Date,ZC050YR,ZC100YR,ZC1000YR\n2024-01-02,-0.001,0.0225,0.03\n2024-01-03,na,na,na\n",
        "tenor,2024-01-03,2024-01-02\n6M,-0.1,1\n1Y,2.25,1\n10Y,3,1\n",
        "tenor,last,yield change\n6M,-0.1,0.02\n1Y,2.25,0.01\n10Y,3,0.03\n",
        "tenor,yield,time\n6M,-0.1,2024-06-28\n1Y,2.25,2024-06-28\n10Y,3,2024-06-27\n",
        "From,2024-06-01,2024-06-28\ntenor,zero,forward\n6M,-0.1,1\n1Y,2.25,1\n10Y,3,1\n",
        "Zero rates derived from par swaps with annual coupons\n6M,-0.1\n1Y,2.25\n10Y,3\n",
        "tenor,rate\n6M,-0.1\n1Y,2.25\n10Y,3\nUpdated annually. Used to discount.\n",
        "Zero rates in basis points\ntenor,rate\n6M,-10\n1Y,225\n10Y,300\n",
        "Maturity in months\nDate,6,12,120\n2024-06-28,-0.1,2.25,3\n",
        "Date,zero_0_5y,zero_1y,zero_10y\n2024-06-28,-0.1,2.25,3\n",
        "10,3\n0.5,-0.1\n1,2.25\n",
        ",2023,,,2024\n,Oct,Nov,Dec,Jan\n0.5,1,1,1,-0.1\n1,1,1,1,2.25\n10,1,1,1,3\n",
        ";D.Y.6M;D.Y.6M_FLAGS;D.Y.1Y;D.Y.1Y_FLAGS;D.Y.10Y\n2024-06-28;-0,1;;2,25;;3\n",
        "Date,0.5,1,10\n20240102,1,1,1\n20240103,-0.1,2.25,3\n",
        "d,SVENPY01,SVENPY10,ZERO 6M,ZERO 1Y,ZERO 10Y\n2024-01-02,1,1,-0.1,2.25,3\n",
        "TYPE,TIME_PERIOD,DECIMALS,OBS_VALUE\nSR_10Y,2024-01-02,6,3\nSR_1Y,2024-01-02,6,2.25\n"
        "SR_6M,2024-01-02,6,-0.1\nPY_1Y,2024-01-02,6,1\nPY_10Y,2024-01-02,6,1\n",
    ],
)
def test_a_curve_as_people_save_it_gives_the_same_pairs(read, content):
    assert read(content).data == CURVE


def test_two_points_are_read_down_unless_marked(read):
    for content in ("1,2\n10,3\n", "1Y,10Y\n2,3\n", "years,1,10\nrate,2,3\n"):
        assert read(content).data == ((1, 0.02), (10, 0.03))


def test_a_preamble_with_a_figure_is_reported(read):
    reading = read("As of,2024\n1Y,2\n10Y,3\n")
    assert reading.data == ((1, 0.02), (10, 0.03))
    assert "Skipped: row 1" in reading.summary


def test_a_tenor_without_a_rate_is_reported(read):
    reading = read("tenor,rate\n1Y,2\n5Y,NA\n10Y,3\n")
    assert reading.data == ((1, 0.02), (10, 0.03))
    assert "2% at 1Y to 3% at 10Y. Skipped: row 3 (no rate)" in reading.summary


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,0.3\n5,0.35\n10,0.4\n", "Write each with a % sign"),
        ("12,2\n60,3\n360,3\n", r"row 3: '360' is no tenor.*360M"),
        ("1Y,2\n5Y,2.x\n10Y,3\n", r"row 2: '2\.x' is no rate"),
        ("1Y,2\nlong,2.5\n10Y,3\n", "'long' in row 2, which is no tenor"),
        ("tenor,rate\nn/a,2.5\n1Y,2\n", "'n/a' in row 2, which is no tenor"),
        ("1Y,2\n12M,2.5\n10Y,3\n", "two rates for 1Y, in row 1 and row 2"),
        ("tenor,EUR,USD\n1Y,2,4\n10Y,3,5\n", "2 series"),
        ("tenor,discount\n1Y,2\n10Y,3\n", "no discount factors.*curve.quotes"),
        ("Forward curve\ntenor,rate\n1Y,2\n10Y,3\n", "instantaneous.*curve.quotes=forward"),
        ("Spot swap rates\ntenor,rate\n1Y,2\n10Y,3\n", "curve.quotes=zero or curve.quotes=par"),
        ("tenor,zero (compounded monthly)\n1Y,2\n10Y,3\n", "curve.compounding"),
        ("DATE,DGS2,DGS10\n2024-01-02,2,3\n", "par quotes.*curve.compounding"),
        ("date,1Y,10Y\n01/02/2024,2,3\n02/01/2024,2,3\n", "curve.dates=dmy"),
        ("date,1Y,10Y\n2024-01-02,2,3\n2024-01-03,,3\n", "one tenor alone on 2024-01-03"),
        ("No,tenor,swap rate,change\n1,1Y,2,0.02\n2,10Y,3,0.01\n", "par quotes"),
        ("Treasury constant maturities\ntenor,rate\n1Y,2\n10Y,3\n", "par quotes"),
        ("Zero curve\nT,value\n1,0.97\n2,0.94\n", "curve.quotes=discount"),
        ("Compounding,Quarterly\ntenor,rate\n1Y,2\n10Y,3\n", "curve.compounding"),
        ("curve,tenor,rate\nEUR,1Y,2\nEUR,5Y,2\nUSD,2Y,5\nUSD,10Y,5\n", "2 series"),
        (",spot\n1,2,3,4\n3.02,3.12,3.2,3.28\n3.12,3.22,3.3,3.38\n", "2 series"),
        ("term,rate\n12,2\n24,2.5\n120,3\n", "curve.tenors=months"),
        (",EUR,USD\n0,0.0212,0.031\n1,0.0223,0.032\n2,0.0234,0.033\n", "no tenor with a rate"),
        ("tenor,rate\n1Y,2,5\n10Y,3,5\n", "decimal comma"),
        ("1Y,2\n10Y,300\n", "not from -20% to 50%"),
        ("date,rate\n2024-01-02,3\n", "no tenor with a rate"),
    ],
)
def test_a_wrong_or_ambiguous_curve_names_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_discount_factors_without_a_header_are_not_taken_for_rates(read):
    with pytest.raises(InputError, match="discount factors"):
        read("0.5,0.99\n1,0.978\n10,0.74\n")


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("term,rate\n6,-0.1\n12,2.25\n120,3\n", {"tenors": "months"}),
        ("tenor,EUR,USD\n6M,1,-0.1\n1Y,1,2.25\n10Y,1,3\n", {"series": "usd"}),
        ("d,c,6M,1Y,10Y\n2024-01-02,A,-0.1,2.25,3\n2024-01-02,B,1,1,1\n", {"series": "A"}),
        (
            "d,c,tenor,r\n2024-01-02,A,6M,-0.1\n2024-01-02,A,1Y,2.25\n2024-01-02,A,10Y,3\n"
            "2024-01-02,B,1Y,1\n2024-01-03,A,1Y,1\n",
            {"series": "A", "date": "2024-01-02"},
        ),
        ("date,6M,1Y,10Y\n01/02/2024,-0.1,2.25,3\n02/01/2024,1,1,1\n", {"dates": "dmy"}),
        ("tenor,A,tenor,B\n1Y,1,6M,-0.1\n2Y,1,1Y,2.25\n5Y,1,10Y,3\n", {"series": "B"}),
        ("Swap curve\ntenor,rate\n6M,-0.1\n1Y,2.25\n10Y,3\n", {"quotes": "zero"}),
    ],
)
def test_the_keys_settle_what_the_file_does_not(read, content, keys):
    assert read(content, **keys).data == CURVE


@pytest.mark.parametrize(
    "content",
    [
        "Compounding,Annual\ntenor,rate\nO/N,3\n10Y,3\n",
        "tenor,rate,compounding\nO/N,3,Annual\n10Y,3,Annual\n",
        "tenor,zero (annual)\nO/N,3\n10Y,3\n",
    ],
)
def test_a_stated_compounding_is_converted(read, content):
    assert [rate for _, rate in read(content).data] == pytest.approx([log(1.03)] * 2)


def test_maturities_count_from_the_curves_date(read):
    content = "maturity,zero\n2026-01-01,2\n2027-01-01,3\n"
    first, second = read(content, date="2025-01-01").data
    assert [*first, *second] == pytest.approx([1, 0.02, 2, 0.03], abs=1e-15)


def test_a_day_without_rates_names_the_nearest(read):
    with pytest.raises(InputError, match=r"curve\.date=2024-01-02"):
        read("date,1Y,10Y\n2024-01-02,2,3\n2024-01-03,,\n2024-01-04,2,3\n", date="2024-01-03")


def test_bond_yields_that_state_nothing_are_read_with_a_warning(read):
    assert read("Government bond yields\ntenor,rate\n1Y,2\n10Y,3\n").warnings
    assert not read("tenor,rate\n1Y,2\n10Y,3\n").warnings


def test_a_workbooks_series_is_its_sheet_and_its_column(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Published", date(2024, 1, 5)])
    for name, shift in (("no_VA", 0), ("with_VA", 1)):
        sheet = workbook.create_sheet(name)
        sheet.append(["years", "Euro", "Norway"])
        for years, rate in CURVE:
            sheet.append([years, 100 * rate + shift, 5])
    workbook.save(path := tmp_path / "curves.xlsx")
    assert read_curve(str(path), CurveKeys(series="no_VA Euro")).data == CURVE
    with pytest.raises(InputError, match="fits 2 of its series"):
        read_curve(str(path), CurveKeys(series="Euro"))


def test_the_mid_rate_is_taken_before_the_bid_and_the_ask(read):
    text = "Tenor,Bid,Ask,Mid\n1Y,1.9%,2.1%,2%\n10Y,2.9%,3.1%,3%\n"
    assert read(text).data == ((1, 0.02), (10, 0.03)) and '"Mid"' in read(text).summary
    assert read(text, series="Ask").data == ((1, 0.021), (10, 0.031))
    assert read(text.replace("Bid,Ask,Mid", "PX_BID,PX_ASK,PX_LAST")).data == read(text).data
    with pytest.raises(InputError, match="needs a choice"):
        read(text.replace("Mid", "Other"))
