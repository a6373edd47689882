"""Learns from a few frames how the cell looks, so that the user need set no thresholds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from analysis.tracking import rim
from analysis.tracking.base import LEFT, RIGHT, Base
from analysis.tracking.frame import (
    Appearance,
    Pair,
    find_body,
    find_flagella,
    seen_length,
    surroundings,
)
from analysis.tracking.line_model import SPACING, profiles
from analysis.tracking.outline import Outline
from analysis.tracking.picture import Picture
from analysis.tracking.rim import Rim, RimFilter
from analysis.tracking.surround import Surround

LONGEST = 18.0  # µm, of a flagellum
GLANCE = 6.5  # µm of the flagella that tell which pole they are at, and how they look
FIRST_WIDTH = 0.2  # µm


class _Sample(NamedTuple):
    picture: Picture
    outline: Outline
    surround: Surround
    flagella: Pair


def learn_appearance(bodies: Sequence[tuple[Picture, Rim]], polarity: int = 0) -> Appearance | None:
    """From frames and the body in each; None if no flagella show.

    `polarity` is +1 for bright flagella, −1 for dark ones, and 0 to find out.
    """
    look, views = _learn_body(bodies)
    look = _learn_polarity(look, views[:: -(-len(views) // 4)], polarity)
    if np.isnan(look.height):
        return None
    samples = [_facing_forward(picture, outline, look) for picture, outline in views]
    samples = [sample for sample in samples if any(sample.flagella)]
    if not samples:
        return None
    look = _learn_profile(look, samples)
    look, views = _learn_form(look, samples)
    look = _learn_bases(look, _tracked(views, look))
    samples = _tracked(views, replace(look, lengths=(LONGEST, LONGEST)))
    return _learn_lengths(_learn_profile(look, samples), samples)


def _at_origin(bodies: Sequence[Outline]) -> Outline:
    short, long = np.median([(outline.short, outline.long) for outline in bodies], axis=0)
    return replace(bodies[0], centre=0j, alpha=0.0, short=float(short), long=float(long))


def _learn_body(
    bodies: Sequence[tuple[Picture, Rim]],
) -> tuple[Appearance, list[tuple[Picture, Outline]]]:
    # In frames that the cell has left, the most marked body is debris.
    steepest = max(body.steepness for _, body in bodies)
    marked = [pair for pair in bodies if pair[1].steepness > 0.5 * steepest]
    first, body = sorted(marked, key=lambda pair: pair[1].outline.long)[len(marked) // 2]
    usual = _at_origin([body.outline])
    look = Appearance(
        body=body._replace(outline=usual),
        rim_filter=RimFilter.learn([(first, body.outline)]),
        polarity=1,
        width=FIRST_WIDTH,
        height=np.nan,
        bases=(Base.anywhere_in_front(usual, LEFT), Base.anywhere_in_front(usual, RIGHT)),
        lengths=(GLANCE, GLANCE),
    )
    found = [(p, seen) for p, near in bodies if (seen := find_body(p, look, near.outline))]
    found = found or [(first, body)]
    views = [(picture, seen.outline) for picture, seen in found]
    rim_filter = RimFilter.learn(views)
    views = [(p, rim.refine(p, o, rim_filter, np.ones(len(o.form)))[0]) for p, o in views]
    steepness = float(np.median([seen.steepness for _, seen in found]))
    body = Rim(_at_origin([outline for _, outline in views]), body.sign, steepness)
    return replace(look, body=body, rim_filter=RimFilter.learn(views)), views


def _learn_polarity(
    look: Appearance, views: Sequence[tuple[Picture, Outline]], polarity: int
) -> Appearance:
    """Try dark and bright flagella at both poles; a line's side lobes are lower than the line."""
    poles = [[surroundings(p, end, look) for end in (o, o.reversed())] for p, o in views]
    best = (0.0, polarity or -1, np.nan)
    for sign in [polarity] if polarity else [-1, 1]:
        strengths, heights = [], []
        for ends in poles:
            pairs = []
            for surround in ends if sign > 0 else [end.inverted() for end in ends]:
                pairs.append(find_flagella(surround, look, _likely_height(surround)))
            shown = [_height(pair) * _paired_length(pair) for pair in pairs]
            strengths.append(max(shown))
            heights.append(_height(pairs[int(np.argmax(shown))]))
        if np.mean(strengths) > best[0]:
            best = (float(np.mean(strengths)), sign, float(np.median([h for h in heights if h])))
    return replace(look, polarity=best[1], height=best[2])


def _likely_height(surround: Surround) -> float:
    """A first guess: the height of the best line that crosses each of several arcs in front."""
    layout = surround.layout
    ahead = (layout.points.imag.ravel() > 0.3 * layout.outline.long) & np.isfinite(surround.noise)
    depth = layout.depth.ravel()
    lines = surround.round_part + abs(surround.directed_part)
    lines = np.minimum(lines, 2 * abs(surround.directed_part))  # specks have no direction
    arcs = [lines[ahead & (abs(depth - d) < 0.1)] for d in np.arange(1.2, 3.3, 0.3)]
    return max(float(np.median([arc.max(initial=0) for arc in arcs])) * 0.8, surround.free_noise)


def _height(flagella: Pair) -> float:
    """The usual height of the parts that show well; 0 if none do."""
    heights = [line.heights[line.seen] for line in flagella if line]
    return float(np.quantile(np.concatenate(heights), 0.6)) if heights else 0.0


def _paired_length(flagella: Pair) -> float:
    return seen_length(flagella) * (1.0 if all(flagella) else 0.5)


def _tracked(views: Sequence[tuple[Picture, Outline]], look: Appearance) -> list[_Sample]:
    samples = []
    for picture, outline in views:
        surround = surroundings(picture, outline, look)
        flagella = find_flagella(surround, look, look.height)
        samples.append(_Sample(picture, outline, surround, flagella))
    return samples


def _facing_forward(picture: Picture, outline: Outline, look: Appearance) -> _Sample:
    ends = _tracked([(picture, outline), (picture, outline.reversed())], look)
    return max(ends, key=lambda sample: _paired_length(sample.flagella))


def _learn_profile(look: Appearance, samples: Sequence[_Sample]) -> Appearance:
    """The width and height of the Gaussian that fits the mean profile across the flagella."""
    across = np.linspace(-3.6, 3.6, 29) * look.width
    scanned = [
        profiles(sample.surround, line.points, across)[line.seen]
        for sample in samples
        for line in sample.flagella
        if line
    ]
    if not scanned:
        return look
    rows = np.concatenate(scanned)
    mean = np.median(rows - rows.mean(axis=1, keepdims=True), axis=0)

    def misfit(width: float) -> float:
        design = np.column_stack([np.exp(-((across / width) ** 2) / 2), np.ones_like(across)])
        return float(np.linalg.lstsq(design, mean)[1][0])

    width = float(optimize.minimize_scalar(misfit, bounds=(0.12, 0.6), method="bounded").x)
    design = np.column_stack([np.exp(-((across / width) ** 2) / 2), np.ones_like(across)])
    height = float(np.linalg.lstsq(design, mean)[0][0])
    return replace(look, width=width, height=height) if height > 0 else look


def _learn_form(
    look: Appearance, samples: Sequence[_Sample]
) -> tuple[Appearance, list[tuple[Picture, Outline]]]:
    views = [(sample.picture, sample.outline) for sample in samples]
    weights = np.array(
        [
            rim.clear_rays(s.outline, [s.outline.to_lab(f.points) for f in s.flagella if f])
            for s in samples
        ]
    )
    rim_filter = look.rim_filter
    for _ in range(2):
        form = rim.learn_form(views, rim_filter, weights)
        views = [
            (picture, rim.refine(picture, replace(outline, form=form), rim_filter, clear)[0])
            for (picture, outline), clear in zip(views, weights, strict=True)
        ]
        rim_filter = RimFilter.learn(views)
    usual = _at_origin([outline for _, outline in views])
    bases = (Base.anywhere_in_front(usual, LEFT), Base.anywhere_in_front(usual, RIGHT))
    body = look.body._replace(outline=usual)
    return replace(look, body=body, rim_filter=rim_filter, bases=bases), views


def _learn_bases(look: Appearance, samples: Sequence[_Sample]) -> Appearance:
    bases = list(look.bases)
    for side in (0, 1):
        if lines := [line.points for s in samples if (line := s.flagella[side])]:
            bases[side] = Base.agreed(look.body.outline, lines)
    return replace(look, bases=(bases[0], bases[1]))


def _learn_lengths(look: Appearance, samples: Sequence[_Sample]) -> Appearance:
    """Tips are often lost and seldom overrun, so the length is near the top of what was tracked."""
    lengths = [LONGEST, LONGEST]
    for side in (0, 1):
        if tracked := [line.length for s in samples if (line := s.flagella[side])]:
            lengths[side] = float(np.quantile(tracked, 0.75, method="higher")) + 2 * SPACING
    return replace(look, lengths=(lengths[0], lengths[1]))
