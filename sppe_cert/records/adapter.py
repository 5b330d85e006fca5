"""From the checker's classes to records. Long lists are shared, not copied."""

from functools import partial

from sppe_cert.checker import Verified
from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.checker.market import Market
from sppe_cert.core.rule import AuctionRule
from sppe_cert.records.certificate import CertificateRecord, RangesRecord
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.market import MarketRecord


def record_of(verified: Verified) -> CertificateRecord:
    """What the checker found true."""
    market, proof = _market(verified.market), None
    if verified.proof:
        from sppe_cert.records.proof_adapter import proof_record

        proof = proof_record(verified.proof, verified)
    return CertificateRecord(
        format=int(verified.format.rpartition("/")[2]),
        rule=AuctionRule.named(verified.pricing.value),
        market=market,
        claim=verified.claim,
        equilibria=[_equilibrium(entry, market) for entry in verified.equilibria],
        proof=proof,
        ranges=RangesRecord(*verified.ranges) if verified.ranges else None,
    )


def _market(market: Market) -> MarketRecord:
    return MarketRecord(
        buyers=market.buyers,
        goods=market.goods,
        budgets=market.budgets,
        supply=market.supply,
        reserves=market.reserves,
        starts=market.starts,
        bidders=market.bidders,
        numerators=market.values,
        denominator=market.denominator,
        digest=partial(getattr, market, "digest"),
    )


def _equilibrium(entry: Equilibrium, market: MarketRecord) -> EquilibriumRecord:
    return EquilibriumRecord(
        market=market,
        multipliers=entry.multipliers,
        spend=entry.spend,
        revenue=entry.revenue,
        objective=entry.objective,
        top_places=entry.auctions.tops,
        price_places=entry.auctions.setters,
        ties=entry.auctions.ties,
        listed=(entry.winners, entry.goods_won, entry.shares),
        listed_totals=entry.sold,
        witnesses=entry.witnesses,
        axes=list(map(tuple, entry.cell.get("axes", ()))),
        delta=entry.delta,
    )
