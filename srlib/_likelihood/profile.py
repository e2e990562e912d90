"""The likelihood profile of one parameter, and whether the data close it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib._core import Result, digits, whole
from srlib._data.stock import described, warnings
from srlib._engine.search import Solution
from srlib._model.spec import Model

from .scan import Scan, cutoff


class Profile(Result):
    """How much worse the best fit gets as one parameter is held at other values.

    The deviance is 2 (ln L at the optimum - ln L at the held value), with every other
    parameter fitted again, globally. Made by `Fit.profile`.

    Attributes
    ----------
    name
        The parameter.
    estimate
        Its maximum-likelihood value.
    """

    name: str
    estimate: float
    _scan: Scan

    def deviance(self, values: ArrayLike) -> Any:
        """The deviance at one value of the parameter, or at each of several."""
        wanted = self._scan.checked(values)
        result = np.reshape([self._scan.at(value) for value in wanted.ravel()], wanted.shape)
        return result if result.ndim else float(result)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The lowest and highest value that a likelihood-ratio test does not reject.

        An end that the data do not close is the parameter's own limit, which may be
        infinite. If the profile has several dips, this spans them all; see `intervals`.
        """
        return self._scan.span(cutoff(level, 1))

    def intervals(self, level: float = 0.95) -> tuple[tuple[float, float], ...]:
        """Each separate stretch of values that a likelihood-ratio test does not reject."""
        return self._scan.stretches(cutoff(level, 1))

    def to_frame(self, points: int = 101) -> pd.DataFrame:
        """The profile for drawing, out to a deviance of about 11 or to where it levels off."""
        values = self._scan.window(whole(points, "points", 2, 100_000))
        return pd.DataFrame({self.name: values, "deviance": self.deviance(values)})

    def _display(self) -> tuple[list[str], None]:
        stock = self._scan.model.stock
        lines = [
            *warnings(stock),
            f"Profile of {self.name}, for {described(stock)}: estimate {digits(self.estimate)}",
        ]
        stretches = self.intervals(0.95)
        words = " and ".join(f"{digits(low)} to {digits(high)}" for low, high in stretches)
        lines.append(f"95% interval: {words}")
        ends = stretches[0][0], stretches[-1][1]
        for side, end, limit in zip(("lower", "upper"), ends, self._scan.limits, strict=True):
            if end == limit:
                lines.append(
                    f"The {side} end is open: it is the parameter's limit, not the data's."
                )
        return lines, None


def endless(model: Model, best: Solution, params: Mapping[str, float]) -> list[str]:
    """The parameters that can run to infinity, or a positive one to 0, within the 95% interval."""
    return list(dict.fromkeys(name for name, _ in _reached(model, best, params, bounded=False)))


def describe(model: Model, best: Solution, params: Mapping[str, float], names: list[str]) -> str:
    """What the profiles leave open, in words, given the `endless` parameters. It may be ""."""
    if not names:
        limits = _reached(model, best, params, bounded=True)
        ends = [f"{name} = {digits(end)}" for name, end in limits]
        text = f"There is one best curve, but the data do not rule out {' or '.join(ends)}"
        return f"{text}, the end of the range allowed." * bool(ends)
    spans = []
    for name in [*{model.form.scale} & model.bounds.keys(), names[0]]:
        assert name is not None
        low, high = Scan(name, params[name], model, best).span(cutoff(0.95, 1))
        if name in names or low == 0 or math.isinf(high):
            spans.append(f"{name} is {digits(low)} to {digits(high)}".replace("inf", "infinity"))
    return (
        f"The 95% profile interval of {', and that of '.join(spans)}. Very different curves fit "
        "nearly as well, so trust neither these estimates nor their standard errors. Fix a "
        "parameter, or fit a simpler curve."
    )


def _reached(
    model: Model, best: Solution, params: Mapping[str, float], *, bounded: bool
) -> list[tuple[str, float]]:
    """The limits inside the 95% intervals: those that a curve can have, or the others."""
    found = []
    for name, parameter in model.form.named("offset" in params).items():
        # These run away only with another parameter, unless the data are all noise.
        follows = parameter.kind == "scale" or name in model.form.linear
        for side, end in zip((0, -1), model.bounds.get(name, ()), strict=False):
            attainable = math.isfinite(end) and not (end == 0 and parameter.positive)
            wanted = bounded if attainable else not (bounded or follows)
            if wanted and Scan(name, params[name], model, best).reaches(side):
                found.append((name, end))
    return found
