"""A statement of the paper beside our value, and the rules that say whether it holds."""

import math
from typing import NamedTuple

ABOUT_FACTOR = 1.5
ORDER_FACTOR = math.sqrt(10)
RULES = (
    "≈ holds within a factor of 1.5, and ~ within a factor of √10. Where the paper has only words,"
    " the bound beside them is our reading. A claim with no value here, such as a ratio to a"
    " negative λ, does not hold."
)


class Claim(NamedTuple):
    claim: str
    paper: str
    here: float
    holds: bool


def about(claim: str, paper: float, here: float) -> Claim:
    return Claim(
        claim, f"≈ {paper:g}", here, bool(1 / ABOUT_FACTOR <= here / paper <= ABOUT_FACTOR)
    )


def of_order(claim: str, paper: float, here: float) -> Claim:
    return Claim(
        claim, f"~ {paper:g}", here, bool(1 / ORDER_FACTOR <= here / paper <= ORDER_FACTOR)
    )


def above(claim: str, bound: float, here: float, words: str = "") -> Claim:
    return Claim(claim, _worded(words, f"> {bound:g}"), here, bool(here > bound))


def below(claim: str, bound: float, here: float, words: str = "") -> Claim:
    return Claim(claim, _worded(words, f"< {bound:g}"), here, bool(here < bound))


def between(claim: str, low: float, high: float, here: float, words: str) -> Claim:
    return Claim(claim, _worded(words, f"{low:g} to {high:g}"), here, bool(low <= here <= high))


def _worded(words: str, bound: str) -> str:
    return f"{words} ({bound})" if words else bound
