"""The source of the swaptions. The reader is imported late, since no worker needs it."""

from dataclasses import dataclass, fields

from models.parameters import InputError
from models.rates.swaptions import Quote, checked
from pipeline.source import Reading, Source
from pipeline.tables.swaptions.keys import EXAMPLE, SwaptionKeys


@dataclass(frozen=True)
class SwaptionFile(SwaptionKeys, Source):
    optional = True

    def read(self) -> Reading:
        from pipeline.tables.swaptions.labels import years_of
        from pipeline.tables.swaptions.reading import read_file

        if isinstance(self.quotes, str):
            return read_file(self.quotes, self)
        for field in fields(self)[1:]:
            if (value := getattr(self, field.name)) != field.default:
                raise InputError(
                    f"swaptions.{field.name}={value} would be ignored: it is for a file. "
                    "Example: swaptions.quotes=vols.csv"
                )
        quotes = []
        try:
            for row in self.quotes:
                times = [years_of(cell) for cell in row[:2]]
                if len(row) != 3 or isinstance(row[2], str) or None in times:
                    raise InputError(f"has a row {list(row)}, not expiry, tenor and volatility.")
                quotes.append(Quote(times[0] or 0.0, times[1] or 0.0, row[2]))
            return Reading(checked(quotes), "", "")
        except InputError as error:
            hint = f"Example: 'swaptions.quotes={EXAMPLE}'"
            raise InputError(f"swaptions.quotes {error} {hint}") from None
