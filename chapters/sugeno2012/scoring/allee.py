"""The scorecards of allee.ipynb: the thesis's chapter 3."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from srlib.book import Scorecard
from srlib.chapters.common.scoring import (
    ORIGINAL,
    PRINTED,
    SIMULATION,
    Add,
    because,
)

from .. import thesis
from ..thesis import DETECTORS, ERRORS, TESTS, Indices
from .shared import (
    EXPONENTIAL,
    JACOBIAN,
    READINGS,
    Value,
    new_card,
    simulated,
    weigh,
)

FIGURES = {
    "3.1": "the two conditions",
    "3.2": "three simulated stocks",
    "3.3": "π for those stocks",
    "3.4": "error rates by cell",
    "E1": "the two conditions",
}
#: The false positives that the text gives for the easiest cell, in the order of Table 3.2.
EASIEST = [0, 0.02, 0.18]
#: Each herring stock's years, and whether the thesis finds an Allee effect in it.
HERRING = {
    "Iceland, spring": (23, True),
    "Downs": (65, False),
    "Georges Bank": (15, True),
}
STRICTER = because(
    "unexplained",
    "Where we differ: the classical tests",
    "The thesis's tests act like ours with a stricter threshold. We do not know why.",
)
CHANGED = because(
    "unexplained",
    "Three herring stocks",
    "With the thesis's three stocks it matches.",
)


def allee_card(stored: pd.DataFrame, power: pd.DataFrame) -> Scorecard:
    card = new_card("allee", "allee")
    _generators(card)
    _errors(card, stored, power)
    claim = partial(card.claim, "Text", basis=SIMULATION, headline=True)
    question = "has the index the lowest average error?"
    average = thesis.error_rates(stored)["error"].xs(
        "average", level="generator"
    )
    for priors, reading in READINGS.items():
        best = average[f"gp_{priors}"] < average[TESTS].min()
        claim(question, True, best, reading=reading)
    card.redrawn("Table 3.3", "the consequences of each error", PRINTED)
    for number, what in FIGURES.items():
        card.redrawn(f"Fig. {number}", what, SIMULATION)
    return card


def _generators(card: Scorecard) -> None:
    """Table 3.1."""
    crossings = thesis.crossings()
    printed = thesis.printed("3.1").set_index("generator")
    for name, value in printed["threshold"].dropna().items():
        quantity = f"{name}: Allee threshold"
        ours = crossings.loc[name, "threshold"]
        card.number("Table 3.1", quantity, f"{value:.4f}", ours, PRINTED)
    question = "do the three curves share an equilibrium, to 0.001?"
    shared = np.ptp(crossings["equilibrium"]) < 0.001
    card.claim("Table 3.1", question, True, shared, PRINTED)


def _errors(
    card: Scorecard, stored: pd.DataFrame, power: pd.DataFrame
) -> None:
    """Table 3.2, and the false positives that the text adds."""

    def add(entry: Any, values: Sequence[Value], **options: Any) -> None:
        """A test has one value. The index has a second, with exponential priors."""
        stated, *others = values
        readings = {EXPONENTIAL: (others[0], JACOBIAN)} if others else {}
        weigh(card, entry, stated, readings, SIMULATION, STRICTER, **options)

    rates = thesis.error_rates(stored)
    printed = thesis.printed("3.2").set_index("detector")
    cell = stored.query("generator == 'none' and lowest == 0 and noise == 0.1")
    for (name, row), in_text in zip(printed.iterrows(), EASIEST, strict=True):
        detectors = [d for d in DETECTORS if d.startswith(name)]
        label = DETECTORS.get(name, "π")
        for column, heading in ERRORS.items():
            entry = "Table 3.2", f"{label}: {heading.lower()}", row[column]
            values = [
                simulated(rates.loc[d, column], "error") for d in detectors
            ]
            add(entry, values, headline=column in ("none", "strong"))
            if name in TESTS and column in ("mild", "strong"):
                card.number(
                    *entry,
                    thesis.misses(power, name, column, row["none"]),
                    SIMULATION,
                    tolerance=values[0].tolerance,
                    reading="at the printed false-positive rate",
                    **STRICTER,
                )
        ours = cell.set_index("detector").loc[detectors, "error"]
        pooled = (ours + in_text) / 2
        slack = 0.005 + 3 * np.sqrt(2 * pooled * (1 - pooled) / 500)
        quantity = f"{label}: false positives in the easiest cell"
        add(("Text", quantity, in_text), list(map(Value, ours, slack)))


def herring_card(herring: Indices, sensitivity: pd.DataFrame) -> Scorecard:
    card = new_card("herring", "allee")
    claim: Add = partial(card.claim, basis=ORIGINAL, headline=True, **CHANGED)
    for name, (years, effect) in HERRING.items():
        if name not in herring:
            continue
        quantity = f"{name} herring: years"
        stock = herring[name]["gamma"].posterior.stock
        card.count("Text", quantity, years, len(stock), ORIGINAL, **CHANGED)
        question = f"{name} herring: is π above 0.25?"
        for priors, reading in READINGS.items():
            detected = herring[name][priors].detected
            claim("Fig. 3.6", question, effect, detected, reading=reading)
    question = "do other priors on τ² leave the herring's verdicts the same?"
    claim("Text", question, True, (sensitivity > 0.25).nunique().max() == 1)
    card.redrawn("Fig. 3.5", "three herring stocks", ORIGINAL)
    return card
