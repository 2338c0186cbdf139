"""The instruments that a book may hold."""

from quantail._input.definition import Family
from quantail._positions.asian import AsianCall, AsianPut
from quantail._positions.digital import DigitalCall, DigitalPut
from quantail._positions.linear import Forward, Stock
from quantail._positions.position import Position, Setting
from quantail._positions.spread import Spread
from quantail._positions.vanilla import Call, Put

__all__ = [
    "POSITIONS",
    "AsianCall",
    "AsianPut",
    "Call",
    "DigitalCall",
    "DigitalPut",
    "Forward",
    "Position",
    "Put",
    "Setting",
    "Spread",
    "Stock",
]

POSITIONS = Family[Position](
    "type",
    {
        "stock": Stock,
        "forward": Forward,
        "call": Call,
        "put": Put,
        "digital_call": DigitalCall,
        "digital_put": DigitalPut,
        "asian_call": AsianCall,
        "asian_put": AsianPut,
        "spread": Spread,
    },
)
