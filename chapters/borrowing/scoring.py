"""Our posteriors for the 13 rivers beside the published one."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from srlib import bayes, datasets
from srlib.book import Scorecard
from srlib.chapters.bayes import sampled
from srlib.chapters.common.scoring import because

GURNEY = ["Bush", "Girnock Burn", "North Esk"]
GROUP = ["slope of ln Smsy", "CV of Smsy", "slope of logit Umsy", "precision"]
STRAY = because(
    "hypothesis",
    "Where we differ, and why",
    "Among 90 rows, a stray one may be chance.",
)


def printed() -> pd.DataFrame:
    return datasets.published("rivers").set_index("quantity").rename_axis(None)


def summary(name: str, trace: Any, rivers: Iterable[str]) -> pd.DataFrame:
    """The draws of the chapter's model, under the published rows' names."""
    drawn = trace.posterior
    draws = {
        f"{point}: {river}": drawn[point][..., k]
        for k, river in enumerate(rivers)
        for point in ("Smsy", "Umsy")
    }
    slopes = drawn["slopes"]
    group = [slopes[..., 0], drawn["cv"], slopes[..., 1], drawn["precision"]]
    return sampled.summary(name, draws | dict(zip(GROUP, group, strict=True)))


def smsy(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of Smsy, by river."""
    chosen = rows[rows.index.str.startswith("Smsy: ")]
    return chosen.rename(lambda label: label.removeprefix("Smsy: "))


def smsy_of(name: str, fits: Mapping[Any, bayes.Posterior]) -> pd.DataFrame:
    draws = {key: sampled.quantities(fit)["Smsy"] for key, fit in fits.items()}
    return sampled.summary(name, draws)


def card(ours: pd.DataFrame) -> Scorecard:
    card = Scorecard("rivers", "posterior", "borrowing.ipynb")
    texts = datasets.published("rivers", text=True).set_index("quantity")
    headlines = GROUP + [f"Smsy: {river}" for river in GURNEY]
    for quantity, ess in texts["ess"].items():
        sampled.score(
            card,
            "Posterior",
            texts.loc[[quantity], ["median", "low", "high"]],
            ours,
            int(ess),
            headline=quantity in headlines,
            **STRAY,
        )
    return card
