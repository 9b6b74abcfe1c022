"""The page itself. The template escapes every text, and the script reads its data as JSON."""

from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket

from pipeline import studies
from pipeline.config.examples import LEAD
from pipeline.cube.view import View
from pipeline.report.answer import MOST_SENTENCES, another_lead, base_answer, settings, spans_of
from pipeline.report.cell import StoredCell
from pipeline.report.headline import table_of
from pipeline.report.plots import cut, pictures_of, plots, unit_of
from pipeline.report.record import missing_of, record_of
from pipeline.report.selection import Family, select
from pipeline.report.tables import shown_tables

HERE = Path(__file__).parent
_PLOTLY = b"/* plotly.js */"


class _Compiled(FileSystemBytecodeCache):
    """Compiling the template is a third of a small report's time. A read-only install pays it."""

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def page(cube: View, name: str, owner: str = "") -> bytes:
    study, record, cell = cube.attrs["study"], record_of(cube), StoredCell(cube)
    pictures = pictures_of(cube, studies.load(study).pictures)
    families = select(cube, pictures)
    spans, tables = spans_of(cube), shown_tables(cube, studies.load(study).tables)
    table, readings = table_of(cube), studies.load(study).readings
    foregone = cell.foregone
    plain = [span for span in spans if spans[0].result.dims == span.result.dims == cube.swept]
    environment = Environment(
        loader=FileSystemLoader(HERE),
        bytecode_cache=_Compiled(str(HERE / "__pycache__")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cut": cut, "unit": unit_of, "count": "{:,}".format}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    html = environment.get_template("page.html").render(
        name=name,
        owner=owner,
        cube=cube,
        question=studies.STUDIES[study],
        unfinished=cube.unfinished,
        loan=studies.load(study).loan_of(cell),
        answer=base_answer(cube, spans, foregone),
        moved=[span for span in spans if span.sentence][:MOST_SENTENCES],
        cards=[span for span in plain if span.base != "-" and span.result.name not in foregone],
        base=settings(cube, {dim: cube.base[dim] for dim in cube.swept}),
        another_lead=another_lead(cube, unquote(owner) or name),
        table=table,
        readings={field: readings[field.name] for field in table.columns if field.name in readings},
        defaults_lead=LEAD,
        tables=tables,
        dates=_dates(cube),
        left_out=_left_out(cube, families) if cube.swept or not tables else [],
        record=record,
        missing=missing_of(cube),
        plots=plots(cube, families, pictures),
        style=_text("page.css"),
        scripts=[_text(file) for file in ("data.js", "draw.js", "controls.js", "fit.js")],
    )
    # The library goes in last, as bytes: it is most of the page, and needs no decoding.
    before, _, after = html.encode(errors="replace").rpartition(_PLOTLY)
    return b"".join([before, _plotly(), after])


def _dates(cube: View) -> dict[str, str]:
    return {
        name: ", ".join(own) if len(own) < 5 else f"{len(own):,} dates from {own[0]} to {own[-1]}"
        for name, own in cube.dates.items()
    }


def _left_out(cube: View, families: list[Family]) -> list[str]:
    sentences = []
    for family in families:
        kept = [
            f"{len(positions):,} of the {cube.sizes[dim]:,} values of {cube.key(dim)}"
            for dim, positions in family.positions.items()
            if len(positions) < cube.sizes[dim]
        ]
        names = ", ".join(result.name for result in family.results)
        sentences += [f"{names}: {'; '.join(kept)}."] * bool(kept)
    return sentences


def _text(file: str) -> str:
    return (HERE / file).read_text(encoding="utf-8")


def _plotly() -> bytes:
    """plotly.js, from plotly's package. Importing that would take longer than the whole report."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise FileNotFoundError("The report needs plotly: run pip install . in the clone.")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()
