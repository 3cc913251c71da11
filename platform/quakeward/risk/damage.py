"""The chance that buildings reach each damage state, under each form of shaking.

A part's results do not depend, even in the last digit, on which other parts are assessed with it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from quakeward.arrays import Floats, Ints
from quakeward.fragility.curves import SCATTER_NODES, Curves
from quakeward.hazard.shaking import Fields, Medians, Occurrences, Scatter, Shaking, Shocks
from quakeward.risk import sequence
from quakeward.stopping import checkpoint

# Curves times levels evaluated at once. It is fixed, so that sums come out the same on every worker.
_BLOCK = 2**17


@dataclass(frozen=True)
class Group:
    """Buildings, in order, that take their curves from one set. A blend puts each in several, with a `share`."""

    rows: Ints
    curve: Ints
    curves: Curves
    imt: str
    share: Floats | None = None


@dataclass(frozen=True)
class Stock:
    """For each row of a group: its site, its part (never falling), and the buildings that it stands for.

    `loss` (rows, states) is what reaching each state adds to the row's loss, if that is wanted by field.
    `initial` (rows, states) is the exceedance before a sequence.
    """

    site: Ints
    part: Ints
    count: Floats
    loss: Floats | None = None
    initial: Floats | None = None


@dataclass(frozen=True)
class Damage:
    """Arrays of (rows, states). `beyond` is the part of `annual_rate` that extended hazard curves give.

    `by_field` maps a part to (states + 1, fields): its buildings at or above each state, and then its loss.
    `by_shock` is (1 + shocks, rows, states): the ratio before a sequence and after each of its earthquakes.
    """

    ratio: Floats
    annual_rate: Floats | None = None
    beyond: Floats | None = None
    by_field: dict[int, Floats] | None = None
    by_shock: Floats | None = None


def assess(group: Group, stock: Stock, shaking: Shaking) -> Damage:
    checkpoint()
    if isinstance(shaking, Shocks):
        assert stock.initial is not None
        shocks = [partial(_alone, group.imt, stock, *shock) for shock in shaking.shocks]
        by_shock = sequence.carried(group.curves, group.curve, stock.initial, shocks)
        return Damage(by_shock[-1], by_shock=by_shock)
    if isinstance(shaking, Fields):
        return _over_fields(group, stock, shaking.scatter[group.imt])
    site, curve, which = _pairs(stock.site, group.curve)
    if isinstance(shaking, Occurrences):
        ratio, rate, beyond = _over_time(group, site, curve, shaking)
        return Damage(ratio[which], rate[which], None if beyond is None else beyond[which])
    assert isinstance(shaking, Medians)
    ln_g, sigma = shaking.ln_g[group.imt][site], shaking.sigma.get(group.imt)
    if sigma is None:
        return Damage(group.curves.exceedance(curve, ln_g[:, None])[which, :, 0])
    means = [
        group.curves.mean_exceedance(curve[block], ln_g[block], sigma[site[block]], shaking.truncation)
        for block in _blocks(len(site), SCATTER_NODES)
    ]
    return Damage(np.concatenate(means)[which])


def _alone(imt: str, stock: Stock, shaking: Shaking, site: Ints, curves: Curves, curve: Ints, rows: Ints) -> Floats:
    own = Stock(site[stock.site[rows]], stock.part[rows], stock.count[rows])
    return assess(Group(rows, curve, curves, imt), own, shaking).ratio


def _blocks(rows: int, levels: int) -> Iterator[slice]:
    size = max(1, _BLOCK // levels)
    for start in range(0, rows, size):
        checkpoint()
        yield slice(start, start + size)


def _pairs(site: Ints, curve: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct pairs of site and curve, each evaluated once, and which one each row has."""
    pairs, which = np.unique((site << 32) + curve, return_inverse=True)
    return pairs >> 32, pairs & 0xFFFFFFFF, which


def _summed(which: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(which, values), np.float64)


def _over_fields(group: Group, stock: Stock, scatter: Scatter) -> Damage:
    means, by_field = [], {}
    probit = group.curves.as_probit() if scatter.within.dtype == np.float32 else None
    parts, starts = np.unique(stock.part, return_index=True)
    for part, rows in zip(parts.tolist(), map(slice, starts, [*starts[1:], None]), strict=True):
        site, curve, which = _pairs(stock.site[rows], group.curve[rows])
        count = _summed(which, stock.count[rows])
        loss = None if stock.loss is None else np.column_stack([_summed(which, step) for step in stock.loss[rows].T])
        if probit:
            from quakeward.risk import kernels  # Numba takes a while to import

            mean, by_field[part] = kernels.probit_fields(probit, scatter, site, curve, count, loss)
        else:
            mean, by_field[part] = _any_fields(group.curves, scatter, site, curve, count, loss)
        means.append(mean[which])
    return Damage(np.concatenate(means), by_field=by_field)


def _any_fields(
    curves: Curves, scatter: Scatter, site: Ints, curve: Ints, count: Floats, loss: Floats | None
) -> tuple[Floats, Floats]:
    means, sums = [], np.zeros(1)
    for block in _blocks(len(site), len(scatter.between)):
        chance = curves.exceedance(curve[block], scatter.at(site[block]))
        means.append(chance.mean(axis=2))
        lost = np.zeros(chance.shape[2]) if loss is None else np.einsum("ps,psf->f", loss[block], chance)
        sums = sums + np.vstack([np.einsum("p,psf->sf", count[block], chance), lost])
    return np.concatenate(means), sums


def _over_time(group: Group, site: Ints, curve: Ints, shaking: Occurrences) -> tuple[Floats, Floats, Floats | None]:
    """A building keeps its capacity from one earthquake to the next, so the span's ratio is a mean over capacity."""
    ln_levels_g, rates = shaking.ln_levels_g[group.imt], shaking.rates[group.imt]
    marked = shaking.beyond.get(group.imt)
    weights = [rates] if marked is None else [rates, rates * marked]
    annual, *beyond = _annual_rates(group.curves, curve, site, ln_levels_g, weights)
    ratio = -np.expm1(-shaking.years * annual)
    for number in np.unique(curve[group.curves.varies_in_capacity(curve) & shaking.keeps_capacity]):
        own = np.flatnonzero(curve == number)
        capacities, shares = group.curves.by_capacity(number)
        chance = capacities.exceedance(np.arange(len(shares)), np.tile(ln_levels_g, (len(shares), 1)))
        for block in _blocks(len(own), len(shares)):
            by_capacity = np.einsum("pl,csl->psc", rates[site[own[block]]], chance)
            ratio[own[block]] = (-np.expm1(-shaking.years * by_capacity) * shares).sum(axis=2)
    return ratio, annual, beyond[0] if beyond else None


def _annual_rates(curves: Curves, curve: Ints, site: Ints, ln_levels_g: Floats, weights: list[Floats]) -> Floats:
    """For each array of (sites, levels), the sum over levels of weight times exceedance, as (pairs, states)."""
    order, sums = np.argsort(curve, kind="stable"), []
    for block in _blocks(len(order), len(ln_levels_g)):
        distinct, which = np.unique(curve[order[block]], return_inverse=True)
        chance = curves.exceedance(distinct, np.broadcast_to(ln_levels_g, (len(distinct), len(ln_levels_g))))[which]
        sums.append([np.einsum("pl,psl->ps", weight[site[order[block]]], chance) for weight in weights])
    return np.asarray(np.concatenate(sums, axis=1)[:, np.argsort(order)])
