"""Units: how a number is labelled in a cube, and how it is shown to a person."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """`name` is the cube's `units` attribute. A person reads value·`scale` in `symbol`."""

    name: str
    symbol: str = ""
    scale: float = 1.0

    def show(self, value: float) -> str:
        """The value as a person would type it.

        >>> RATE.show(0.035), SPREAD.show(0.006), YEARS.show(30)
        ('3.5%', '60bp', '30')
        """
        if self.scale == 1.0 or value == 0:
            return f"{value:.10g}"
        return f"{value * self.scale:.10g}{self.symbol}"


RATE = Unit("1/year", "%", 1e2)
SPREAD = Unit("1/year", "bp", 1e4)
SHARE = Unit("1", "%", 1e2)
PER_YEAR = Unit("1/year")
YEARS = Unit("year", "years")
MONTHS = Unit("month", "months")
DAYS = Unit("day", "days")
NUMBER = Unit("1")
CURRENCY = Unit("currency")


def money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"
