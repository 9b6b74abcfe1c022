"""What follows from a cell's terms alone, whatever rates do."""

from collections.abc import Mapping
from typing import Any

from models.contract.fees import SOLVABLE

# One cell of a stored cube: the value of each key, such as `fees.cost`, and of each result.
Cell = Mapping[str, Any]


def has_no_option(cell: Cell) -> bool:
    """Whether the contract or the borrower rules out refinancing, whatever rates do."""
    if cell.get("behaviour.inert") == 1 or cell.get("behaviour.attention") == 0:
        return True
    return is_closed(cell)


def has_penalty(cell: Cell) -> bool:
    return any(cell.get(f"fees.{name}") for name in ("penalty", "penalty_steps", "fixed_penalty"))


def lenders_zeros(cell: Cell, *profits: str) -> dict[str, float]:
    """The fair fee and the `profits`, where refinancing neither costs nor earns the lender
    anything, and no other fee is charged."""
    is_made_whole = cell.get("fees.compensation") == 1 and not cell.get("fees.free_share")
    is_charged = any(cell.get(f"fees.{name}", 0) not in (0, "fair") for name in SOLVABLE[:2])
    if is_charged or not (has_no_option(cell) or (is_made_whole and not has_penalty(cell))):
        return {}
    return dict.fromkeys([*fair_fees(cell), *profits], 0.0)


def fair_fees(cell: Cell) -> list[str]:
    return [name for name in SOLVABLE if cell.get(f"fees.{name}") == "fair"]


def given(cell: Cell, group: str, *names: str) -> dict[str, float]:
    """The results that only repeat the number in a key of their own name."""
    values = {name: cell.get(f"{group}.{name}") for name in names}
    return {name: value for name, value in values.items() if isinstance(value, int | float)}


def is_at_par(cell: Cell) -> bool:
    """Whether the loan is the very one that the par spread makes worth its balance."""
    return (
        cell["mortgage.offer"] in (None, cell["mortgage.rate"])
        and cell["mortgage.fixed_years"] in (None, cell["mortgage.years"])
        and not cell["mortgage.age_months"]
    )


def is_closed(cell: Cell) -> bool:
    """Whether the contract has no date for refinancing. A book's loans have their own terms."""
    if cell.get("mortgage.options") == 0:
        return True
    if "mortgage.lockout_months" not in cell or "mortgage.years" not in cell or is_book(cell):
        return False
    window = cell["mortgage.window_months"]
    past = max(cell["mortgage.lockout_months"], cell.get("mortgage.age_months", 0))
    years = cell["mortgage.fixed_years"] or cell["mortgage.years"]
    return (past // window + 1) * window >= round(12 * years)


def is_book(cell: Cell) -> bool:
    return cell.get("book.path") is not None
