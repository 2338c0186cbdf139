"""A loan book as the core takes it."""

import hashlib
import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._credit.loans import Loans
from quantail._io.columns import Indices

_MOST_GIANTS = 24
# The tail's probability falls by e over about one scale of loss. A name that loses this share of
# the scale of all smaller ones is a way into the tail of its own, which no shift of the factors
# finds.
_GIANT = 0.75
_CHANCES = (1e-2, 1e-3)  # of the two bad years between which the scale is measured


@dataclass(frozen=True)
class FlatLoans:
    """All that another machine needs."""

    arguments: dict[str, Any]

    def _compile(self, kernels: _core.Kernels, seed: int) -> _core.LoanLoss:
        return _core.LoanLoss(kernels, **self.arguments)

    def digest(self) -> bytes:
        """Nine decimals survive a change of machine, where quantiles may round otherwise."""
        found = hashlib.sha256()
        for key, value in self.arguments.items():
            numbers = np.asarray(value, float)
            is_computed = key in ("thresholds", "loadings", "mixing")
            found.update(
                key.encode() + (numbers.round(9) + 0.0 if is_computed else numbers).tobytes()
            )
        return found.digest()


@dataclass(frozen=True, kw_only=True)
class LoanModel:
    loans: Loans
    correlation: Array | None  # of the factors
    copula_df: float | None

    @cached_property
    def order(self) -> Indices:
        """The loans as the core has them: by obligor, with like ones near each other in memory."""
        loans, owners = self.loans, self.loans.owners
        return np.lexsort([owners, loans.pds[owners], *loans.factor_indices[owners, :1].T])

    @cached_property
    def _obligors(self) -> tuple[Indices, Indices]:
        """Each one's first row, and where its loans start in `order`."""
        owners = self.loans.owners[self.order]
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        return owners[starts], starts

    @cached_property
    def _thresholds(self) -> Array:
        from scipy.special import ndtri, stdtrit

        pds, places = np.unique(self.loans.pds[self._obligors[0]], return_inverse=True)
        found = ndtri(pds) if self.copula_df is None else stdtrit(self.copula_df, pds)
        own: Array = np.where(pds == 0, -np.inf, np.where(pds == 1, np.inf, found))[places]
        return own

    @cached_property
    def giants(self) -> Indices:
        """The obligors whose own defaults the sampler aims at, the largest first."""
        loans, (rows, starts) = self.loans, self._obligors
        if not len(rows):
            return rows
        sizes = np.add.reduceat(
            (loans.exposures * (loans.lgds + loans.lgd_stdevs))[self.order], starts
        )
        sizes = np.where(np.isfinite(self._thresholds), sizes, 0)
        order = np.argsort(-sizes, kind="stable")
        sizes = sizes[order] / (sizes.max() or 1)
        mild, severe = (self._chances_in_a_bad_year(chance)[order] for chance in _CHANCES)

        def of_smaller(terms: Array) -> Array:
            rest: Array = terms.sum() - np.cumsum(terms[:_MOST_GIANTS])
            return rest.clip(0)

        common = of_smaller(sizes * (severe - mild)) / math.log(_CHANCES[0] / _CHANCES[1])
        own = np.sqrt(of_smaller(sizes**2 * mild * (1 - mild)))
        is_giant = sizes[:_MOST_GIANTS] > _GIANT * np.hypot(common, own)
        # The smallest names of a book always pass, unless a larger one has failed.
        return order[: int(np.argmin([*is_giant, False]))]

    def _chances_in_a_bad_year(self, chance: float) -> Array:
        """Where the factors, or else the t copula's scale, are as bad as that."""
        from scipy.special import chdtri, ndtr, ndtri

        squares = np.sum(self.loans.loadings[self._obligors[0]] ** 2, axis=1)
        own = np.sqrt((1 - squares).clip(1e-12))
        found: Array = ndtr((self._thresholds - np.sqrt(squares) * ndtri(chance)) / own)
        if self.copula_df is None:
            return found
        scale = math.sqrt(chdtri(self.copula_df, 1 - chance) / self.copula_df)
        by_scale: Array = ndtr(self._thresholds * scale)
        return np.maximum(found, by_scale)

    @property
    def coordinates(self) -> list[Hashable]:
        """Names for those that the sampler acts on, and then for the seeds."""
        loans, rows = self.loans, self._obligors[0][self.giants].tolist()
        names = [f"factor {name}" for name in loans.factors] + ["copula"] * bool(self.copula_df)
        giants = [f"obligor {loans.obligors[k] or loans.names[k] or k}" for k in rows]
        names += [own + "+" * giants[:k].count(own) for k, own in enumerate(giants)]
        return [*(names or ["none"]), "seed 1", "seed 2"]

    def flat(self) -> FlatLoans:
        loans, order, (rows, starts) = self.loans, self.order, self._obligors
        return FlatLoans(
            {
                "mixing": [] if self.correlation is None else _root(self.correlation),
                "factors": len(loans.factors),
                "freedom": self.copula_df or 0.0,
                "thresholds": self._thresholds,
                "width": loans.loadings.shape[1],
                "factor_indices": loans.factor_indices[rows],
                "loadings": loans.loadings[rows],
                "first_loans": np.append(starts, len(loans)),
                "giants": self.giants,
                "exposures": loans.exposures[order],
                "lgds": loans.lgds[order],
                "lgd_stdevs": loans.lgd_stdevs[order],
            }
        )

    def flat_with(self, exposures: Array) -> FlatLoans:
        """Other exposures meet the same defaults and recoveries at the same point."""
        flat = self.flat()
        return replace(flat, arguments=flat.arguments | {"exposures": exposures[self.order]})


def _root(matrix: Array) -> Array:
    """The symmetric one, whose normals stay nearest to the factors that they are named after."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    root: Array = vectors * np.sqrt(np.where(eigenvalues > 1e-12, eigenvalues, 0)) @ vectors.T
    return root
