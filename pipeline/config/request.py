"""A composed config becomes a checked request: the job, and where and how to run it."""

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from models.parameters import Group, InputError, Key, keys_of
from pipeline import studies
from pipeline.config.arguments import Arguments
from pipeline.config.choices import is_shipped_sweep
from pipeline.config.compose import Config, compose
from pipeline.config.curve_date import on_books_date
from pipeline.config.inputs import CURVE, files_for
from pipeline.config.job import Axis, Job, declared_keys, dim_of, solvable
from pipeline.config.lead import lead_positions
from pipeline.config.settings import CLUSTERS, Cluster, Mode, Output
from pipeline.config.sweep_file import flat
from pipeline.config.unknown import unknown_key
from pipeline.config.values import Swept, read
from pipeline.tables.curve_keys import CurveKeys

G = TypeVar("G", bound=Group)
LEAD = "output.lead"


@dataclass(frozen=True)
class Request:
    job: Job
    cluster: Cluster
    cluster_chosen: bool
    path: str
    overwrite: bool
    report: bool
    dry_run: bool
    extend: bool = False


def check(arguments: Arguments) -> Request:
    """Raise `InputError` for a key or a value that is wrong in itself."""
    config = compose(arguments)
    job, given = _job(config, arguments.overrides)
    cluster = _settings(CLUSTERS[config.cluster or "local"], given)
    output, mode = _settings(Output, given), _settings(Mode, given)
    if output.lead:
        job = replace(job, lead=lead_positions(output.lead, job.typed_labels))
    if output.extend and arguments.multirun:
        raise InputError(
            "output.extend=true extends one cube, and --multirun names each cube after its job. "
            "Give the cube's own output.path, without --multirun."
        )
    if output.path is None:
        name = (config.sweep or config.study).replace("/", "_")
        tag = "" if _is_shipped(job, config, arguments) else f"-{job.digest[:8]}"
        path = f"outputs/{name}{tag}.zarr"
    elif arguments.multirun:
        path = f"{output.path.rstrip('/').removesuffix('.zarr')}-{job.digest[:8]}.zarr"
    else:
        path = output.path
    chosen = config.cluster is not None or cluster != CLUSTERS["local"]()
    return Request(
        job, cluster, chosen, path, output.overwrite, output.report, mode.dry_run, output.extend
    )


def _job(config: Config, overridden: Container[str]) -> tuple[Job, dict[str, Any]]:
    anywhere = list(flat(config.values))  # in scenarios too
    files = files_for(
        (key, word)
        for key, word in solvable(config.study, config.rates)
        for name, raw in anywhere
        if name.endswith(key) and word in (raw if isinstance(raw, list) else [raw])
    )
    keys = declared_keys(config.study, config.rates, files)
    kinds = (CLUSTERS[config.cluster or "local"], Output, Mode)
    known = [*keys, *(str(key) for kind in kinds for key in keys_of(kind))]
    tree = dict(config.values)
    scenarios = tree.pop("scenarios", None)
    given = dict(flat(tree, [*keys, LEAD]))
    if isinstance(given.get(LEAD), dict):  # output.lead.rates.theta=2% nests
        given[LEAD] = dict(flat(given[LEAD]))
    for name, raw in given.items():
        if name not in known:
            raise _unknown(name, raw, known, config)

    values = {name: read(key, given.get(name, key.default)) for name, key in keys.items()}
    _check_files(values, files, config)
    axes, chosen = [], {*config.given}
    if scenarios is not None:
        axes.append(_scenario_axis(scenarios, keys, values, overridden, config))
        chosen |= set.intersection(*({*dict(flat(own or {}, keys))} for own in scenarios.values()))
    for name, value in values.items():
        if isinstance(value, Swept):
            _check_varies(keys[name])
            chosen.add(name)
            axes.append(Axis(dim_of(name), tuple(value), {name: tuple(value)}))
    _check_needs(keys, values, axes, config)
    varied = {name for axis in axes for name in axis.columns}
    fixed = {name: value for name, value in values.items() if name not in varied}
    job = Job(
        config.study,
        config.rates,
        fixed,
        tuple(axes),
        given=frozenset(chosen),
        shipped=config.shipped,
    )
    return _with_pairs(on_books_date(job)), given


def _check_files(values: dict[str, Any], fitted_to: tuple[str, ...], config: Config) -> None:
    """A study's synthetic example must not stand in for a file of the user's."""
    record, history = values.get("performance.path"), values.get("history.path")
    example = "Example: performance.path=record.csv history.path=MORTGAGE30US.csv"
    if "performance" in fitted_to and not (record and history):
        raise InputError(
            "A borrower's `fit` needs a record of prepayments in performance.path, and the rate "
            f"on offer in history.path. {example}"
        )
    if "performance.path" in values and bool(record) != bool(history):
        raise InputError(
            "performance.path and history.path go together: a record is fitted against the rates "
            f"that its loans saw. {example}"
        )
    own = studies.load(config.study).groups.get("history")
    if "history" in fitted_to and not history and (own is None or own.optional):
        raise InputError("`fit` needs a history of rates. Example: history.path=MORTGAGE30US.csv")


def _check_needs(
    keys: dict[str, Key], values: dict[str, Any], axes: list[Axis], config: Config
) -> None:
    """Nor must an example's market, where a study says so."""
    given = {*config.given, *(name for axis in axes for name in axis.columns)}
    for file, needed in studies.load(config.study).needs.items():
        missing = [n for n in needed if n not in given and values[n] == keys[n].default]
        if values[file] is not None and missing:
            examples = " ".join(f"{name}={needed[name]}" for name in missing)
            raise InputError(
                f"{file} needs {' and '.join(missing)}: study={config.study} does not value your "
                f"own loans on an example's market. Example: {examples}"
            )


def _scenario_axis(
    scenarios: Any,
    keys: dict[str, Key],
    values: dict[str, Any],
    overridden: Container[str],
    config: Config,
) -> Axis:
    example = "Example: scenarios: {historic: {rates.theta: 5.9%}, base: {}}"
    if not isinstance(scenarios, dict) or not scenarios:
        raise InputError(
            f"scenarios={scenarios} is not valid: it takes named sets of keys. {example}"
        )
    rows: dict[str, dict[str, Any]] = {}
    for label, settings in scenarios.items():
        if not isinstance(settings or {}, dict):
            raise InputError(f"Scenario {label} is {settings}: it takes keys and values. {example}")
        row = rows[str(label)] = {}
        for name, raw in flat(settings or {}, keys):
            try:
                if name not in keys:
                    raise _unknown(name, raw, list(keys), config)
                _check_varies(keys[name])
                row[name] = read(keys[name], raw)
                if isinstance(row[name], Swept):
                    raise InputError(f"{name}={raw} must be one value. {example}")
                if name in overridden or isinstance(values[name], Swept):
                    raise InputError(
                        f"{name} is set here, so it cannot be overridden or swept too. "
                        "Drop one of the two."
                    )
            except InputError as error:
                raise InputError(f"In scenario {label}: {error}") from None
    columns = {
        name: tuple(row.get(name, values[name]) for row in rows.values())
        for name in keys
        if any(name in row for row in rows.values())
    }
    return Axis("scenario", tuple(rows), columns)


def _with_pairs(job: Job) -> Job:
    """A curve's file that needs no key of `curve` is held as pairs, as if they had been typed."""
    if CURVE not in job.keys or any(
        job.fixed.get(str(key), ()) != key.default for key in keys_of(CurveKeys)
    ):
        return job

    def pairs(name: str, value: Any) -> Any:
        return job.inputs.curve(value, CurveKeys()) if name == CURVE else value

    fixed = {name: pairs(name, value) for name, value in job.fixed.items()}
    axes = tuple(
        replace(a, columns={k: tuple(pairs(k, v) for v in vs) for k, vs in a.columns.items()})
        for a in job.axes
    )
    return replace(job, fixed=fixed, axes=axes)


def _check_varies(key: Key) -> None:
    if not key.parameter.sweepable:
        raise InputError(
            f"{key} takes one value for the whole cube. For a cube each, use --multirun {key}=A,B"
        )


def _settings(kind: type[G], given: dict[str, Any]) -> G:
    values = {}
    for key in keys_of(kind):
        values[key.field] = read(key, given.get(str(key), key.default))
        if isinstance(values[key.field], Swept):
            raise InputError(f"{key}={given[str(key)]} must be one value. Example: {key.example}")
    return kind(**values)


def _is_shipped(job: Job, config: Config, arguments: Arguments) -> bool:
    """Is this a shipped sweep or a study's example, unchanged?"""
    if config.sweep and not is_shipped_sweep(config.sweep, arguments.config_dir):
        return False
    name = {"sweep": config.sweep} if config.sweep else {"study": config.study}
    groups = {key.partition(".")[0] for key in arguments.overrides.keys() - name.keys()}
    if groups <= {"cluster", "output", "dry_run"}:
        return True
    return job == _job(compose(Arguments(name)), ())[0]


def _unknown(name: str, raw: Any, known: list[str], config: Config) -> InputError:
    return unknown_key(name, raw, known, config.study, config.rates, config.cluster or "local")
