import openpyxl
import pyarrow
import pytest
from pyarrow import parquet

from models.parameters import InputError
from pipeline.source import UndecidedError
from pipeline.tables.swaptions.source import SwaptionFile

QUOTES = ((0.5, 2, 0.0104), (0.5, 10, 0.0096), (5, 2, 0.0091), (5, 10, 0.0083))
MATRIX = "expiry,2Y,10Y\n6M,104,96\n5Y,91,83\n"
ROWS = "6M,2Y,104\n6M,10Y,96\n5Y,2Y,91\n5Y,10Y,83\n"


def rows(form):
    """A line for each of `QUOTES`."""
    return "".join(
        form.format(e=e, t=t, months=round(12 * e), bp=round(1e4 * v), v=v) + "\n"
        for e, t, v in QUOTES
    )


def cases(**named):
    return [pytest.param(*(c if isinstance(c, tuple) else [c]), id=n) for n, c in named.items()]


@pytest.fixture
def read(tmp_path):
    def read(content, name="quotes.csv", **keys):
        (path := tmp_path / name).write_text(content, encoding="utf-8")
        return SwaptionFile(quotes=str(path), **keys).read()

    return read


@pytest.fixture
def workbook(tmp_path):
    def write(shown="General", **sheets):
        book = openpyxl.Workbook()
        for name, content in sheets.items():
            sheet = book.create_sheet(name)
            for row in content:
                sheet.append(row)
            for row in sheet.iter_rows(min_row=2, min_col=2):
                for cell in row:
                    cell.number_format = shown
        book.save(path := tmp_path / "quotes.xlsx")
        return str(path)

    return write


@pytest.mark.parametrize(
    "content",
    cases(
        plain=MATRIX,
        bare_times="expiry,2,10\n0.5,104,96\n5,91,83\n",
        empty_corner=",2,10\n0.5,0.0104,0.0096\n5,0.0091,0.0083\n",
        zero_corner="0,2,10\n0.5,104,96\n5,91,83\n",
        no_corner="2Y,10Y\n6M,104,96\n5Y,91,83\n",
        both_in_corner="Expiry \\ tenor,2,10\n0.5,104bp,96bp\n5,0.91%,0.83%\n",
        tenor_names_the_columns="Tenor,24M,120M\n6Mo,104,96\n5Yr,91,83\n",
        two_units="Expiry (months) / tenor (years),2,10\n6,104,96\n60,91,83\n",
        unit_of_the_rows="expiry_months,2,10\n6,104,96\n60,91,83\n",
        turned="Tenor \\ expiry,6M,5Y\n2Y,104,91\n10Y,96,83\n",
        turned_by_a_title=",Option expiry\n,6M,5Y\n2Y,104,91\n10Y,96,83\n",
        names_above="Expiry,Tenor\n,2,10\n0.5,104,96\n5,91,83\n",
        index_in_corner="6 month Euribor,2,10\n0.5,104,96\n5,91,83\n",
        pivot="tenor,2,10\nexpiry,,\n0.5,104,96\n5,91,83\n",
        decimal_commas="Normal vols in %\n;2y;10y\n6m;1,04;0,96\n5y;0,91;0,83\n",
        preamble="Date,20240628\nIndex,6M\n" + MATRIX + "Source: the desk\n",
        other_columns=",expiry,ccy,2Y,10Y,remark\n0,6M,EUR,104,96,firm\n1,5Y,EUR,91,83,\n",
        remarks="source,expiry,2Y,10Y\nAverage,6M,104,96\nBroker,5Y,91,83\n",
        averages=MATRIX + "Average,97.5,89.5\n",
    ),
)
def test_a_matrix_is_read_without_a_key(read, content):
    assert read(content).data == QUOTES


@pytest.mark.parametrize(
    "content",
    cases(
        plain="expiry,tenor,volatility\n" + rows("{e},{t},{v}"),
        no_header=ROWS,
        tenor_first="Swap maturity;Option maturity;Volatilty\n" + rows("{t}y;{months}m;{bp}"),
        maturity="maturity,tenor,vol\n" + ROWS,
        pairs="swaption,vol\n" + rows("{months}Mx{t}Y,{bp}"),
        bare_pairs=rows("{e}x{t},{bp}bp"),
        row_of_units="expiry,tenor,vol\n(months),(years),(bp)\n" + rows("{months},{t},{bp}"),
        prices_first="option_price,swap_rate,expiry,tenor,vol\n" + rows("2.5,3.1,{e},{t},{bp}"),
        errors_beside="expiry,tenor,atm_vol_bp,rmse_bp,premium_bp\n" + rows("{e},{t},{bp},1,250"),
        black_beside="expiry,tenor,black_vol,normal_vol\n" + rows("{e},{t},0.3,{v}"),
        model_beside="expiry,tenor,model_vol,market_vol\n" + rows("{e},{t},90,{bp}"),
        black_rows="expiry,tenor,vol,kind\n" + rows("{e},{t},{v},Normal\n{e},{t},0.3,Black"),
        cube_down="expiry,tenor,offset,vol\n" + rows("{e},{t},-50,120\n{e},{t},0,{bp}"),
        cube_across="expiry,tenor,-50,0,50\n" + rows("{e},{t},120,{bp},125"),
        cube_named="expiry,tenor,ATM-50bp,ATM,ATM+50bp\n" + rows("{e},{t},120,{bp},125"),
        comments="# has expiry, tenor, vol, date\nexpiry,tenor,n,vol\n" + rows("{e},{t},1,{bp}"),
        remarks="source,expiry,tenor,vol\n" + rows("mean of two,{e},{t},{bp}"),
        total="expiry,tenor,vol\n" + ROWS + "Total,,374\n",
    ),
)
def test_a_table_is_read_without_a_key(read, content):
    assert read(content).data == QUOTES


@pytest.mark.parametrize("separator", cases(spaces=" ", commas=",", tabs="\t"))
def test_market_data_lines_give_the_normal_quotes_at_the_money(read, separator):
    lines = rows(
        "20240628 SWAPTION/RATE_NVOL/EUR/{months}M/{t}Y/ATM {v}\n"
        "20240628 SWAPTION/RATE_NVOL/EUR/{months}M/{t}Y/Smile/0.01 0.002\n"
        "#20240628 SWAPTION/RATE_NVOL/EUR/{months}M/{t}Y/ATM 0.02\n"
        "20240628 SWAPTION/RATE_LNVOL/EUR/{months}M/{t}Y/ATM 0.3\n"
        "20240628 SWAPTION/RATE_SLNVOL/USD/{months}M/{t}Y/ATM 0.3\n"
        "20240628 IR_SWAP/RATE/EUR/2D/6M/{t}Y 0.03"
    )
    assert read(lines.replace(" ", separator)).data == QUOTES


@pytest.mark.parametrize(
    "content",
    cases(
        title="Black volatilities\n" + MATRIX,
        footnote=MATRIX + "All shifted lognormal\n",
        column="expiry,tenor,LogNormalVol\n" + ROWS,
        kind="expiry,tenor,vol,kind\n" + rows("{e},{t},{bp},SLN"),
        kind_in_a_matrix="model,expiry,2Y,10Y\nBlack76,6M,104,96\nBlack76,5Y,91,83\n",
        signs="expiry,2Y,10Y\n6M,31%,27%\n",
        market_data="20240628 SWAPTION/RATE_LNVOL/USD/1Y/5Y/ATM 0.7\n",
    ),
)
@pytest.mark.parametrize("unit", ["auto", "bp"])
def test_lognormal_quotes_are_refused_whatever_the_unit(read, content, unit):
    with pytest.raises(InputError, match="no lognormal ones"):
        read(content, unit=unit)


@pytest.mark.parametrize(
    ("content", "choice"),
    cases(
        like_black_percent=("expiry,2Y,10Y\n1Y,34,29\n", "unit=bp"),
        like_black_decimals=("expiry,2Y,10Y\n1Y,0.34,0.29\n", "unit=percent"),
        like_black_near_zero=("expiry,1Y,5Y,10Y\n1Y,190,75,62\n", "unit=bp"),
        like_swap_rates=("expiry,2Y,10Y\n1Y,0.034,0.037\n", "unit=decimal"),
        like_daily=("Normal vols\nexpiry,2Y,10Y\n1Y,6.4,5.9\n", "unit=bp"),
        against_the_title=("Vols in %\n" + MATRIX, "unit=bp"),
        premiums=("Premiums in bp\n" + MATRIX, "unit=bp"),
        both_kinds=("Normal vols from Black quotes\n" + MATRIX, "unit=bp"),
        short_times_across=(",6M,5Y\n2Y,104,91\n10Y,96,83\n", "rows=tenor"),
        tenor_in_the_corner=("tenor,1Y,5Y\n2Y,104,91\n10Y,96,83\n", "rows=expiry"),
        expiry_above=(",Expiry\n,1Y,5Y\n2Y,104,91\n10Y,96,83\n", "rows=tenor"),
        like_strikes=("expiry,2.5,3.0,3.5\n1Y,104,91,99\n", "rows=expiry"),
        named_strikes=("Vols\nexpiry/strike,2,3,4\n1Y,104,91,99\n", "rows=expiry"),
        currencies=(
            "".join(f"20240628 SWAPTION/RATE_NVOL/{c}/1Y/5Y/ATM 0.01\n" for c in ("EUR", "GBP")),
            "sheet=GBP",
        ),
    ),
)
def test_a_doubt_names_the_key_that_settles_it(read, content, choice):
    with pytest.raises(UndecidedError) as caught:
        read(content)
    assert f"swaptions.{choice}" in caught.value.choices
    assert read(content, **dict([choice.split("=")])).data


@pytest.mark.parametrize("name", ["black_vols.csv", "cube_plus100.csv", "ATM-25.csv"])
def test_a_name_that_speaks_of_other_quotes_is_a_doubt(read, name):
    with pytest.raises(UndecidedError, match=r"swaptions\.unit=bp"):
        read(MATRIX, name=name)


@pytest.mark.parametrize(
    ("content", "cause"),
    cases(
        unknown_titles=("a,b,c\n" + ROWS, "columns named expiry"),
        history=("month,a,b\n202401,0.11,0.12\n202402,0.12,0.13\n", "columns named expiry"),
        no_figures=("expiry,tenor,premium\n" + ROWS, "no column of volatilities"),
        bid_and_ask=("expiry,tenor,bid vol,ask vol\n1,10,97,99\n", "several columns"),
        words=("expiry,tenor,vol\n1,10,about 98\n5,5,93\n", "'about 98' in row 2"),
        no_tenor=("expiry,tenor,vol\n1,,98\n5,5,93\n", "no expiry and tenor in row 2"),
        error_cell=("expiry,tenor,vol\n#REF!,10,98\n5,5,93\n", "no expiry and tenor in row 2"),
        split_figure=("expiry,tenor,vol\n1,10,98,5\n", "more figures in row 2"),
        long_row=(MATRIX + "10Y,80,79,78\n", "row 4"),
        two_matrices=(MATRIX + "Strikes\n" + MATRIX, "Keep one matrix"),
        two_days=("expiry,tenor,vol\n1,10,98\n1,10,97\n", "one day"),
        bare_months=("expiry,2Y\n3,104\n6,101\n12,99\n", "months or years"),
        off_the_money=("expiry,tenor,strike offset,vol\n1,10,50,98\n", "no quote at the money"),
        daily=("bp/day\nexpiry,2Y\n1Y,6.1bp\n", "for a day"),
    ),
)
def test_a_file_that_cannot_be_read_names_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_the_summary_counts_what_was_skipped(read):
    reading = read("expiry,tenor,strike,vol\n1,10,ATM,n/a\n5,5,ATM,93\n5,5,4%,99\n")
    assert reading.data == ((5, 5, 0.0093),)
    assert "1 empty cell" in reading.summary
    assert "away from the money: 1 row" in reading.summary


def test_a_strike_that_may_be_off_the_money_gives_a_warning(read):
    assert read("expiry,tenor,strike,vol\n1,10,4%,98\n").warnings
    assert not read("expiry,tenor,atm strike,vol\n1,10,4%,98\n").warnings


def test_a_maturity_that_may_count_from_today_gives_a_warning(read):
    assert read("expiry,maturity,vol\n1,10,98\n2,10,97\n").warnings
    assert not read("expiry,maturity,vol\n" + ROWS).warnings


def test_a_key_for_a_matrix_is_refused_with_a_table(read):
    with pytest.raises(InputError, match="would be ignored"):
        read(ROWS, rows="tenor")


def test_a_workbook_gives_its_normal_sheet_in_the_unit_shown(workbook):
    normal = [["expiry", 2, 10], ["6M", 0.0104, 0.0096], ["5Y", 0.0091, 0.0083]]
    path = workbook("0.00%", Black=[["expiry", 2], ["6M", 0.3]], Notes=[["none"]], ATM=normal)
    assert SwaptionFile(quotes=path).read().data == QUOTES


def test_a_faulty_sheet_is_not_passed_over_for_another(workbook):
    good = [["expiry", 2], ["6M", 104]]
    path = workbook(Today=[*good, ["5Z", 91]], Before=good)
    with pytest.raises(UndecidedError, match=r"swaptions\.sheet=Today"):
        SwaptionFile(quotes=path).read()
    assert SwaptionFile(quotes=path, sheet="Before").read().data == QUOTES[:1]


@pytest.mark.parametrize("index", ["expiry", "__index_level_0__"])
def test_a_parquet_matrix_may_have_its_expiries_last(tmp_path, index):
    table = pyarrow.table({"2Y": [104.0, 91.0], "10Y": [96.0, 83.0], index: ["6M", "5Y"]})
    parquet.write_table(table, path := tmp_path / "quotes.parquet")
    assert SwaptionFile(quotes=str(path)).read().data == QUOTES


def test_typed_quotes_take_times_with_or_without_a_unit():
    assert SwaptionFile(quotes=((5, 10, 0.0083), ("6M", "2Y", 0.0104))).read().data == QUOTES[::3]


@pytest.mark.parametrize("row", cases(short=[1, 10], lognormal=[1, 10, 0.3], word=["a", 1, 0.01]))
def test_a_wrong_typed_quote_is_answered_with_an_example(row):
    with pytest.raises(InputError, match="Example"):
        SwaptionFile(quotes=(tuple(row),)).read()
