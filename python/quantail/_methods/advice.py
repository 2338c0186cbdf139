"""Warnings about a finished run. Each names its fix."""

import math
from collections.abc import Callable, Iterable, Iterator

from quantail import _core
from quantail._base.findings import Finding, at
from quantail._report.numbers import percent
from quantail._results.low_level import low_level_warning

# A loss is held constant beyond the furthest factors. Under a Pareto tail of index k, what that
# cuts off is k / (1 - k) times what is seen there. This allows for k up to 0.95.
_UNSEEN_PER_SEEN = 20


def at_a_level(level: float, findings: Iterable[Finding]) -> list[Finding]:
    """Return the findings with the level as their place."""
    return at(f"level {percent(level)}", findings, f"At {percent(level)}, ")


def pricing_warnings(
    book: _core.Book, scale: float, place: Callable[[int], str]
) -> Iterator[Finding]:
    """Yield the warnings about prices that matter beside a risk of the size `scale`."""
    if book.forgone_exercise > 0.01 * scale:
        yield (
            Finding(
                "early-exercise",
                "Some American options would be exercised before the horizon, and are held until "
                "then. In the tail, exercise would gain their holders about "
                f"{book.forgone_exercise:,.2g}. Shorten the horizon, or enter those that are deep "
                "in the money as forwards.",
            )
        )
    gaps = book.price_gaps
    if abs(total := gaps.sum()) > 0.05 * scale:
        yield (
            Finding(
                "price-gap",
                f"The given prices differ from the model's by {total:,.4g} in all, most of all for "
                f"{place(int(abs(gaps).argmax()))}. The model revalues the positions, so that "
                "much counts as loss in every scenario. Check spot. For options, set implied_vol = "
                '"price". Or leave price out.',
                severity="error" if abs(total) > 0.1 * scale else "warning",
            )
        )


def run_warnings(settings: _core.Settings, outcome: _core.Outcome) -> Iterator[Finding]:
    for level, found in zip(settings.levels, outcome.levels, strict=True):
        yield from low_level_warning(level)
        is_flat = (
            found.figures.diagnostics.cvar_scenarios == 0 < found.figures.diagnostics.var_scenarios
        )
        if is_flat and not outcome.changed_measure:
            yield (
                Finding(
                    "flat-tail",
                    f"At {percent(level)}, no scenario lost more than VaR, so CVaR is right only "
                    'if that is the worst possible loss. Method "auto", given enough evaluations, '
                    "searches further.",
                )
            )
    if outcome.unexplained_loss is not None:
        yield (
            Finding(
                "far-loss",
                f"One far scenario lost {outcome.unexplained_loss:,.4g}, and so few evaluations "
                "cannot tell how likely such losses are. CVaR may be larger. Allow more "
                "evaluations.",
            )
        )
    # Near the largest possible loss the weights are uneven, but the excess is too small to matter.
    tail_matters = any(
        found.figures.mean_excess
        > 0.01 * max(settings.abs_tol, settings.rel_tol * abs(found.figures.cvar.value))
        for found in outcome.levels
    )
    if outcome.fell_back and tail_matters:
        yield (
            Finding(
                "uneven-weights",
                "The weights stayed uneven after two more rounds of learning, so a safer and "
                "slower sampler was used. The loss may have tails that were not found: compare "
                "another seed.",
            )
        )


def level_doubts(found: _core.LevelOutcome) -> Iterator[Finding]:
    """Yield a warning for each check that failed at one level."""
    figures, checks = found.figures, found.figures.diagnostics
    fix = "Allow more evaluations."
    if not math.isfinite(figures.var.high - figures.var.low):
        yield Finding(
            "sparse-tail", f"too few scenarios reached the tail to bound VaR and CVaR. {fix}"
        )
    elif found.sparse:
        count = min(checks.var_scenarios, checks.cvar_scenarios or math.inf)
        yield (
            Finding(
                "sparse-tail",
                f"the tail rests on about {count:.0f} effective scenarios, so the intervals may be "
                f"too narrow. {fix}",
            )
        )
    elif found.uneven:
        yield (
            Finding(
                "uneven-weights",
                f"a few scenarios outweigh the rest (the tail index is {checks.tail_index:.2f}, "
                f"and the largest holds {checks.largest_share:.1%} of the tail), so the intervals "
                f"may be too narrow. {fix}",
            )
        )
    beyond_reach = _UNSEEN_PER_SEEN * found.share_beyond_reach * figures.mean_excess
    if beyond_reach > figures.cvar.standard_error > 0:
        yield (
            Finding(
                "heavy-tail",
                "part of CVaR comes from the furthest factors that are sampled, so the true CVaR "
                "is larger, and may be infinite. Check how fast the loss grows.",
            )
        )


def tolerance_advice(settings: _core.Settings, outcome: _core.Outcome) -> Finding:
    return Finding("tolerance-missed", _why_the_tolerance_was_missed(settings, outcome))


def _why_the_tolerance_was_missed(settings: _core.Settings, outcome: _core.Outcome) -> str:
    start = f"The tolerance was not reached in {outcome.evaluations:,} evaluations."
    estimates = [e for found in outcome.levels for e in (found.figures.var, found.figures.cvar)]
    if not settings.abs_tol and any(
        e.low <= 0 <= e.high < math.inf for e in estimates if e.low < e.high
    ):
        return f"{start} A figure is near 0, where a relative tolerance cannot be met. Set abs_tol."
    if outcome.evaluations_needed <= outcome.evaluations:
        return (
            f"{start} More would not help, since the error is that of a price today, which was "
            "simulated, or of a custom pricer's table. Give each Asian option its price, set "
            "smooth to "
            "false, or loosen the tolerance."
        )
    if math.isfinite(outcome.evaluations_needed):
        needed = float(f"{outcome.evaluations_needed:.2g}")
        return f"{start} It needs about {needed:,.0f}. Raise evaluations, or loosen the tolerance."
    return f"{start} Raise evaluations, or loosen the tolerance."
