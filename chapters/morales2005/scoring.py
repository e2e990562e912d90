"""The chapter's two scorecards, and a third for a reader who has the paper's series."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import srlib
from scipy import stats
from srlib.book import Scorecard, say, show_rows
from srlib.chapters.common.scoring import ORIGINAL, PRINTED, because

from . import paper, real
from .paper import ALL_SEASONS, LETTERS, Analysis

PAGE = "morales2005.ipynb"
REAL_SERIES = "If you have the real series"
CURVES = {
    3: "offset Shepherd curve",
    8: "Ricker curve",
    11: "offset Ricker curve",
    15: "offset Shepherd curve, all seasons",
}
PROFILES = {
    4: ("offset Shepherd", "offset"),
    5: ("offset Shepherd", "alpha"),
    6: ("offset Shepherd", "K"),
    7: ("offset Shepherd", "gamma"),
    9: ("Ricker", "alpha"),
    10: ("Ricker", "beta"),
    12: ("offset Ricker", "offset"),
    13: ("offset Ricker", "beta"),
    14: ("offset Ricker", "alpha"),
}
DRAWN = {2: "the series"} | {
    n: f"{m}: profile of {LETTERS[p]}" for n, (m, p) in PROFILES.items()
}
NEVER_BELOW = "did spawners always stay above both offsets?"


def printed_card(
    loglik: pd.Series, aic: pd.Series, possible: pd.Series
) -> Scorecard:
    """The tables against each other. ``possible``: is each interval of alpha wide enough?"""
    card = Scorecard("morales2005", "printed", PAGE)
    table_1, table_2, table_3 = map(paper.printed, (1, 2, 3))
    section = "Likelihoods and AIC"
    why = because(
        "hypothesis",
        section,
        "The paper seems to cut digits off, and not to round them.",
    )
    for model, text in paper.printed(3, text=True).iterrows():
        card.number(
            "Table 3",
            f"{model}: AIC",
            text["aic"],
            aic[model],
            PRINTED,
            headline=True,
            **why,
        )
        card.number(
            "Table 3",
            f"{model}: ln L",
            text["loglik"],
            loglik[model],
            PRINTED,
            **why,
        )
        count = table_1.loc[model].drop("likelihood").count()
        card.count(
            "Table 3",
            f"{model}: parameters",
            int(text["parameters"]),
            count,
            PRINTED,
        )
    why = because(
        "tested",
        section,
        "The column holds ln L. The AICs have the right sign.",
    )
    negated = np.allclose(table_3["loglik"], -loglik, atol=0.01)
    question = "is the column headed −log likelihood equal to −ln L?"
    card.claim("Table 3", question, True, negated, PRINTED, **why)
    question = "has the offset Ricker the lowest AIC?"
    card.claim(
        "Table 3", question, True, aic.idxmin() == "offset Ricker", PRINTED
    )

    holds = (
        table_1.stack()
        .loc[table_2.index]
        .between(table_2["low"], table_2["high"])
    )
    card.claim(
        "Table 2",
        "does every interval hold its estimate?",
        True,
        holds.all(),
        PRINTED,
    )
    narrow = "It is narrower than the printed likelihood allows, for any number of pairs up to 26."
    for model, wide_enough in possible.items():
        why = because("unexplained", "The intervals", narrow)
        if model == "Ricker":
            why |= {
                "cause": "hypothesis",
                "note": f"{narrow} That likelihood may be too low.",
            }
        question = f"{model}: can the interval of α be a profile interval?"
        card.claim(
            "Table 2",
            question,
            True,
            wide_enough,
            PRINTED,
            headline=True,
            **why,
        )
    lows = table_2.xs("offset", level="parameter")["low"]
    significant = 2 * (
        loglik["offset Ricker"] - loglik["Ricker"]
    ) > stats.chi2(1).ppf(0.95)
    question = "does the likelihood ratio put the Ricker offset above zero, as its interval does?"
    card.claim(
        "Table 2",
        question,
        lows["offset Ricker"] > 0,
        significant,
        PRINTED,
        headline=True,
    )

    ratio = (
        table_1.loc["offset Ricker", "offset"]
        / table_1.loc["offset Shepherd", "offset"]
    )
    card.number(
        "Text", "Ricker offset over Shepherd offset", "5", ratio, PRINTED
    )
    note = (
        "Its Ricker offset is significant. The authors mean that the stock stayed above the "
        "offset, which is another question. Their Shepherd interval does include zero."
    )
    why = because("tested", "Where we differ, and why", note)
    question = "does a printed fit give evidence of an Allee effect?"
    card.claim(
        "Text",
        question,
        False,
        (lows > 0).any(),
        PRINTED,
        headline=True,
        **why,
    )
    for number, what in CURVES.items():
        card.redrawn(f"Fig. {number}", what, PRINTED)
    return card


def _estimates(
    trimmed: Analysis, whole: Analysis
) -> Iterator[tuple[str, str, str, float]]:
    """The item, quantity, printed text and our value of each number that needs a series."""
    fits, profiles = trimmed
    for (model, name), text in (
        paper.printed(1, text=True).stack().dropna().items()
    ):
        yield (
            "Table 1",
            f"{model}: {LETTERS.get(name, name)}",
            text,
            paper.row(fits[model])[name],
        )
    ends = paper.ends_of(profiles)
    for (model, name, end), text in (
        paper.printed(2, text=True).stack().items()
    ):
        value = float(f"{ends.loc[(model, name), end]:.3g}")
        yield "Table 2", f"{model}: {end} end of {LETTERS[name]}", text, value
    for name, text in ALL_SEASONS.items():
        yield (
            "Text",
            f"all seasons: {LETTERS[name]}",
            text,
            whole[0]["offset Shepherd"].params[name],
        )


def stand_in_card(trimmed: Analysis, whole: Analysis) -> Scorecard:
    """What cannot be tested, with the Gulf stand-in's values beneath."""
    card = Scorecard("morales2005", "stand-ins", PAGE)
    missing = "The paper's series is not public."
    beneath: dict[str, Any] = {"reading": "on the Gulf stand-in"}
    for item, quantity, text, value in _estimates(trimmed, whole):
        published, headline = (
            float(text.replace(",", "")),
            quantity.endswith(": Offset"),
        )
        card.untestable(
            item,
            quantity,
            missing,
            published=published,
            section=REAL_SERIES,
            headline=headline,
        )
        card.number(item, quantity, text, value, "stand-in", **beneath)
    card.untestable(
        "Text",
        "spawners never fell below the offset",
        missing,
        section=REAL_SERIES,
    )
    note = "A map, with no result to test."
    card.untestable(
        "Fig. 1", "map of the study area", note, section="What we leave out"
    )
    for number, what in DRAWN.items():
        card.untestable(f"Fig. {number}", what, missing, section=REAL_SERIES)
        card.redrawn(f"Fig. {number}", what, "stand-in", **beneath)
    return card


def real_rows(
    stock: srlib.Stock, trimmed: Analysis, whole: Analysis
) -> pd.DataFrame:
    """The reader's series against the paper. These rows are shown, and never stored."""
    card, basis = Scorecard("morales2005", "real", PAGE), ORIGINAL
    options: dict[str, Any] = {
        "comparable": list(np.asarray(stock.years)) == real.SEASONS
    }
    note = (
        "From your file."
        if options["comparable"]
        else "Your seasons are not the paper's."
    )
    options |= because("unexplained", REAL_SERIES, note)
    for item, quantity, text, value in _estimates(trimmed, whole):
        tolerance = None
        if (
            item == "Table 2" and text.lstrip("-").isdigit()
        ):  # 21000 is given to the thousand
            tolerance = 10 ** (len(text) - len(text.rstrip("0"))) / 2
        card.number(
            item, quantity, text, value, basis, tolerance=tolerance, **options
        )
    for model, texts in paper.printed(3, text=True).iterrows():
        for label, name in {"ln L": "loglik", "AIC": "aic"}.items():
            value = paper.row(trimmed[0][model])[name]
            card.number(
                "Table 3",
                f"{model}: {label}",
                texts[name],
                value,
                basis,
                **options,
            )
    highest = max(fit.params.get("offset", 0) for fit in trimmed[0].values())
    card.claim(
        "Text",
        NEVER_BELOW,
        True,
        stock.spawners.min() > highest,
        basis,
        **options,
    )
    return card.to_frame()


def show_real(rows: pd.DataFrame) -> None:
    counts = "; ".join(
        f"{verdict} {n}"
        for verdict, n in rows["verdict"].value_counts().items()
    )
    say(
        f"**Your series against the paper:** {counts}. The book's stored scorecards are unchanged."
    )
    show_rows(rows, page=PAGE)
