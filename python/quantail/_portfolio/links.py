"""The keys that name another asset: each price's currency, and each currency's yield curve."""

from collections.abc import Iterator, Mapping

from quantail._base.errors import Faults, InputError, listed, shown
from quantail._base.findings import Finding
from quantail._base.names import Names, folded
from quantail._calibration.assets import AssetReader
from quantail._market import YieldCurve
from quantail._market.currencies import MINOR_SPELLINGS, MINOR_UNITS, is_code


class Links:
    """Spells those names as the book does, and checks them. `own` is the book's currency."""

    def __init__(self, assets: AssetReader, own: str | None, faults: Faults) -> None:
        self._assets, self._faulty = assets.assets, assets.faulty
        self._own, self._faults = own, faults
        self._names = Names([*assets.assets, *assets.faulty])

    def resolve(self, rate: float | str, of_rows: Mapping[str, set[str]]) -> float | str:
        """Returns the book's rate. `of_rows` has the currencies of each asset's rows."""
        with self._faults.at():
            rate = self._curve(rate)
        for name in list(self._assets):
            with self._faults.at(f"asset {shown(name)}"):
                self._resolve_asset(name)
        for name in list(self._assets):
            with self._faults.at(f"asset {shown(name)}"):
                self._give_its_curve(name, rate)
        if isinstance(rate, str) and rate in self._assets and self._assets[rate].currency:
            self._faults.add("", f"rate = {shown(rate)} is a curve in another currency.")
        with self._faults.at():
            self._follow_export(of_rows)
        return rate

    def reach_a_fault(self, rate: float | str) -> bool:
        """Whether a rate or a currency names an asset that has a fault of its own."""
        named = (
            vars(asset).get(key) for asset in self._assets.values() for key in ("rate", "currency")
        )
        return not self._faulty.isdisjoint([rate, *named])

    def doubts(self) -> Iterator[Finding]:
        """In a book file, a top-level key that is added at the end lands under the last asset."""
        used = {asset.currency for asset in self._assets.values()}
        for name, asset in self._assets.items():
            if asset._is_currency and not (self._own or name in used or is_code(name)):
                yield (
                    Finding(
                        "rate-makes-currency",
                        "rate makes it a currency. If that is the book's rate, "
                        "move it above the assets. If not, name the book's own currency.",
                        f"asset {shown(name)}",
                    )
                )

    def _set(self, name: str, **keys: object) -> None:
        self._assets[name] = self._assets[name].model_copy(update=keys)

    def _is_own(self, currency: str) -> bool:
        return self._own is not None and folded(currency) == folded(self._own)

    def _curve(self, rate: float | str) -> float | str:
        if not isinstance(rate, str):
            return rate
        found = self._names.find(rate)
        if found is None or not (
            found in self._faulty or isinstance(self._assets[found], YieldCurve)
        ):
            raise InputError(
                f"rate = {shown(rate)} is not a number, like 0.04, or an asset with the model "
                "yield_curve."
            )
        return found

    def _exchange_rate(self, currency: str) -> str | None:
        found = self._names.find(currency)
        is_sound = found and (found in self._faulty or self._assets[found]._is_currency)
        return found if is_sound else None

    def _hundredths(self, currency: str) -> str | None:
        """Return the code of pence or cents, if the book converts them through their whole unit."""
        code = MINOR_SPELLINGS.get(currency, currency)
        if code not in MINOR_UNITS or currency in self._assets or currency == self._own:
            return None
        if code in self._assets:
            return code
        if (
            self._is_own(MINOR_UNITS[code])
            or self._exchange_rate(MINOR_UNITS[code]) == MINOR_UNITS[code]
        ):
            return code
        return None

    def _converter(self, currency: str) -> str | None:
        return self._hundredths(currency) or self._exchange_rate(currency)

    def _resolve_asset(self, name: str) -> None:
        asset = self._assets[name]
        if asset._is_currency:
            if self._is_own(name):
                raise InputError("it is the book's own currency, so it has no exchange rate.")
            self._set(name, rate=self._curve(vars(asset)["rate"]))
        if asset.currency is None:
            return
        if minor := self._hundredths(asset.currency):
            self._set(name, currency=minor)
        elif self._is_own(asset.currency):
            self._set(name, currency=None)
        elif asset._is_currency:
            raise InputError("a currency is priced in the book's own. Remove currency, or rate.")
        elif found := self._exchange_rate(asset.currency):
            self._set(name, currency=found)
        else:
            raise InputError(
                f"currency = {shown(asset.currency)} has no exchange rate. "
                f"{_how_to_add(asset.currency)} If it is the book's own, set currency at the top."
            )

    def _give_its_curve(self, name: str, book_rate: float | str) -> None:
        curve = vars(self._assets[name]).get("rate")
        if isinstance(curve, str) and curve in self._assets:
            if curve == book_rate or self._assets[curve].currency not in (None, name):
                raise InputError(f"rate = {shown(curve)} is a curve in another currency.")
            self._set(curve, currency=name)

    def _follow_export(self, of_rows: Mapping[str, set[str]]) -> None:
        held = {self._names.find(name): own for name, own in of_rows.items() if own}
        every = set().union(*held.values())
        if self._own and self._own.upper().endswith("D") and every == {"$"}:
            return
        held = {name: {"USD" if c == "$" else c for c in own} for name, own in held.items()}
        every = set().union(*held.values())
        absent = sorted(c for c in every if not self._is_own(c) and not self._converter(c))
        if absent and (self._own or len(every) > 1):
            which = "several currencies" if len(every) > 1 else "another currency"
            fix = "" if self._own else 'Name the book\'s own, as in currency = "EUR". '
            raise InputError(
                f"the positions are in {which} ({listed(sorted(every))}), and there is no exchange "
                f"rate for {listed(absent)}. "
                f"{fix}{_how_to_add(absent[-1])} Or, if the prices are converted already, write "
                "columns = {currency = false}."
            )
        for name, own in held.items():
            if name in self._assets and not self._assets[name]._is_currency:
                self._adopt(name, own)

    def _adopt(self, name: str, of_rows: set[str]) -> None:
        stated = self._assets[name].currency
        found = {self._converter(currency) for currency in of_rows}
        if len(found) > 1 or (stated and {stated} != found):
            raise InputError(
                f"the rows of {shown(name)} are in {listed(sorted(of_rows))}"
                + (f", but its currency is {shown(stated)}" if stated else "")
                + ". An asset has one currency. Give each listing a name of its own."
            )
        if currency := found.pop():
            self._set(name, currency=currency)


def _how_to_add(currency: str) -> str:
    currency = MINOR_UNITS.get(MINOR_SPELLINGS.get(currency, currency), currency)
    return (
        f"Add the asset {shown(currency)}, with its interest rate as rate, and a history or a spot "
        "and a vol."
    )
