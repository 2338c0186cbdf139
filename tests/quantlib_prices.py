"""QuantLib's prices, on whole days of a 365-day year."""

import numpy as np
import QuantLib as ql

RATE, DIVIDEND = 0.05, 0.02
TODAY = ql.Date(4, 1, 2027)
SIDES = {"call": ql.Option.Call, "put": ql.Option.Put}


def process(spot, vol, dividend=DIVIDEND, rate=RATE):
    ql.Settings.instance().evaluationDate = TODAY
    days = ql.Actual365Fixed()
    curves = [ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, days)) for r in (dividend, rate)]
    vols = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, days))
    return ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), *curves, vols)


def european(kind, spot, strike, years, vol, dividend=DIVIDEND):
    side = SIDES[kind.removeprefix("digital_")]
    is_digital = kind.startswith("digital")
    payoff = (
        ql.CashOrNothingPayoff(side, strike, 1)
        if is_digital
        else ql.PlainVanillaPayoff(side, strike)
    )
    forward = spot * np.exp((RATE - dividend) * years)
    return ql.BlackCalculator(payoff, forward, vol * np.sqrt(years), np.exp(-RATE * years)).value()


def priced(option, engine):
    option.setPricingEngine(engine)
    return option.NPV()


def american(kind, spot, strike, days, vol, dividend=DIVIDEND):
    engine = ql.QdFpAmericanEngine(
        process(spot, vol, dividend), ql.QdFpAmericanEngine.accurateScheme()
    )
    payoff = ql.PlainVanillaPayoff(SIDES[kind], strike)
    return priced(ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + days)), engine)


def asian(kind, spot, strike, days, vol, past=()):
    engine = ql.ChoiAsianEngine(process(spot, vol), 30)
    dates = [TODAY + day for day in days]
    payoff = ql.PlainVanillaPayoff(SIDES[kind.removeprefix("asian_")], strike)
    exercise = ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(
        ql.Average.Arithmetic, sum(past), len(past), dates, payoff, exercise
    )
    return priced(option, engine)


def barrier(kind, barrier, spot, strike, level, days, vol, fixings):
    """By simulation on the fixings alone. Returns the price and its standard error."""
    engine = ql.MCBarrierEngine(
        process(spot, vol),
        "pseudorandom",
        timeSteps=fixings,
        requiredSamples=30_000,
        isBiased=True,
        seed=1,
    )
    side = getattr(ql.Barrier, barrier.title().replace("-", ""))
    payoff = ql.PlainVanillaPayoff(SIDES[kind], strike)
    option = ql.BarrierOption(side, level, 0, payoff, ql.EuropeanExercise(TODAY + days))
    return priced(option, engine), option.errorEstimate()


def spread(spots, vols, correlation, strike, days):
    processes = [process(spot, vol, 0) for spot, vol in zip(spots, vols, strict=True)]
    engine = ql.ChoiBasketEngine(processes, ql.Matrix([[1, correlation], [correlation, 1]]), 60)
    payoff = ql.SpreadBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, strike))
    return priced(ql.BasketOption(payoff, ql.EuropeanExercise(TODAY + days)), engine)
