"""A book's assumptions, in words."""

from collections import Counter

from quantail._base.errors import listed
from quantail._market import MODELS, Asset
from quantail._portfolio.checked import CheckedBook

_MOST_ASSETS = 8


def _counted(words: Counter[str]) -> str:
    return ", ".join(f"{count:,} {word}" for word, count in words.most_common()) or "none"


def _described(name: str, asset: Asset) -> str:
    numbers = [
        f"{key} {value:.6g}"
        for key, value in asset
        if isinstance(value, float) and key in asset.model_fields_set
    ]
    curve = ["a forward curve"] * bool(getattr(asset, "curve", None))
    curve += [f"a surface, sticky by {vars(asset)['sticky']}"] if vars(asset).get("surface") else []
    curve += [f"in {asset.currency}"] if asset.currency else []
    return f"{name}: {', '.join([MODELS.word(type(asset)), *numbers, *curve])}"


def _correlation(book: CheckedBook) -> str:
    correlation = book.definition.correlation
    size, matrix, loadings = correlation.size, correlation.matrix, correlation.loadings
    if loadings is not None:
        return f"from {loadings.shape[1]} common factor(s)"
    if matrix is None:
        return "none"
    source = ", from history" if book.calibration.correlation else ""
    return f"{(matrix.sum() - size) / (size * (size - 1)):.3g} on average{source}"


def assumptions(book: CheckedBook) -> dict[str, str]:
    own = book.definition
    found = {"As of": str(own.as_of)} if own.as_of else {}
    rate = (
        f"the curve {own.rate}"
        if isinstance(own.rate, str)
        else f"{100 * own.rate:.6g}%, continuous"
    )
    found |= {
        "Rate": f"{rate}{', earned on the value today' * own.funded}",
        "Positions": _counted(own.holdings.kinds()),
        "Assets": "; ".join(_described(*pair) for pair in own.assets.items())
        if len(own.assets) <= _MOST_ASSETS
        else _counted(Counter(MODELS.word(type(asset)) for asset in own.assets.values())),
    }
    if rates := [(name, asset.spot) for name, asset in own.assets.items() if asset._is_currency]:
        unit = f" {book.currency}" if book.currency else ""
        found["Exchange rates"] = listed([f"1 {name} = {spot:.6g}{unit}" for name, spot in rates])
    if curves := book.calibration.curves:
        found["Curves"] = "; ".join(f"{name}: from {own.reading}" for name, own in curves.items())
    if len(own.assets) > 1:
        found["Correlation"] = _correlation(book)
    if book.vega.assets:
        found["Implied volatility"] = f"stands still for {listed(list(book.vega.assets), 3)}"
    if "custom" in own.holdings.kinds():
        found["Custom pricers"] = (
            "see only their own assets' prices, so all else stands still in them"
        )
    if book.calibration.fits:
        spans = (
            f"{fit.returns.dates[0]} to {fit.returns.dates[-1]}"
            for fit in book.calibration.fits.values()
        )
        found["Fitted on"] = listed(list(dict.fromkeys(spans)), 3)
    return found
