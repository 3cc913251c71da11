"""Damage that carries from one earthquake into the next. The shaking of each is independent of the others'."""

from collections.abc import Callable, Sequence

import numpy as np

from quakeward.arrays import Floats, Ints
from quakeward.fragility.curves import Curves

Shock = Callable[[Curves, Ints, Ints], Floats]
"""The exceedance (rows, states) of some rows, with their curves from a set, under one earthquake alone."""


def carried(curves: Curves, curve: Ints, initial: Floats, shocks: Sequence[Shock]) -> Floats:
    """The exceedance before the first shock and after each, as (1 + shocks, rows, states)."""
    rows = np.arange(len(curve))
    if damaged := curves.when_damaged():
        found = [initial]
        for shock in shocks:
            in_state = -np.diff(found[-1], axis=1, prepend=1, append=0)
            reached = [shock(own, curve, rows) for own in (curves, *damaged)]
            for state, own in enumerate(reached):
                own[:, :state] = 1
            found.append(np.einsum("rj,jrs->rs", in_state, reached))
    else:
        spared = _spared(curves, curve, shocks)
        found = [initial, *(1 - (1 - initial) * spared)]
    return np.asarray(np.maximum.accumulate(np.clip(found, 0, 1)))


def _spared(curves: Curves, curve: Ints, shocks: Sequence[Shock]) -> Floats:
    """The chance that no shock so far has reached a state. A building keeps its capacity from one to the next."""
    alone = np.array([1 - shock(curves, curve, np.arange(len(curve))) for shock in shocks])
    spared = alone.cumprod(axis=0)
    for number in np.unique(curve[curves.varies_in_capacity(curve)]) if len(shocks) > 1 else ():
        rows = np.flatnonzero(curve == number)
        capacities, weights = curves.by_capacity(number, coarse=True)
        joint, each = np.zeros((2, *alone[:, rows].shape))
        for node, weight in enumerate(weights):
            own = np.array([1 - shock(capacities, np.full(len(rows), node), rows) for shock in shocks])
            joint += weight * own.cumprod(axis=0)
            each += weight * own
        spared[:, rows] += joint - each.cumprod(axis=0)  # the nodes are few, so they give the correction alone
    return np.asarray(np.minimum(spared, np.minimum.accumulate(alone)))
