"""Declares every figure that is shown for a good in one slot, and which tables show it."""

from sppe_cert.analysis.columns import Column, Kind
from sppe_cert.records.slot import SlotRecord

GoodColumn = Column[SlotRecord]

NAME = GoodColumn("good", "Good", Kind.TEXT, lambda slot: slot.market.goods)
PRICE = GoodColumn("price", "Price", Kind.NUMBER, lambda slot: slot.prices)
TOP_BID = GoodColumn("top_bid", "Top bid", Kind.NUMBER, lambda slot: slot.top_bids)
RESERVE = GoodColumn("reserve", "Reserve", Kind.NUMBER, lambda slot: slot.market.reserves)
SUPPLY = GoodColumn("supply", "Supply", Kind.NUMBER, lambda slot: slot.market.supply)
SOLD = GoodColumn("sold", "Sold", Kind.PERCENT, lambda slot: slot.sold)

OF_THE_MARKET = NAME, RESERVE, SUPPLY
"""The columns that are the same in every slot."""
LONG = PRICE, TOP_BID
"""The columns after the name in goods.csv and `frames()`. They are rounded if they are too long."""
IN_TABLES = RESERVE, SUPPLY, SOLD
"""The remaining columns of goods.csv and `frames()`."""
