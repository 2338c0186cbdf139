"""Finds the hedge. It moves the tail, so each round learns the proposal again."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quantail import _core
from quantail._analysis.hedge.program import Limits, Scenarios, least_cvar
from quantail._base.arrays import Array
from quantail._base.errors import InputError, listed
from quantail._methods import draws
from quantail._methods.running.supervisor import Supervisor
from quantail._portfolio.checked import CheckedBook

_MOST_PROPOSALS = 8
_TO_LEARN = 16_384  # evaluations for a proposal, or more for a book of many factors
_FEWEST, _FEWEST_AN_INSTRUMENT = 4_096, 200  # scenarios of a first round
_MOST_NUMBERS = 2**24  # in the scenarios of one proposal
# What new scenarios gain on the last answer, as a share of the hedged CVaR. Above the first, the
# tail has moved from its proposal. Below the second, the answer has settled.
_MOVED, _SETTLED = 0.05, 1.5e-3
# Quantities are counted in amounts that are as risky as the book. They start within the first of
# these, which grows while it binds. Past the second, no real hedge is meant.
_FIRST_BOX, _WIDEST_BOX = 4.0, 1e5
_TIE_BREAK = 1e-5  # a cost for each such amount, so that a redundant instrument is left alone


class Search:
    """`book` ends with the instruments, each at the size that was given."""

    def __init__(
        self,
        book: CheckedBook,
        names: list[str],
        limits: Limits,
        settings: _core.Settings,
        supervisor: Supervisor,
    ) -> None:
        self._flat, self._names, self._limits = book.definition.flat(), names, limits
        self._settings, self._supervisor = settings, supervisor
        self._tail = 1 - settings.levels[0]
        self._earns_carry = book.definition.rate != 0 and not book.definition.funded
        self._box = _FIRST_BOX
        self._scales = np.zeros(0)  # of the book's loss, and then of each instrument's
        self.evaluations, self.proposals, self.has_settled = 0, 0, False

    def run(self) -> Array:
        quantities: Array = np.clip(0.0, self._limits.lowest, self._limits.highest)
        gain = math.inf
        while gain > _MOVED and self.proposals < _MOST_PROPOSALS:
            kept = list[Scenarios]()
            for fresh in self._rounds(quantities):
                kept.append(fresh)
                last, quantities = quantities, self._solve(_pooled(kept), quantities)
                # It is judged on the new scenarios alone, which the last answer has not seen.
                old, new = (self._objective(fresh, own) for own in (last, quantities))
                gain = (old - new) / max(abs(new), 0.01 * self._scales[0])
                self.has_settled = gain < _SETTLED and len(kept) > 2
                if self.has_settled or (gain > _MOVED and self.proposals < _MOST_PROPOSALS):
                    break
        return quantities

    def _objective(self, scenarios: Scenarios, quantities: Array) -> float:
        return scenarios.cvar(quantities, self._tail) + float(self._limits.costs @ abs(quantities))

    def _rounds(self, quantities: Array) -> Iterator[Scenarios]:
        """From a proposal for the book with these quantities. Each doubles the scenarios."""
        self.proposals += 1
        count, kernels = len(quantities), _core.selected_kernels()
        own, instruments = self._flat.positions[:-count], self._flat.positions[-count:]
        held = [
            (kind, terms | {"quantity": terms["quantity"] * quantity})
            for (kind, terms), quantity in zip(instruments, quantities.tolist(), strict=True)
        ]
        flat = replace(self._flat, positions=[*own, *held, *instruments], watched=count)
        compiled = flat._compile(kernels, self._settings.seed)
        sampled = _core.BridgeOrdering(kernels, compiled)
        budget = max(_TO_LEARN, 400 * sampled.leading)
        seed = draws.derived_seed(self._settings.seed, self.proposals)
        settings = draws.with_budget(self._settings, budget, seed)
        run = draws.learn(sampled, settings, self._supervisor)
        readout = _core.BookReadout(compiled, sampled, range(count), False)
        stream = _core.ScenarioStream(kernels, sampled, readout, settings, self._supervisor)
        stream.draw_from([run])
        self.evaluations += run.outcome.evaluations
        total, size = 0, max(_FEWEST, _FEWEST_AN_INSTRUMENT * count)
        while total * count < _MOST_NUMBERS / 2:
            stream.add_round(size)
            weights, _, figures = draws.Drawn.joined(list(draws.read_all(stream)))
            self.evaluations += size
            chances, figures = weights[weights > 0] / size, figures[:, weights > 0]
            figures[0] -= quantities @ figures[1:]
            if not len(self._scales):
                scales = np.sqrt(figures**2 @ chances)
                self._scales = np.where(scales > 1e-12 * scales.max(), scales, scales.max() or 1)
            yield Scenarios(chances, figures[0], figures[1:])
            size = total = total + size

    def _solve(self, scenarios: Scenarios, start: Array) -> Array:
        """In amounts that are as risky as the book, which suit the solver's tolerances."""
        risk, each = self._scales[0], self._scales[1:]
        amounts, given = risk / each, self._limits
        scaled = Scenarios(
            scenarios.chances, scenarios.book / risk, scenarios.instruments / each[:, None]
        )
        lowest, highest, found = given.lowest / amounts, given.highest / amounts, start / amounts
        while True:
            centre = np.clip(0.0, lowest, highest)
            box = np.maximum(lowest, centre - self._box), np.minimum(highest, centre + self._box)
            found = least_cvar(
                scaled, self._tail, Limits(*box, given.costs / each + _TIE_BREAK), found
            )
            is_held_back = abs(found - centre) > 0.999 * self._box
            is_held_back &= (found > lowest) & (found < highest)
            if not is_held_back.any():
                own: Array = np.where(abs(found) < 1e-9, 0.0, found * amounts)
                for bound in (given.lowest, given.highest):  # which scaling misses by rounding
                    own = np.where(np.isclose(own, bound, 1e-9, 0), bound, own)
                return own.clip(given.lowest, given.highest)
            is_open = np.isinf(np.where(found > 0, highest, lowest))
            if self._box > _WIDEST_BOX and (is_held_back & is_open).any():
                raise InputError(self._why_unbounded(found / self._box))
            self._box *= 10

    def _why_unbounded(self, direction: Array) -> str:
        trades = [
            f"{'buying' if share > 0 else 'selling'} {name}"
            for name, share in zip(self._names, direction, strict=True)
            if abs(share) > 0.01
        ]
        funding = " Set funded = true, if that gain is just interest." * self._earns_carry
        return (
            f"the hedge is unbounded: {listed(trades)} gains even in its own worst scenarios, so "
            f"more of it always lowers CVaR. Check the prices and the drifts, or give bounds or "
            f"costs.{funding}"
        )


def _pooled(each: list[Scenarios]) -> Scenarios:
    """Each set counts by its size."""
    size = sum(len(own.book) for own in each)
    return Scenarios(
        np.concatenate([own.chances * (len(own.book) / size) for own in each]),
        np.concatenate([own.book for own in each]),
        np.hstack([own.instruments for own in each]),
    )
