"""The agencies' published advice beside ours."""

import pandas as pd
from srlib import Stock, datasets
from srlib.book import Scorecard
from srlib.chapters.common.scoring import ORIGINAL, REVISED
from srlib.results import ReferencePoints

SPEEL_GOAL = 4000, 9000
ICES = {"Fmsy": "0.28", "Blim": "69,841"}  # of 2022


def printed_thresholds(old: Stock) -> pd.Series:
    """Myers et al.'s thresholds for the cod, from percentages back into tonnes."""
    row = (
        datasets.published("myers1994_table1").set_index("stock").loc["CODNS"]
    )
    unfished = 1000 * old.recruits.mean() * (old.spr0 or float("nan"))
    return row["BH50":].astype(float) / 100 * unfished


def speel_card(stock: Stock, goal: tuple[float, float]) -> Scorecard:
    card = Scorecard("speel", "goal", "advice.ipynb")
    short = sum(stock.recent(5) < SPEEL_GOAL[0])
    card.count(
        "Text",
        "years below the goal, 2015 to 2019",
        1,
        short,
        ORIGINAL,
        headline=True,
    )
    note = "We do not know the share and the chance behind the agency's range."
    for end, printed, ours in zip(
        ["lower", "upper"], SPEEL_GOAL, goal, strict=True
    ):
        card.number(
            "Text",
            f"escapement goal, {end} end",
            f"{printed:,}",
            ours,
            ORIGINAL,
            comparable=False,
            note=note,
            section="An escapement goal",
            headline=True,
        )
    return card


def cod_card(points: ReferencePoints, lowest: float) -> Scorecard:
    card = Scorecard("cod", "context", "advice.ipynb")
    note = "ICES uses another method and later inputs, so this is context and no target."
    rows = {
        "Fmsy": ("Fmsy", points["Fmsy"]),
        "Blim": ("Blim, against our Sb", lowest),
    }
    for key, (quantity, ours) in rows.items():
        card.number(
            "Text",
            quantity,
            ICES[key],
            ours,
            REVISED,
            comparable=False,
            note=note,
            section="Beside the thresholds of 1994",
            headline=True,
        )
    return card
