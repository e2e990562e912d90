"""The chapter's two scorecards."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from srlib import Stock, datasets
from srlib.book import Scorecard
from srlib.chapters.common.scoring import PRINTED, REVISED, because

from . import paper
from .paper import HEADINGS, MODELS, PAIRS, Fits

PAGE = "chen2002.ipynb"
SIGNIFICANT = {"coho": True, "sockeye": False}
FIGURES = [
    "coho curves",
    "trace of the genetic search",
    "distribution of the coho offset",
    "coho extinction curve",
    "autocorrelation of the residuals",
    "sockeye curves",
    "distribution of the sockeye offset",
    "rescaled sockeye extinction curve",
]


RISKS, SERIES = "The table of risks", "Are these the paper's series?"
METHOD = {
    "coho": because(
        "tested",
        RISKS,
        "The printed value follows if the coho's probabilities are rescaled too.",
    ),
    "sockeye": because(
        "tested",
        RISKS,
        "The printed value follows from the normal distribution in place of t.",
    ),
}
SLIP = because(
    "hypothesis",
    RISKS,
    "At a risk of 0.5 the answer is the offset itself, 5,211. None of four readings gives 5,222, "
    "which may be a slip, or the scan's.",
)
ROUNDED = because(
    "hypothesis",
    RISKS,
    "The offset and its standard error are printed rounded.",
)
DATA = {
    "coho": because(
        "tested",
        SERIES,
        "The printed regression implies larger spawner numbers than today's series.",
    ),
    "sockeye": because(
        "hypothesis",
        SERIES,
        "Probably revisions: the printed means are not those of today's series, and none of 15 "
        "guesses at the fertilised broods gives the printed fit.",
    ),
}
ODD_SE = because(
    "unexplained",
    SERIES,
    "This implies more spawners than the paper's own mean, as well as ours.",
)


def printed_card(printed: pd.DataFrame) -> Scorecard:
    """What follows from the paper's Table 1 alone."""
    card = Scorecard("chen2002", "printed", PAGE)
    rows = paper.printed_table_2().assign(
        described=paper.as_table_2(printed),
        inferred=paper.inferred_table_2(printed),
    )
    for row in rows.dropna().itertuples():
        entry = "Table 2", ": ".join(row.Index), row.value
        why, rest = (
            (SLIP, SLIP)
            if row.value == "5222"
            else (METHOD[row.stock], ROUNDED)
        )
        card.number(
            *entry,
            row.described,
            PRINTED,
            headline=row.given in ("0.1", "0.5"),
            **why,
        )
        if row.inferred != row.described:
            card.number(
                *entry, row.inferred, PRINTED, reading="as inferred", **rest
            )

    coho = paper.risk_curve(printed, "coho")
    why = because(
        "tested",
        "From an estimate to a risk",
        "The printed ends follow from t with 23 df.",
    )
    for df, reading in [(20, ""), (23, "with 23 degrees of freedom")]:
        ends = stats.t(df, coho.offset, coho.se).interval(0.95)
        for end, text, value in zip(
            ["lower", "upper"], ["1736", "8686"], ends, strict=True
        ):
            quantity = f"coho: {end} end of the Wald interval"
            card.number(
                "Text", quantity, text, value, PRINTED, reading=reading, **why
            )
    for name, found in SIGNIFICANT.items():
        p = stats.chi2(1).sf(-printed.loc[name, "l"].diff().iloc[-1])
        note = f"The printed likelihoods give p = {p:.2f}. The paper relies on the Wald interval."
        why = because("tested", "Two tests that disagree", note)
        question = (
            f"{name}: is the offset significant by the likelihood ratio?"
        )
        card.claim(
            "Text", question, found, p < 0.05, PRINTED, headline=found, **why
        )
    return card


def refitted_card(
    printed: pd.DataFrame,
    fits: Fits,
    broods: Stock,
    rho: pd.DataFrame,
    gaps: Mapping[str, Any],
) -> Scorecard:
    """What needs the series. ``broods`` are all the sockeye's, the fertilised ones included."""
    card, refitted = (
        Scorecard("chen2002", "refitted", PAGE),
        paper.as_table_1(fits),
    )
    texts = datasets.published("chen2002_table1", text=True).set_index(
        ["stock", "model"]
    )
    for (name, model, column), text in texts.stack().dropna().items():
        headline = column == "offset" or (
            model == "Ricker" and column in ("log_alpha", "beta")
        )
        why = (
            ODD_SE
            if (name, model, column) == ("sockeye", "Ricker", "log_alpha_se")
            else DATA[name]
        )
        quantity, value = (
            f"{name}, {model}: {HEADINGS[column]}",
            refitted.loc[(name, model), column],
        )
        card.number(
            "Table 1", quantity, text, value, REVISED, headline=headline, **why
        )

    coho, sockeye = (fits[name, "Ricker"].stock for name in PAIRS)
    key = "coho", "risk at the lowest stock"
    text = paper.printed_table_2().loc[key, "value"]
    risk = paper.risk_curve(refitted, "coho").probability(coho.spawners.min())
    card.number("Table 2", ": ".join(key), text, risk, REVISED, **DATA["coho"])

    for name, found in SIGNIFICANT.items():
        claim = (
            "Text",
            f"{name}: is the offset significant by the Wald interval?",
            found,
        )
        ours = fits[name, "offset Ricker"].wald("offset")[0] > 0
        card.claim(*claim, ours, REVISED, headline=True, **DATA[name])
        curve = paper.risk_curve(printed, name)
        theirs = curve.offset / curve.se > stats.t(curve.df).ppf(0.975)
        card.claim(
            *claim, theirs, PRINTED, reading="from the printed estimates"
        )

    _residuals(card, fits, rho)
    why = because(
        "hypothesis",
        "The genetic search",
        "The series, ranges and operators are ours.",
    )
    question = "coho: has the genetic search converged by generation 60?"
    card.claim(
        "Text",
        question,
        True,
        gaps["coho"].loc[60, "best"] < 0.001,
        REVISED,
        **why,
    )
    several = max(map(paper.local_optima, (coho, sockeye))) > 1
    note = "Today's series have one each. The paper's may have had more."
    question = "Has the likelihood more than one local optimum?"
    card.claim(
        "Text", question, True, several, REVISED, **why | {"note": note}
    )

    years = np.asarray(broods.years)
    for what, text, value, unit in [
        ("mean spawners", "340,000", broods.spawners.mean(), 10_000),
        ("mean recruits", "1,400,000", broods.recruits.mean(), 100_000),
        (
            "mean spawners since 1989",
            "700,000",
            broods.spawners[years >= 1989].mean(),
            100_000,
        ),
        ("lowest stock", "17,300", sockeye.spawners.min(), 100),
        ("highest stock", "1,038,000", sockeye.spawners.max(), 1000),
        (
            "recruits of the lowest stock",
            "204,386",
            sockeye.recruits[sockeye.spawners.argmin()],
            1,
        ),
    ]:
        quantity = f"sockeye: {what}"
        card.number(
            "Text",
            quantity,
            text,
            value,
            REVISED,
            tolerance=unit / 2,
            **DATA["sockeye"],
        )
    for number, what in enumerate(FIGURES, 1):
        card.redrawn(f"Fig. {number}", what, REVISED)
    return card


def _residuals(card: Scorecard, fits: Fits, rho: pd.DataFrame) -> None:
    fit, lag_1 = fits["coho", "Ricker"], rho["coho"].loc[1]
    why = because(
        "hypothesis", SERIES, "Probably the revision of the coho series."
    )
    quantity = "coho: lag-1 autocorrelation, Ricker"
    card.number("Text", quantity, "0.42", lag_1["Ricker"], REVISED, **why)
    for model, found in zip(MODELS, [True, False], strict=True):
        question = f"coho, {model}: is the lag-1 autocorrelation significant?"
        significant = abs(lag_1[model]) > 1.96 / np.sqrt(len(fit.stock))
        card.claim("Text", question, found, significant, REVISED, **why)
    for across, words, found in [
        (fit.stock.years, "fall over the years", True),
        (fit.stock.spawners, "follow the size of the stock", False),
    ]:
        test = stats.spearmanr(across, fit.residuals)
        seen = test.pvalue < 0.05 and (test.statistic < 0 or not found)
        card.claim(
            "Text",
            f"coho: do the residuals {words}?",
            found,
            seen,
            REVISED,
            **why,
        )
