"""Learns from a few frames how the cell looks, so that the user need set no thresholds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from analysis.tracking.body import census, rim
from analysis.tracking.body.outline import Outline
from analysis.tracking.body.rim import Rim, RimFilter
from analysis.tracking.body.robust import spread
from analysis.tracking.cell import frame
from analysis.tracking.cell.frame import Appearance, Flagella, find_flagella, seen_length
from analysis.tracking.flagella.backdrop import Shot
from analysis.tracking.flagella.base import X_SIGNS, Base
from analysis.tracking.flagella.line_model import SPACING, Midline, cuts
from analysis.tracking.flagella.surround import Surround
from analysis.tracking.movies.picture import Picture
from sweep.console.errors import warn

LONGEST = 18.0  # µm, of a flagellum
GLANCE = 6.5  # µm of the flagella that tell which pole they are at, and how they look
FIRST_WIDTH = 0.2  # µm


View = tuple[Shot, Outline]


class _Sample(NamedTuple):
    shot: Shot
    outline: Outline
    surround: Surround
    flagella: Flagella


def learn_flagella(
    look: Appearance, views: Sequence[View], spare: Iterable[View], polarity: int
) -> Appearance | None:
    """Complete what `learn_body` began; None if no flagella show.

    `spare` views are looked at only if most of the others show the flagella badly.
    `polarity` is +1 for bright flagella, −1 for dark ones, and 0 to find out.
    """
    look, strength = _learn_polarity(look, views, polarity)
    usual = look.body.outline
    if not strength > 1.2 * GLANCE * look.height and usual.short > 0.75 * usual.long:
        turned = [(shot, outline.sideways()) for shot, outline in views]
        wide, rival = _learn_polarity(_with_outline(look, usual.sideways()), turned, polarity)
        if rival > 1.5 * strength:  # the cell is wider than it is long
            look, views = wide, turned
            spare = ((shot, outline.sideways()) for shot, outline in spare)
    if np.isnan(look.height):
        return None
    pictures = [shot.cleared for shot, _ in views]
    samples = [_facing(view, look, pictures) for view in views]
    if patchy := sum(map(_is_clear, samples)) < len(samples) / 2:
        views = [*views, *spare]
        if not polarity:
            either = replace(look, either_polarity=True)
            tried = [_facing(view, either, pictures) for view in views]
            if _contrast_turns(tried, look.height):
                look, samples = either, tried
        samples += [_facing(view, look, pictures) for view in views[len(samples) :]]
        samples.sort(key=lambda sample: -_beating_length(sample, pictures))
    samples = [sample for sample in samples[: len(pictures)] if any(sample.flagella)]
    if len(samples) < len(pictures) / 2:
        return None
    look = _learn_profile(look, samples)
    look, views = _learn_form(look, samples)
    look = _learn_bases(look, _tracked(views, look))
    samples = _tracked(views, replace(look, lengths=(LONGEST, LONGEST)))
    look = _learn_lengths(_learn_profile(look, samples), samples)
    if patchy:  # a flagellum that leaves the focus looks shorter than it is
        look = replace(look, lengths=(max(look.lengths), max(look.lengths)))
    # Among the many paths through mere noise, the best is about twice the noise high.
    noise = np.median([sample.surround.free_noise for sample in samples])
    if look.height < 2.5 * noise or np.median([seen_length(s.flagella) for s in samples]) < 4:
        return None
    beating = np.median([_beating_length(sample, pictures) for sample in samples])
    if beating < 1 and all(sample.shot.backdrop for sample in samples):
        return None  # what was followed is what the backdrop left of a lasting line
    return replace(look, held_at=_held_at(samples), signal_to_noise=_signal_to_noise(look, samples))


def _at_origin(bodies: Sequence[Outline]) -> Outline:
    short, long = np.median([(outline.short, outline.long) for outline in bodies], axis=0)
    return replace(bodies[0], centre=0j, alpha=0.0, short=float(short), long=float(long))


def _with_outline(look: Appearance, outline: Outline) -> Appearance:
    """With this as the usual outline, and the bases anywhere on its front."""
    look = replace(look, body=look.body._replace(outline=_at_origin([outline])))
    left, right = (Base.anywhere_in_front(look.envelope, side) for side in X_SIGNS)
    return replace(look, bases=(left, right))


def learn_body(bodies: Mapping[int, tuple[Picture, Rim]]) -> tuple[Appearance, dict[int, Outline]]:
    """From frames and the most marked body in each; also the cell's outline where it is found."""
    # In frames that the cell has left, the most marked body is debris.
    steepest = max(body.steepness for _, body in bodies.values())
    marked = [index for index, (_, body) in bodies.items() if body.steepness > 0.5 * steepest]
    middling = sorted(marked, key=lambda index: bodies[index][1].outline.long)[len(marked) // 2]
    first, body = bodies[middling]
    usual = _at_origin([body.outline])
    look = Appearance(
        body=body._replace(outline=usual),
        rim_filter=RimFilter.learn([(first, body.outline)]),
        polarity=1,
        width=FIRST_WIDTH,
        height=np.nan,
        bases=(Base.anywhere_in_front(usual, -1), Base.anywhere_in_front(usual, 1)),
        lengths=(GLANCE, GLANCE),
    )
    sought = {i: census.find_body(p, look.body, near.outline) for i, (p, near) in bodies.items()}
    found = {index: seen for index, seen in sought.items() if seen} or {middling: body}
    views = [(bodies[index][0], seen.outline) for index, seen in found.items()]
    rim_filter = RimFilter.learn(views)
    views = [(p, rim.refine(p, o, rim_filter, np.ones(len(o.form)))[0]) for p, o in views]
    steepness = float(np.median([seen.steepness for seen in found.values()]))
    look = replace(
        look,
        body=body._replace(steepness=steepness),
        rim_filter=RimFilter.learn(views),
        ring_depth=rim.ring_depth(views, body.sign),
    )
    outlines = [outline for _, outline in views]
    return _with_outline(look, _at_origin(outlines)), dict(zip(found, outlines, strict=True))


def _learn_polarity(
    look: Appearance, views: Sequence[View], polarity: int
) -> tuple[Appearance, float]:
    """Try dark and bright flagella at both poles, and keep the greater length × height."""
    pictures = [shot.cleared for shot, _ in views]
    ends = [(p, end) for p, o in views[:4] for end in (o, o.reversed())]
    look = replace(look, polarity=1)
    surrounds = [frame.surroundings(shot, outline, look) for shot, outline in ends]
    found = {}
    for sign in (-1, 1):
        tried = []
        for (shot, outline), surround in zip(ends, surrounds, strict=True):
            surround = surround if sign > 0 else surround.inverted()
            flagella = find_flagella(surround, look, _likely_height(surround))
            length = _beating_length(_Sample(shot, outline, surround, flagella), pictures)
            tried.append((length * _height(flagella), _height(flagella)))
        strengths, heights = np.transpose([max(tried[i : i + 2]) for i in range(0, len(ends), 2)])
        found[sign] = (
            strengths.mean(),
            np.median(heights[heights > 0]) if any(heights) else np.nan,
        )
    best = max(found, key=lambda sign: found[sign][0])
    if polarity and found[best][0] > 2 * found[polarity][0]:
        # The wrong choice follows a line's side lobe, which looks right but lies beside it.
        warn(f"the flagella look {'bright' if best > 0 else 'dark'}; check --flagella")
    strength, height = found[polarity or best]
    return replace(look, polarity=polarity or best, height=float(height)), float(strength)


def _facing(view: View, look: Appearance, pictures: Sequence[Picture]) -> _Sample:
    """With the front at the pole that has the flagella."""
    shot, outline = view
    ends = _tracked([view, (shot, outline.reversed())], look)
    return max(ends, key=lambda end: _beating_length(end, pictures))


def _is_clear(sample: _Sample) -> bool:
    return all(line and SPACING * line.seen.sum() > 0.65 * GLANCE for line in sample.flagella)


def _contrast_turns(samples: Sequence[_Sample], height: float) -> bool:
    """Whether clear flagella are often of the opposite contrast."""
    lines = [line for sample in samples for line in sample.flagella if line]
    inverted = [line.inverted for line in lines if line.strength > 0.4 * GLANCE * height]
    return sum(inverted) >= max(2, len(inverted) / 8)


def _likely_height(surround: Surround) -> float:
    """A first guess: the height of the best line that crosses each of several arcs in front."""
    grid = surround.grid
    ahead = (grid.points.imag.ravel() > 0.3 * grid.outline.long) & np.isfinite(surround.noise)
    depth = grid.depth.ravel()
    lines = surround.round_part + abs(surround.directed_part)
    lines = np.minimum(lines, 2 * abs(surround.directed_part))  # specks have no direction
    arcs = [lines[ahead & (abs(depth - d) < 0.1)] for d in np.arange(1.2, 3.7, 0.3)]
    # Flagella cross all the arcs, and debris only some.
    return max(float(np.quantile([arc.max(initial=0) for arc in arcs], 0.25)), surround.free_noise)


def _height(flagella: Flagella) -> float:
    """The usual height of the parts that show well; 0 if none do."""
    heights = [line.heights[line.seen] for line in flagella if line]
    return float(np.quantile(np.concatenate(heights), 0.6)) if heights else 0.0


def _beating_length(sample: _Sample, pictures: Sequence[Picture]) -> float:
    """The length seen. A line that is in the other frames too, a pipette say, counts for little."""
    total = 0.0
    for line in filter(None, sample.flagella):
        outer = line.seen & (np.arange(len(line.seen)) >= line.seen.nonzero()[0].mean())
        rays = sample.outline.to_lab(cuts(line.points, np.array([-0.5, 0, 0.5]))[outer])
        own, *others = (
            np.median(picture.at(rays) @ [-1, 2, -1])
            for picture in (sample.shot.cleared, *pictures)
        )
        lasting = np.median(others) / own if own else 1.0
        total += SPACING * line.seen.sum() * np.clip((0.7 - lasting) / 0.4, 0.02, 1)
    return total * (1.0 if all(sample.flagella) else 0.5)


def _tracked(views: Sequence[View], look: Appearance) -> list[_Sample]:
    samples = []
    for shot, outline in views:
        surround = frame.surroundings(shot, outline, look)
        flagella = find_flagella(surround, look, look.height)
        samples.append(_Sample(shot, outline, surround, flagella))
    return samples


def _learn_profile(look: Appearance, samples: Sequence[_Sample]) -> Appearance:
    """The width and height of the Gaussian that fits the mean profile across the flagella."""
    across = np.linspace(-3.6, 3.6, 29) * look.width
    scanned = [
        (-1) ** line.inverted * sample.surround.picture.at(cuts(line.points, across)[line.seen])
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


def _learn_form(look: Appearance, samples: Sequence[_Sample]) -> tuple[Appearance, list[View]]:
    views = [(sample.shot.picture, sample.outline) for sample in samples]
    weights = np.array(
        [
            rim.clear_rays(s.outline, [s.outline.to_lab(f.points) for f in s.flagella if f])
            for s in samples
        ]
    )
    rim_filter = look.rim_filter
    for detailed in (False, False, True):
        form = rim.learn_form(views, rim_filter, weights, detailed)
        views = [
            (picture, rim.refine(picture, replace(outline, form=form), rim_filter, clear)[0])
            for (picture, outline), clear in zip(views, weights, strict=True)
        ]
        if not detailed:  # the filter must see the roughness that the cell's contents feign
            rim_filter = RimFilter.learn(views)
    usual = _at_origin([outline for _, outline in views])
    refined = [(s.shot, outline) for s, (_, outline) in zip(samples, views, strict=True)]
    return _with_outline(replace(look, rim_filter=rim_filter), usual), refined


def _learn_bases(look: Appearance, samples: Sequence[_Sample]) -> Appearance:
    bases = list(look.bases)
    for side in (0, 1):
        if lines := [line.points for s in samples if (line := s.flagella[side])]:
            bases[side] = Base.agreed(look.envelope, lines)
    return replace(look, bases=(bases[0], bases[1]))


def _learn_lengths(look: Appearance, samples: Sequence[_Sample]) -> Appearance:
    """The greatest length on which several frames agree: tips get lost, or overrun into debris."""
    lengths = [np.nan, np.nan]
    for side in (0, 1):
        lines = [(line, s.surround) for s in samples if (line := s.flagella[side])]
        tracked = [line.length for line, surround in lines if _ends_in_the_open(line, surround)]
        if lines and len(tracked) < len(lines) / 4:
            lengths[side] = max(line.length for line, _ in lines) + 2 * SPACING
        elif tracked:
            alike = abs(np.subtract.outer(tracked, tracked)) < 2.5 * SPACING
            support = alike.sum(axis=1)
            longest = np.argmax(tracked * (support >= 0.6 * support.max()))
            lengths[side] = np.median(np.compress(alike[longest], tracked)) + 2 * SPACING
    left, right = np.nan_to_num(lengths, nan=np.nanmax([*lengths, GLANCE]))
    return replace(look, lengths=(float(left), float(right)))


def _ends_in_the_open(line: Midline, surround: Surround) -> bool:
    """Whether more of it would have shown: it ends at no border, debris or halo."""
    ahead = surround.grid.index(line.beyond_tip)[-1]
    return bool(np.isfinite(surround.noise[ahead]) and surround.grid.depth.flat[ahead] > 1)


def _held_at(samples: Sequence[_Sample]) -> float | None:
    """The cell's usual α, if it stays where it is."""
    centres = np.array([sample.outline.centre for sample in samples])
    axes = np.exp([1j * sample.outline.alpha for sample in samples])
    alpha = float(np.angle(axes.mean()))
    facing = (axes * np.exp(-1j * alpha)).real > 0.8
    return alpha if facing.mean() > 0.8 and abs(centres - centres.mean()).max() < 1.5 else None


def _signal_to_noise(look: Appearance, samples: Sequence[_Sample]) -> float:
    """A flagellum's contrast over the noise of one of the pictures' pixels, unsmoothed."""
    contrasts, noises = [], []
    for shot, outline, _, flagella in samples:
        picture = shot.picture
        mixed = np.diff(np.diff(picture.values, axis=0), axis=1)
        mixed = mixed[abs(mixed) <= 4 * spread(mixed) + 2]  # a median alone suits no whole numbers
        noises.append(mixed.std() / 2)
        for line in filter(None, flagella):
            rays = cuts(line.points, 3.6 * look.width * np.array([-1, 0, 1]))[line.seen]
            near = picture.around(outline.centre, 2 * LONGEST)
            contrast = near.at(outline.to_lab(rays), order=3) @ [-0.5, 1, -0.5]
            contrasts.append(-contrast if line.inverted else contrast)
    if not contrasts:
        return 0.0
    return float(abs(np.median(np.concatenate(contrasts))) / max(np.median(noises), 1e-12))
