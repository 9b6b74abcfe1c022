import pytest

import pipeline
from models.parameters import InputError
from pipeline.cube.view import open_view
from pipeline.report.file import ReportFile

CASES = [
    ("rates.thta=2%", "Did you mean rates.theta?"),
    ("theta=2%", "Did you mean rates.theta?"),
    ("rates=vasicek rates.zeta=1%", "It belongs to rates=hybrid"),
    ("cluster.address=tcp://127.0.0.1:1", "It belongs to cluster=remote"),
    ("cluster=remote", "needs the scheduler's address"),
    ("+sweep=premium_gird", "Did you mean +sweep=premium_grid?"),
    ("study=premum", "Did you mean study=premium?"),
    ("rates=vasicec", "Did you mean rates=vasicek?"),
    ("cluster=locl", "Did you mean cluster=local?"),
    ("mortgage.type=anuity", "Did you mean mortgage.type=annuity?"),
    ("rates.theta=4", "Did you mean rates.theta=4%?"),
    ("behaviour.bias=25", "Did you mean behaviour.bias=25bp?"),
    ("rates.sigma=-1%", "rates.sigma=-0.01 is out of range: it takes a number from 0 to"),
    ("rates.theta=nan", "rates.theta=nan is not valid"),
    ("rates.theta=[0.01,nan]", "rates.theta=nan is not valid"),
    ("rates.theta=inf", "rates.theta=inf is not valid"),
    ("rates.theta=1e999999999", "is not valid"),
    ("rates.theta=1/0", "is not valid"),
    ("rates.theta=true", "is not valid"),
    ("rates.theta=", "is not valid"),
    ("rates.theta=null", "is not valid"),
    ("rates.theta={}", "is not valid"),
    ("rates.theta=${nowhere}", "nowhere"),
    ("rates.theta=[]", "is empty"),
    ("rates.theta=[2%,200bp]", "lists 2% more than once"),
    ("rates.theta=[2%,4%", "check its brackets"),
    ("rates.theta=2%,4%", "--multirun"),
    ("rates.theta=4%..2%/1%", "FROM..TO/STEP"),
    ("rates.theta=2%..4%", "FROM..TO/STEP"),
    ("rates.theta=0..10%/1e-10", "1,000,000,001 points"),
    ("rates.theta=0..9%/1bp rates.r0=0..9%/1bp fees.cost=0..9%/1bp", "731,432,701 cells"),
    ("fees.premium=[fair,30bp]", "Use scenarios"),
    ("rates=[hybrid,vasicek]", "--multirun rates=hybrid,vasicek"),
    ("cluster.workers=[1,2]", "must be one value"),
    ("mortgage.years=30%", "is not valid"),
    ("mortgage.years=10.3", "not a whole number of payments"),
    ("mortgage.years=[30,5] mortgage.fixed_years=10", "longer than the term"),
    ("mortgage.term_discounts=[5,1%]", "takes a table"),
    ("behaviour.lag_months=1.5", "a whole number"),
    ("simulation.paths=100", "too few for the shortfall"),
    ("rates=cir rates.r0=-1%", "from 0 to 50%"),
    ("dry_run=maybe", "true or false"),
    ("output.path=/proc/none/a.zarr", "cannot be written"),
    ("hydra.run.dir=x", "no such key"),
    ("rates.theta=0..6%/50", "longer than the range"),
    ("rates.model=cir", "give rates=cir"),
    ("output={}", "Did you mean output.path?"),
    ("mortgage=annuity mortgage.years=10", "Did you mean mortgage.type?"),
    ("+sweep=premium_grid +sweep=premium_scenarios", "given twice"),
    ("+sweep=mine", "--config-dir DIR"),
    ("output.path=s3:/cubes/a.zarr", "two slashes and a bucket"),
    ("output.path=s3:///a.zarr", "two slashes and a bucket"),
    ("cluster=remote cluster.address=127.0.0.1", "tcp://HOST:PORT"),
    ("cluster=remote cluster.address=http://127.0.0.1:1", "tcp://HOST:PORT"),
    ("--config-dir ~no_such_user", "is not a folder"),
    ("premium_grid", "KEY=VALUE"),
    ("--frobnicate", "--frobnicate"),
    ("--config-dir nowhere", "is not a folder"),
]


@pytest.mark.parametrize(("words", "message"), CASES)
def test_bad_input_is_named_and_nothing_is_written(run, folder, words, message):
    with pytest.raises(InputError) as raised:
        run(*words.split())
    assert message in str(raised.value)
    assert not list(folder.iterdir())


@pytest.mark.parametrize(
    ("text", "extra", "message"),
    [
        ("rates: vasicek", "", "override /rates: vasicek"),
        ("rates: vasicek", "rates.theta=2%", "override /rates: vasicek"),
        ("rates: [hybrid, cir]", "", "--multirun rates=hybrid,cir"),
        ("defaults: [override /rates: [hybrid, cir]]", "", "--multirun rates=hybrid,cir"),
        ("rates:\ntheta: 2%", "", "nothing under rates"),
        ("rates.theta: 1%\nrates: {theta: 2%}", "", "sets rates.theta twice"),
        ("rates.theta: ???", "", "leaves rates.theta open"),
        ("hydra: {run: {dir: x}}", "", "would be ignored"),
        ("scenario: {a: {rates.theta: 2%}}", "", "Did you mean scenarios?"),
        ("scenarios: {a: {rates.theta=2%}}", "", "not a key and its value"),
        ("rates: {thta: 2%}", "", "Did you mean rates.theta?"),
        ("rates: {theta: .nan}", "", "is not valid"),
        ("rates: {theta: [", "", "mine.yaml"),
        ("defaults: [override /rates: vasicec]", "", "Did you mean rates=vasicek?"),
        ("scenarios: {a: {rates.theta: 2}}", "", "In scenario a: rates.theta=2 is out of range"),
        ("scenarios: {a: {rates.theta: [1%, 2%]}}", "", "must be one value"),
        ("scenarios: {a: {mortgage.fixed_years: 40}}", "", "In scenario a: mortgage.fixed_years"),
        ("scenarios: {a: {output.path: x}}", "", "no such key"),
        ("scenarios: {a: {rates.theta: 2%}}", "rates.theta=3%", "overridden or swept too"),
        ("scenarios: {a: {rates.theta: 2%}}\nrates: {theta: [1%, 3%]}", "", "swept too"),
        ("scenarios: [a, b]", "", "named sets of keys"),
        ("defaults:\n  override /rates: cir", "", "must be a list"),
        ("defaults: [null]", "", "mine.yaml"),
        ("rates.r0: !!bool foo", "", "does not fit its !! tag"),
        ("rates.r0: !!set {a, b}", "", "could not determine a constructor"),
        ("rates.r0: !!float 3%", "", "mine.yaml"),
        ("rates.r0: 3%", "mortgage.term_discounts[a]=3", "Cannot read"),
        pytest.param("rates.r0: 3%", f"rates.theta={'1' * 5000}", "not valid", id="5000 digits"),
    ],
)
def test_a_bad_sweep_file_is_refused(run, sweep_file, text, extra, message):
    with pytest.raises(InputError) as raised:
        run(*sweep_file(text), *extra.split())
    assert message in str(raised.value)


@pytest.mark.parametrize("words", ["rates.theta=2%", {"rates.theta": 0.02}, iter(["a=1"]), None])
def test_a_script_gives_a_list_of_words(folder, words):
    with pytest.raises(InputError, match="not a list of overrides"):
        pipeline.run(words)


def test_an_address_is_no_client(run):
    with pytest.raises(InputError, match="not an open, blocking Dask client"):
        run(client="tcp://127.0.0.1:1")


def test_the_command_exits_2_without_a_traceback(command, folder):
    result = command("rates.theta=4")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.count("\n") == 1 and "rates.theta=4%" in result.stderr
    assert not list(folder.iterdir())


@pytest.mark.parametrize("name", [".zmetadata", ".zgroup", "status/0", "premium/0"])
def test_a_cube_with_a_cut_file_is_refused_as_damaged(run, folder, name):
    run("rates.r0=[2%,3%]", "simulation.paths=400", "output.path=a.zarr")
    file = folder / "a.zarr" / name
    file.write_bytes(file.read_bytes()[:8])
    with pytest.raises(InputError, match=r"a\.zarr is damaged"):
        ReportFile("a.zarr").write(open_view("a.zarr"))
