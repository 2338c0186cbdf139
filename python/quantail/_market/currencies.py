"""Currencies that are known by their codes."""

import math

# Units for one US dollar, to within about a factor of two. They tell only which way round a rate
# is quoted.
_ROUGH_RATES = {
    **{"USD": 1, "EUR": 0.9, "GBP": 0.7, "GBX": 70, "CHF": 1, "JPY": 120, "CAD": 1.3, "AUD": 1.4},
    **{"NZD": 1.5, "SEK": 9, "NOK": 8, "DKK": 6.5, "HKD": 7.8, "SGD": 1.4, "CNY": 7, "CNH": 7},
    **{"INR": 70, "KRW": 1200, "TWD": 31, "PLN": 3.7, "CZK": 22, "HUF": 290, "ZAR": 14, "MXN": 17},
    **{"BRL": 4, "ILS": 3.6, "TRY": 20, "AED": 3.7, "SAR": 3.8, "THB": 33, "MYR": 4.2},
    **{"IDR": 14_000, "CLP": 800, "ISK": 130, "QAR": 3.6, "KWD": 0.3, "VND": 23_000},
}
CODES = tuple(_ROUGH_RATES)

# Some exchanges quote prices in hundredths of a currency. Each code here has its whole unit.
MINOR_UNITS = {"GBX": "GBP", "USX": "USD", "EUX": "EUR", "ZAC": "ZAR", "ILA": "ILS"}
HUNDREDTH = 0.01
# Vendors also mark hundredths by a last letter in lower case.
MINOR_SPELLINGS = {"GBp": "GBX", "GBx": "GBX", "USd": "USX", "USc": "USX", "EUr": "EUX"} | {
    "ZAc": "ZAC",
    "ZAr": "ZAC",
    "ILa": "ILA",
    "ILs": "ILA",
}


def is_code(name: object) -> bool:
    return name in _ROUGH_RATES


def seems_inverted(code: str, own: str, quote: float) -> bool | None:
    """Whether `quote` is units of `code` for one of `own`. None if they are too alike to tell."""
    if not (is_code(code) and is_code(own) and quote > 0):
        return None
    usual = math.log(_ROUGH_RATES[own] / _ROUGH_RATES[code])
    return usual * math.log(quote) < 0 if abs(usual) > math.log(3) else None
