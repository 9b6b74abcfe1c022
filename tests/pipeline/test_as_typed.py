"""What people type and save reaches the job as they meant it, or is refused at once."""

import json
import shutil

import pytest

from models.parameters import InputError
from pipeline.config.arguments import parse
from pipeline.config.multirun import jobs_of
from pipeline.config.request import check
from pipeline.installation import ROOT


def request(*words):
    return check(parse(words))


def scenarios(words):
    return request(*words).job.axes[0].labels


@pytest.mark.parametrize(
    ("line", "override"),
    [
        ("mortgage.lockout_months: 024", "mortgage.lockout_months=24"),
        ("mortgage.lockout_months: [012, 08, 036]", "mortgage.lockout_months=[12,8,36]"),
        ("mortgage.term_discounts: [[010, 0.010]]", "mortgage.term_discounts=[[10,1%]]"),
        ("simulation: {paths: 1e5, seed: 0x10}", "simulation.seed=16"),
        ("simulation.paths: 20_000", "simulation.paths=20000"),
        ("rates.r0: 5e-3", "rates.r0=0.5%"),
    ],
)
def test_a_number_in_a_file_is_the_number_that_it_looks(sweep_file, line, override):
    assert request(*sweep_file(line)).job == request(override).job


def test_text_that_looks_like_a_number_stays_as_written(sweep_file):
    words = sweep_file("scenarios: {024: {}, 20: {}, 1.1: {}, 1.10: {}, no: {}, 2008-09-15: {}}")
    assert scenarios(words) == ("024", "20", "1.1", "1.10", "no", "2008-09-15")
    assert request(*sweep_file("output.path: 007")).path == "007"
    words = sweep_file("defaults: [override /cluster: slurm]\ncluster.walltime: 12:00:00")
    assert request(*words).cluster.walltime == "12:00:00"
    with pytest.raises(InputError, match=r"mortgage\.lockout_months=1:30 is not valid"):
        request(*sweep_file("mortgage.lockout_months: 1:30"))


@pytest.mark.parametrize(
    "text",
    [
        "scenarios:\n  2008: {rates.r0: 1%}\n  2008: {rates.theta: 2%}",
        "scenarios:\n  2008: {rates.r0: 1%}\n  '2008': {rates.theta: 2%}",
        "scenarios.2008: {rates.r0: 1%}\nscenarios: {2008: {rates.theta: 2%}}",
    ],
)
def test_a_scenario_named_twice_is_refused(sweep_file, text):
    with pytest.raises(InputError, match=r"2008 (a second time|twice)"):
        request(*sweep_file(text))


def test_so_it_is_in_a_file_built_on_and_on_the_command_line(sweep_file):
    sweep_file("scenarios: {1: {}, 1: {}}", name="base")
    with pytest.raises(InputError, match=r"base\.yaml: line 2 gives 1 a second time"):
        request(*sweep_file("defaults: [base]"))
    for text in ('{"a": {}, "b": {}, "a": {}}', "{a:{rates.r0:1%},b:{},a:{}}"):
        with pytest.raises(InputError, match="scenarios gives a twice"):
            request(f"scenarios={text}")
    assert scenarios(["scenarios={a:{rates.r0:1%},b:{rates.r0:2%}}"]) == ("a", "b")


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_sweep_file_in_any_encoding_that_windows_saves(sweep_file, folder, encoding):
    words = sweep_file("defaults: [base]")
    text = "# @package _global_\r\n# Zinssätze\r\nscenarios:\r\n  Höhe – 5 €: {rates.r0: 5%}\r\n"
    for name in ("base", "own"):
        (folder / f"my conf/sweep/{name}.yaml").write_bytes(text.encode(encoding))
    assert scenarios(words) == scenarios([*words[:2], "+sweep=own"]) == ("Höhe – 5 €",)


def test_a_file_that_includes_itself_is_refused(sweep_file):
    sweep_file("defaults: [mine]", name="other")
    for name, base in (("mine", "other"), ("premium_grid", "premium_grid")):
        with pytest.raises(InputError, match=rf"{name}\.yaml includes itself"):
            request(*sweep_file(f"defaults: [{base}]", name=name))


def test_aliases_work_and_cannot_explode(sweep_file):
    shared = "scenarios:\n  a: &a {rates.r0: 1%, rates.theta: 2%}\n  b: {<<: *a, rates.r0: 5%}"
    (axis,) = request(*sweep_file(shared)).job.axes
    assert axis.columns == {"rates.r0": (0.01, 0.05), "rates.theta": (0.02, 0.02)}
    lists = [f"k{n + 1}: &k{n + 1} [{', '.join([f'*k{n}'] * 9)}]" for n in range(12)]
    merges = [f"k{n + 1}: &k{n + 1} {{<<: [*k{n}, *k{n}]}}" for n in range(40)]
    for text, cause in {
        "\n".join(["k0: &k0 [1]", *lists]): "its aliases make",
        "\n".join(["k0: &k0 {a: 1}", *merges]): "its aliases make",
        "rates.r0: &a [*a]": "an alias of itself",
        "rates.r0: " + "[" * 2000 + "]" * 2000: "too deep",
    }.items():
        with pytest.raises(InputError, match=cause):
            request(*sweep_file(text))


@pytest.mark.parametrize(
    "word",
    [
        "'mortgage.type=[linear,annuity]'",
        "mortgage.type='[linear,annuity]'",
        "'mortgage.term_discounts=[[0,1%],[5,0]]'",
        "mortgage.term_discounts='[[0,1%],[5,0]]'",
        "rates.theta='0%..2%/1%'",
        "scenarios='{a:{rates.r0:1%}}'",
        "'+sweep=premium_grid'",
    ],
)
def test_the_single_quotes_that_cmd_leaves_are_dropped(word):
    assert request(word).job == request(word.replace("'", "")).job


def test_a_word_that_cmd_cut_in_two_gets_a_hint():
    with pytest.raises(InputError, match="needs double quotes"):
        request("'output.path=my", "cube.zarr'")


@pytest.mark.parametrize(
    "path", [r"C:\temp\new", r"C:\Users\bob\a.zarr", r"\\server\temp", "C:\\new\\", "[old] a.zarr"]
)
def test_a_path_is_kept_with_or_without_quotes(sweep_file, path):
    for text in (path, f'"{path}"', f"'{path}'", json.dumps(path)):
        assert request(f"output.path={text}").path == path
    assert request(*sweep_file(f"output.path: '{path}'")).path == path


@pytest.mark.parametrize("path", [r"C:\temp\new", r"C:\Loans\tape", r"C:\Users\bob", r"C:\data"])
def test_a_windows_path_in_yamls_double_quotes_is_refused(sweep_file, path):
    with pytest.raises(InputError, match="takes single quotes"):
        request(*sweep_file(f'output: {{path: "{path}"}}'))
    assert request(*sweep_file(f"output.path: {json.dumps(path)}")).path == path


@pytest.mark.parametrize("name", ["${x}.csv", "${rates.zeta}.csv", "${a b.csv", "${x}/a.csv"])
def test_a_file_named_like_a_reference_is_that_file(folder, sweep_file, name):
    (folder / name).parent.mkdir(exist_ok=True)
    shutil.copy(ROOT / "conf/examples/synthetic_history.csv", name)
    for words in ([f"history.path={name}"], sweep_file(f"history.path: '{name}'")):
        job = request("study=calibration", *words).job
        assert job.fixed["history.path"] == name and job.checksums


def test_any_other_reference_is_expanded_or_explained(folder):
    assert request("output.path=${mortgage.type}.zarr").path == "interest_only.zarr"
    assert request(r"output.path=\${x}.zarr").path == "${x}.zarr"
    with pytest.raises(InputError, match="unless a file of that name is there"):
        request("output.path=${x}.zarr")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("my tape.csv,your tape.csv", ["my tape.csv", "your tape.csv"]),
        (r"C:\temp\a.csv,s3://b/c", [r"C:\temp\a.csv", "s3://b/c"]),
        ("~/Zinssätze (1).csv, bob's.csv", ["~/Zinssätze (1).csv", "bob's.csv"]),
        ("'a,b',[1,2],{a:1,b:2}", ["'a,b'", "[1,2]", "{a:1,b:2}"]),
        ("024,1.10", ["024", "1.10"]),
        ("choice(a b,12:00:00)", ["a b", "12:00:00"]),
        ("range(0.1,0.4,0.1)", ["0.1", "0.2", "0.3"]),
        ("range(0.03,0,-0.01)", ["0.03", "0.02", "0.01"]),
        ("range(1,4)", ["1", "2", "3"]),
        ("sort(3,1,2)", ["1", "2", "3"]),
    ],
)
def test_multirun_hands_on_each_value_as_typed(text, values):
    assert [job.overrides["key"] for job in jobs_of(parse(["-m", f"key={text}"]))] == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("range(3,1)", "lists no values"),
        ("range(0,1,0)", "lists no values"),
        ("interval(0,1)", "lists no values"),
        ("glob(*)", "lists no values"),
        ("range(0,1e12)", "more than 1,000 jobs"),
    ],
)
def test_multirun_refuses_no_jobs_and_too_many(text, cause):
    with pytest.raises(InputError, match=cause):
        jobs_of(parse(["-m", f"rates.r0={text}"]))
