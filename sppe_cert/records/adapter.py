"""Converts the checker's objects to records. Long lists are shared, and not copied."""

from collections.abc import Collection
from functools import partial

from flint import fmpq

from sppe_cert.checker import Verified
from sppe_cert.checker.boxes.cell import Cell
from sppe_cert.checker.boxes.claims import BoxProof
from sppe_cert.checker.equilibrium import Equilibrium, Outcome, Stated
from sppe_cert.checker.first_price import FirstPriceProof
from sppe_cert.checker.market import Market
from sppe_cert.checker.piece import Piece
from sppe_cert.checker.pricing import charges
from sppe_cert.checker.proofs import AnyProof, PartsProof
from sppe_cert.checker.slots.equilibrium import SlotEquilibrium
from sppe_cert.checker.slots.outcome import SlotOutcome
from sppe_cert.core.claims import Claim
from sppe_cert.core.rationals import ONE
from sppe_cert.core.rule import AuctionRule
from sppe_cert.records.certificate import CertificateRecord, RangesRecord
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.market import MarketRecord
from sppe_cert.records.proof import GroupRecord, PieceRecord, ProofRecord, RowRecord
from sppe_cert.records.slot import RESERVE, SlotRecord


def record_of(verified: Verified) -> CertificateRecord:
    """Convert a certificate that the checker has verified to a `CertificateRecord`."""
    market = _market(verified.market)
    return CertificateRecord(
        format=int(verified.format.rpartition("/")[2]),
        rule=AuctionRule(verified.pricing.value, tuple(verified.weights)),
        market=market,
        claim=Claim(verified.claim),
        equilibria=[_equilibrium(entry, market, verified) for entry in verified.equilibria],
        proof=_proof(verified.proof, verified) if verified.proof else None,
        ranges=RangesRecord(*verified.ranges) if verified.ranges else None,
        tolerance=verified.tolerance,
        cap=verified.cap,
    )


def _market(market: Market) -> MarketRecord:
    return MarketRecord(
        buyers=market.buyers,
        goods=market.goods,
        budgets=market.budgets,
        targets=market.targets,
        supply=market.supply,
        reserves=market.reserves,
        starts=market.starts,
        bidders=market.bidders,
        numerators=market.values,
        denominator=market.denominator,
        digest=partial(getattr, market, "digest"),
    )


def _equilibrium(entry: Outcome, market: MarketRecord, verified: Verified) -> EquilibriumRecord:
    if isinstance(entry, SlotOutcome):
        slots = [_slot(entry, s, market) for s in range(len(entry.weights))]
    else:
        assert isinstance(entry, Equilibrium)
        slots = [_only_slot(entry, market)]
    return EquilibriumRecord(
        market=market,
        multipliers=entry.multipliers,
        spend=entry.spend,
        revenue=entry.revenue,
        objective=entry.objective,
        slots=slots,
        axes=list(map(tuple, entry.cell.get("axes", ()))) if isinstance(entry, Stated) else [],
        delta=entry.delta if isinstance(entry, Stated) else None,
        tolerance=verified.tolerance,
        cap=verified.cap,
    )


def _only_slot(entry: Equilibrium, market: MarketRecord) -> SlotRecord:
    """Return the goods of an exact equilibrium without slots, as a single slot of weight 1."""
    return SlotRecord(
        market=market,
        multipliers=entry.multipliers,
        weight=ONE,
        revenue=entry.revenue,
        top_places=entry.auctions.tops,
        charges=[(entry.auctions.setters, ONE)],
        ties=entry.auctions.ties,
        shared=entry.auctions.ties,
        listed=(entry.winners, entry.goods_won, entry.shares),
        listed_totals=entry.sold,
        witnesses=entry.witnesses,
    )


def _charges(entry: SlotOutcome, s: int) -> list[tuple[list[int], fmpq]]:
    """Return the non-zero terms of slot s's price, each as (every good's bid index, factor).

    Consecutive ranks that have the same bids, such as those below the last bidder, are merged.
    """
    found: list[tuple[list[int], fmpq]] = []
    for rank, factor in charges(entry.pricing, entry.weights, s):
        places = entry.ranking.places[rank]
        if found and places == found[-1][0]:
            factor += found.pop()[1]
        if factor:
            found.append((places, factor))
    return found


def _slot(entry: SlotOutcome, s: int, market: MarketRecord) -> SlotRecord:
    """Return slot s of an exact equilibrium with slots, or of any approximate equilibrium."""
    places, listed, ties = entry.ranking.places, entry.listed[s], entry.ranking.ties[s]
    shared: Collection[int]
    if isinstance(entry, SlotEquilibrium):
        shared, witnesses = ties, entry.witnesses[s]
    else:  # an approximate equilibrium, which states no witnesses
        shared = dict.fromkeys(sorted({*ties, *listed}))
        setters = places[AuctionRule(entry.pricing.value).witness_rank(s)]
        seller, bidders = market.seller, market.bidders
        witnesses = [seller if k == RESERVE else bidders[k] for k in setters]
    return SlotRecord(
        market=market,
        multipliers=entry.multipliers,
        weight=entry.weights[s],
        revenue=entry.slot_revenues[s],
        top_places=places[s],
        charges=_charges(entry, s),
        ties=ties,
        shared=shared,
        listed=(
            [i for holders in listed.values() for i in holders],
            [j for j, holders in listed.items() for _ in holders],
            [share for holders in listed.values() for share in holders.values()],
        ),
        listed_totals=entry.sold[s],
        witnesses=witnesses,
    )


def _proof(proof: AnyProof, verified: Verified) -> ProofRecord:
    """Convert a certificate's proof, or the proof for one independent submarket, to a record."""
    if isinstance(proof, FirstPriceProof):
        point = PieceRecord(list(range(len(verified.equilibria))), [], {}, [])
        pieces = [point] if Claim(verified.claim).lists_every_equilibrium else []
        return ProofRecord("first-price", proof.objective, [], pieces=pieces)
    if isinstance(proof, PartsProof):
        parts = [_proof(part, verified) for part in proof.proofs]
        nodes, empty = [k for part in parts for k in part.nodes], sum(p.empty for p in parts)
        return ProofRecord("parts", proof.objective, nodes, empty, parts=parts)
    if isinstance(proof, BoxProof):
        pieces = [PieceRecord(points, [], {}, []) for points in proof.points]
        pieces += [_cell(cell, points) for cell, points in proof.pieces]
        return ProofRecord("boxes", proof.objective, proof.nodes, proof.empty, pieces=pieces)
    pieces = [_piece(piece, points) for piece, points in proof.pieces]
    types, scales = proof.game.types, proof.game.scales
    return ProofRecord("regions", proof.objective, proof.nodes, 0, types, scales, pieces)


def _cell(cell: Cell, points: list[int]) -> PieceRecord:
    rows = [RowRecord(row, name in cell.equations) for name, row in cell.rows.items()]
    return PieceRecord(points, [], {}, [], rows)


def _piece(piece: Piece, points: list[int]) -> PieceRecord:
    return PieceRecord(
        points=points,
        ratios=[[bound.ratio for bound in row] for row in piece.region.bounds],
        prices={j: (price.factor, price.term) for j, price in piece.prices.items()},
        groups=[GroupRecord(group.terms, group.budget, group.members) for group in piece.groups],
    )
