"""The source of a record of prepayments. The reader is imported late, since no worker needs it."""

from dataclasses import dataclass

from pipeline.source import Reading, Source
from pipeline.tables.performance_keys import PerformanceKeys


@dataclass(frozen=True)
class PerformanceFile(PerformanceKeys, Source):
    def read(self) -> Reading:
        from pipeline.tables.record.reading import read_record

        return read_record(self)
