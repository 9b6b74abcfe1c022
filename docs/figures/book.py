"""The loss on each path of `study=book`, on its synthetic tape. No cube holds paths."""

import numpy as np

from docs.figures._style import BLUE, RED, panels, save
from models.book.case import BookCase
from models.book.sampling import items, join, simulate
from models.book.solver import summarise
from pipeline.tables.book import BookFile

case = BookCase(BookFile().read().data)
parts = [simulate(case, 0, items(case))]
outcome, (losses, _) = summarise(case, parts), join(case, parts)[1].by_path
axes = panels()
axes.hist(losses / 1e6, 60, weights=np.full(len(losses), 100 / len(losses)), color="0.8")
for name, estimate, colour, line in (
    ("Expected loss", outcome.book_expected_loss, BLUE, "-"),
    ("95% expected shortfall", outcome.book_expected_shortfall, RED, "--"),
):
    millions = estimate.value / 1e6
    axes.axvline(millions, color=colour, ls=line, label=f"{name}: {millions:.2f} million")
book = f"{len(case.book.ids)} loans, with a balance of {case.book.balance.sum() / 1e6:.0f} million"
axes.set(title=f"A synthetic book of {book}")
axes.set(xlabel="Loss from refinancing (millions)", ylabel="Share of paths (%)")
axes.figure.legend(loc="outside lower center", ncols=2)
save(axes, __file__)
