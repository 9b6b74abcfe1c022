"""What a job takes from users' files: their contents, and the parameters that are fitted to them.

The client does both once. Cases carry the data and plain numbers, so workers open no file.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import isnan
from typing import Any, Literal

from models.borrower.behaviour import TRAITS, Behaviour
from models.parameters import Group, InputError, Key, keys_of
from models.rates.history import History
from models.rates.one_factor import HullWhite, OneFactor, RateModel, Vasicek
from models.rates.swaptions import Quotes, doubts, implied, misfit
from models.rates.zero_curve import Curve
from pipeline.source import Reading, Source
from pipeline.tables.curve import read_curve, typed_curve
from pipeline.tables.curve_keys import CurveKeys

FIT, IMPLIED = "fit", "implied"
CURVE = "rates.curve"
RATE_KEYS = ("rates.r0", "rates.theta", "rates.kappa", "rates.sigma")
TRAIT_KEYS = tuple(f"behaviour.{name}" for name in TRAITS)
FITTABLE = (*RATE_KEYS, *TRAIT_KEYS)
IMPLIABLE = ("rates.kappa", "rates.sigma")
# The groups that name the files to which a group's keys are fitted.
FITTED_TO = {"rates": ("history",), "behaviour": ("history", "performance")}

Numbers = tuple[dict[str, float], Any]  # by field, and the dates that they are fitted to


def solving_words(name: str, group: Group) -> tuple[str, ...]:
    """The words by which the user's files put a number in this key of the group."""
    if name in RATE_KEYS:  # a history of one rate tells of no other model
        is_implied = name in IMPLIABLE and isinstance(group, HullWhite)
        return (FIT,) * hasattr(group, "r0") + (IMPLIED,) * is_implied
    return (FIT,) * (name in TRAIT_KEYS and isinstance(group, Behaviour))


def files_for(solved: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    """The groups that name the files, for pairs of a key and its word."""
    each = (
        ("swaptions",) if word == IMPLIED else FITTED_TO[name.partition(".")[0]]
        for name, word in solved
    )
    return tuple(sorted({group for groups in each for group in groups}))


def with_files(key: Key, group: Group) -> Key:
    """The key, taking its `solving_words` too; or a file, if a curve."""
    if str(key) == CURVE:
        return replace(key, annotation=key.annotation | str, kinds=key.kinds | {str})
    if not (words := solving_words(str(key), group)):
        return key
    return replace(key, annotation=key.annotation | Literal[words], words=(*key.words, *words))


@dataclass
class Inputs:
    """Filled as cases are built. A file that changes during the run is not read again."""

    readings: dict[Source, Reading] = field(default_factory=dict)
    curves: dict[tuple[str, CurveKeys], Reading] = field(default_factory=dict)
    sentences: dict[str, None] = field(default_factory=dict)
    warnings: set[str] = field(default_factory=set)
    fits: dict[tuple[Any, History], Any] = field(default_factory=dict)

    def read(self, source: Source) -> Reading:
        if source not in self.readings:
            self.readings[source] = self._noted(source.read())
        return self.readings[source]

    def curve(self, given: Curve | str, keys: CurveKeys) -> Curve:
        """The zero rates that `rates.curve` stands for."""
        if not isinstance(given, str):
            return given if keys == CurveKeys() else typed_curve(given, keys)
        if (given, keys) not in self.curves:
            self.curves[given, keys] = self._noted(read_curve(given, keys))
        return self.curves[given, keys].data

    @property
    def checksums(self) -> dict[str, str]:
        """By the group that names the file. Scenarios may each have a curve of their own."""
        found = {source.key: own.checksum for source, own in self.readings.items() if own.checksum}
        curves = " ".join(self.curve_checksums.values())
        return found | ({"curve": curves} if curves else {})

    @property
    def curve_checksums(self) -> dict[str, str]:
        """By each file's path as it was typed, in the order of the scenarios."""
        return {path: reading.checksum for (path, _), reading in self.curves.items()}

    @property
    def dates(self) -> dict[str, list[str]]:
        """Of the curves and the book, by the group that names the file. "" is no date."""
        readings = [(source.key, reading) for source, reading in self.readings.items()]
        found: dict[str, set[str]] = {}
        for group, reading in [("curve", own) for own in self.curves.values()] + readings:
            if reading.date is not None:
                found.setdefault(group, set()).add(reading.date)
        return {group: sorted(dates) for group, dates in found.items()}

    @property
    def left_out(self) -> list[tuple[str, int, float, str]]:
        """The reason, the loans, their balance and a few of their ids."""
        each = (own for reading in self.readings.values() for own in reading.left_out)
        return list(dict.fromkeys((*own[:3], ", ".join(own.examples)) for own in each))

    def _noted(self, reading: Reading) -> Reading:
        if reading.summary:
            self.sentences[reading.summary] = None
        self.warnings.update(reading.warnings)
        return reading

    def fitted(self, example: Any, values: dict[str, Any], **files: Any) -> dict[str, float]:
        """Numbers for those of a group's `values` that are `fit`, from the joint fit of all."""
        asked = [key for key in keys_of(type(example)) if values.get(key.field) == FIT]
        if isinstance(example, Behaviour):
            numbers, span = self._borrower(asked, values, files["performance"], files["history"])
        else:
            numbers, span = self._rates(asked, example, values, files["history"])
        for key in asked:
            try:
                key.check(numbers[key.field])
            except InputError:
                raise InputError(
                    f"{key}=fit gives {key.show(numbers[key.field])}, and the key takes "
                    f"{key.allowed}. Give it a number, or choose another window. "
                    f"Example: {key.example}"
                ) from None
        shown = " ".join(f"{key}={key.show(float(f'{numbers[key.field]:.5g}'))}" for key in asked)
        self.sentences[f"Fitted from {span.min()} to {span.max()}: {shown}"] = None
        return {key.field: numbers[key.field] for key in asked}

    def implied(self, example: HullWhite, values: dict[str, Any], quotes: Quotes) -> HullWhite:
        """The model, with those of its `values` that are `implied` fitted to the swaptions."""
        free = [name for name, value in values.items() if value == IMPLIED]
        if not quotes:
            raise InputError(
                f"rates.{free[0]}=implied needs swaption volatilities. "
                "Example: swaptions.quotes=vols.csv"
            )
        held = replace(example, **{name: values[name] for name in values.keys() - free})
        model = implied(held, quotes, free)
        shown = {
            "kappa": f"rates.kappa={model.kappa:.4g}",
            "sigma": f"rates.sigma={model.sigma:.4%}",
        }
        found = " ".join(shown.pop(name) for name in free)
        found += "".join(f", with {other} held" for other in shown.values())
        error = f"{1e4 * misfit(model, quotes):.2f} bp"
        self.sentences[f"Implied by the swaptions, which it misses by {error}: {found}"] = None
        self.warnings.update(doubts(model, quotes, free))
        return model

    def _borrower(
        self, asked: list[Key], values: dict[str, Any], record: Any, history: History
    ) -> Numbers:
        from models.prepayment.fit import fit

        if (record, history) not in self.fits:
            self.fits[record, history] = fit(record, history, {})
        found = self.fits[record, history]
        numbers = {name: own.value for name, own in found.traits.items()}
        if not values.get("seasonality") and isnan(numbers["peak_month"]):  # it has no effect
            numbers["peak_month"] = Behaviour.peak_month
        if untold := [key for key in asked if isnan(numbers[key.field])]:
            refused = (
                f"{untold[0]}=fit is refused. {found.untold} Hold what it cannot tell at a number "
                "in study=prepayment, and give the seven numbers of that fit here; or take "
                "+borrowers=us_agency."
            )
            raise InputError("\n".join([refused, *self.sentences, *sorted(self.warnings)]))
        self.warnings.update(filter(None, [found.untold, *found.warnings]))
        return numbers, record.month[record.fitted]

    def _rates(
        self, asked: list[Key], example: RateModel, values: dict[str, Any], history: History
    ) -> Numbers:
        from models.calibration.fit import fit

        numbers = {"r0": float(history.rates[-1])}
        if any(key.field != "r0" for key in asked):
            # The fit needs the model's other constants, such as ζ. The rate of a model that is no
            # one-factor one, such as `two_factor`, is Vasicek's.
            constants = {name: v for name, v in values.items() if f"rates.{name}" not in RATE_KEYS}
            model = replace(example, **constants) if isinstance(example, OneFactor) else Vasicek()
            if (model, history) not in self.fits:
                self.fits[model, history] = fit(model, history)
            found = self.fits[model, history]
            for key in asked:
                if key.field in ("theta", "kappa"):
                    if found.no_reversion:
                        raise InputError(
                            f"{key}=fit is refused. {found.no_reversion} Give it a number, or "
                            f"choose another window. Example: {key.example}"
                        )
                    self.warnings.update(found.warnings)
            numbers |= {name: getattr(found, name).value for name in ("theta", "kappa", "sigma")}
        return numbers, history.dates
