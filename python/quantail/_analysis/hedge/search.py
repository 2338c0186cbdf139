"""Finds the hedge. It moves the tail, so each round learns the proposal again."""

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
_LEAST_OBJECTIVE = 0.01  # of the book's risk, since a perfect hedge meets no relative tolerance
# Quantities are counted in amounts that are as risky as the book. They start within the first of
# these, which grows while it binds. Past the second, no real hedge is meant.
_FIRST_BOX, _WIDEST_BOX = 4.0, 1e5
_TIE_BREAK = 1e-5  # a cost for each such amount, so that a redundant instrument is left alone
_ROUNDING = 1e-12  # a loss that is only this share of its own notional is taken to be 0


class Search:
    """`book` ends with the instruments, each at the size that was given.

    `notionals` are those of the book without them, and then of each instrument.
    """

    def __init__(
        self,
        book: CheckedBook,
        names: list[str],
        notionals: Array,
        limits: Limits,
        settings: _core.Settings,
        supervisor: Supervisor,
    ) -> None:
        self._flat, self._names, self._limits = book.definition.flat(), names, limits
        self._settings, self._supervisor = settings, supervisor
        self._tail = 1 - settings.levels[0]
        self._earns_carry = book.definition.market.rate != 0 and not book.definition.funded
        self._box, self._notionals = _FIRST_BOX, notionals
        self._scales = np.zeros(0)  # of the book's loss, and then of each instrument's
        self.evaluations, self.proposals, self.has_settled = 0, 0, False

    def run(self) -> Array:
        quantities: Array = np.clip(0.0, self._limits.lowest, self._limits.highest)
        has_moved = True
        while has_moved and self.proposals < _MOST_PROPOSALS:
            kept = list[Scenarios]()
            for fresh in self._rounds(quantities):
                kept.append(fresh)
                last, quantities = quantities, self._solve(_pooled(kept), quantities)
                # The gain is measured on the new scenarios, which the last answer has not seen.
                old, new = (self._objective(fresh, answer) for answer in (last, quantities))
                has_moved = not self._is_within(_MOVED, old - new, new)
                self.has_settled = self._is_within(_SETTLED, old - new, new) and len(kept) > 2
                if self.has_settled or (has_moved and self.proposals < _MOST_PROPOSALS):
                    break
        return quantities

    def _is_within(self, rel_tol: float, gain: float, objective: float) -> bool:
        """Apply the stopping rule, with the last gain as the uncertainty of the objective."""
        rule = _core.StoppingRule(rel_tol, rel_tol * _LEAST_OBJECTIVE * self._scales[0])
        return rule.is_met(_core.Estimate(objective, gain, objective - gain, objective + gain))

    def _objective(self, scenarios: Scenarios, quantities: Array) -> float:
        return scenarios.sample(quantities).cvar(self._tail) + float(
            self._limits.costs @ abs(quantities)
        )

    def _rounds(self, quantities: Array) -> Iterator[Scenarios]:
        """Learn a proposal for the hedged book, and yield rounds that double its scenarios."""
        self.proposals += 1
        count, kernels = len(quantities), _core.selected_kernels()
        positions, instruments = self._flat.positions[:-count], self._flat.positions[-count:]
        held = [
            (kind, terms | {"quantity": terms["quantity"] * quantity})
            for (kind, terms), quantity in zip(instruments, quantities.tolist(), strict=True)
        ]
        flat = replace(self._flat, positions=[*positions, *held, *instruments], watched=count)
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
            probabilities, figures = weights[weights > 0] / size, figures[:, weights > 0]
            figures[0] -= quantities @ figures[1:]
            figures[_root_mean_square(figures, probabilities) <= _ROUNDING * self._notionals] = 0
            scenarios = Scenarios(probabilities, figures[0], figures[1:])
            if not len(self._scales):
                self._scales = _scales(scenarios, quantities)
            yield scenarios
            size = total = total + size

    def _solve(self, scenarios: Scenarios, start: Array) -> Array:
        """Return the best quantities. The solver counts in amounts as risky as the book."""
        risk, each = self._scales[0], self._scales[1:]
        amounts, given = risk / each, self._limits
        scaled = Scenarios(
            scenarios.probabilities, scenarios.book / risk, scenarios.instruments / each[:, None]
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
                best: Array = np.where(abs(found) < 1e-9, 0.0, found * amounts)
                for bound in (given.lowest, given.highest):  # which scaling misses by rounding
                    best = np.where(np.isclose(best, bound, 1e-9, 0), bound, best)
                return best.clip(given.lowest, given.highest)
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
        funding = " Set funded = true, if that gain is just interest." if self._earns_carry else ""
        return (
            f"the hedge is unbounded: {listed(trades)} gains even in its own worst scenarios, so "
            f"more of it always lowers CVaR. Check the prices and the drifts, or give bounds or "
            f"costs.{funding}"
        )


def _root_mean_square(losses: Array, probabilities: Array) -> Array:
    found: Array = np.sqrt(losses**2 @ probabilities)
    return found


def _scales(scenarios: Scenarios, start: Array) -> Array:
    """Return the size of the book's loss, and then of each instrument's.

    Each is measured alone, so that the answer does not depend on the unit of any other. The book's
    includes the quantities that the bounds force on it. Any scale serves for a loss of 0.
    """
    each = _root_mean_square(scenarios.instruments, scenarios.probabilities)
    book = _root_mean_square(scenarios.book, scenarios.probabilities) + abs(start) @ each
    risk = float(book) or each.max() or 1.0
    return np.array([risk, *np.where(each > 0, each, risk)])


def _pooled(each: list[Scenarios]) -> Scenarios:
    """Join sets of scenarios, and weight each set by its size."""
    size = sum(len(drawn.book) for drawn in each)
    return Scenarios(
        np.concatenate([drawn.probabilities * (len(drawn.book) / size) for drawn in each]),
        np.concatenate([drawn.book for drawn in each]),
        np.hstack([drawn.instruments for drawn in each]),
    )
