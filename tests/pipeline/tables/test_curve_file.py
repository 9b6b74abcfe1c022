import pytest

from models.parameters import InputError
from pipeline.tables.curve import read_curve

CURVE = ((0.5, -0.001), (1, 0.0225), (10, 0.03))


@pytest.fixture
def read(tmp_path):
    def read(content):
        (path := tmp_path / "curve.csv").write_text(content, encoding="utf-8")
        return read_curve(str(path))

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
        ("tenor,discount factor\n1Y,0.98\n10Y,0.74\n", "no tenors with zero rates"),
        ("date,1Y,10Y\n2024-01-02,2,3\n2024-01-03,2,3\n", "2 rows of rates"),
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
