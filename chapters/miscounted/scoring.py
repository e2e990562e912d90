"""Speel Lake beside the agency's fit."""

from collections.abc import Mapping

import pandas as pd
from srlib import datasets
from srlib.book import Scorecard
from srlib.chapters.bayes import sampled
from srlib.chapters.common.scoring import because

GAP = because(
    "unexplained",
    "Where we differ, and why",
    "The gap is more than three Monte Carlo errors.",
)
DRAWS = 3000  # the independent ones that we allow the agency


def beside(fits: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    printed = datasets.published("speel").set_index("quantity")
    columns = {"Published": printed, **fits}
    return sampled.beside(columns, printed.index).rename_axis(None)


def card(ours: pd.DataFrame, default: pd.DataFrame) -> Scorecard:
    card = Scorecard("speel", "posterior", "miscounted.ipynb")
    printed = datasets.published("speel", text=True).set_index("quantity")
    for reading, rows in {"": ours, "with srlib's priors": default}.items():
        sampled.score(
            card, "Posterior", printed, rows, DRAWS, reading=reading, **GAP
        )
    return card
