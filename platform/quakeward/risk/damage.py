"""The chance that each building reaches each damage state in one earthquake."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from quakeward.arrays import Floats, Ints
from quakeward.fragility.curves import Curves
from quakeward.hazard.shaking import Fields

# Curves times levels evaluated at once. It is fixed, so that sums come out the same on every worker.
_BLOCK = 2**17
_SCATTER_NODES = 256


@dataclass(frozen=True)
class Group:
    """Buildings, in order, that take their curves from one set. `states` picks the states that are reported."""

    rows: Ints
    curve: Ints
    curves: Curves
    imt: str
    states: Ints | slice = field(default_factory=lambda: slice(None))


@dataclass(frozen=True)
class Stock:
    """For each row: its site, the buildings that it stands for, and its part, which never falls from row to row."""

    site: Ints
    count: Floats
    part: Ints


@dataclass(frozen=True)
class Damage:
    """`ratio` is (rows, states), 0 for rows in no group. `by_field` is (parts, states, fields), in buildings."""

    ratio: Floats
    by_field: Floats | None = None


def assess(groups: Sequence[Group], stock: Stock, shaking: Fields, states: int) -> Damage:
    """A part's results do not depend, even in the last digit, on which other parts are assessed with it."""
    ratio = np.zeros((len(stock.site), states))
    if shaking.count == 1:
        for group in groups:
            ratio[group.rows] = _in_one_field(group, stock.site[group.rows], shaking)[:, group.states]
        return Damage(ratio)
    by_field = np.zeros((stock.part[-1] + 1, states, shaking.count))
    for group in groups:
        parts, starts = np.unique(stock.part[group.rows], return_index=True)
        for part, rows, curve in zip(
            parts, np.split(group.rows, starts[1:]), np.split(group.curve, starts[1:]), strict=True
        ):
            ratio[rows] = _over_fields(group, curve, stock.site[rows], stock.count[rows], shaking, by_field[part])
    return Damage(ratio, by_field)


def _blocks(rows: int, levels: int) -> Iterator[slice]:
    size = max(1, _BLOCK // levels)
    return (slice(start, start + size) for start in range(0, rows, size))


def _pairs(site: Ints, curve: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct pairs of site and curve, each evaluated once, and which one each row has."""
    pairs, which = np.unique((site << 32) + curve, return_inverse=True)
    return pairs >> 32, pairs & 0xFFFFFFFF, which


def _in_one_field(group: Group, site: Ints, shaking: Fields) -> Floats:
    site, curve, which = _pairs(site, group.curve)
    ln_g = shaking.ln_g[group.imt][site]
    if (sigma := shaking.sigma.get(group.imt)) is None:
        return group.curves.exceedance(curve, ln_g)[which, :, 0]
    blocks = _blocks(len(site), _SCATTER_NODES)
    return np.concatenate([group.curves.mean_exceedance(curve[b], ln_g[b, 0], sigma[site[b]]) for b in blocks])[which]


def _over_fields(group: Group, curve: Ints, site: Ints, count: Floats, shaking: Fields, by_field: Floats) -> Floats:
    site, curve, which = _pairs(site, curve)
    weight = np.bincount(which, count)
    means = np.empty((len(site), len(by_field)))
    for block in _blocks(len(site), shaking.count):
        chance = group.curves.exceedance(curve[block], shaking.ln_g[group.imt][site[block]])[:, group.states]
        means[block] = chance.mean(axis=2)
        by_field += np.einsum("p,psf->sf", weight[block], chance)
    return means[which]
