"""From the checker's classes to records. Long lists are shared, not copied."""

from functools import partial

from sppe_cert.checker import Verified
from sppe_cert.checker.boxes.cell import Cell
from sppe_cert.checker.boxes.claims import BoxProof
from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.checker.first_price import FirstPriceProof
from sppe_cert.checker.market import Market
from sppe_cert.checker.piece import Piece
from sppe_cert.checker.proofs import AnyProof, PartsProof
from sppe_cert.core.rule import AuctionRule
from sppe_cert.records.certificate import CertificateRecord, RangesRecord
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.market import MarketRecord
from sppe_cert.records.proof import GroupRecord, PieceRecord, ProofRecord, RowRecord


def record_of(verified: Verified) -> CertificateRecord:
    """What the checker found true."""
    market = _market(verified.market)
    return CertificateRecord(
        format=int(verified.format.rpartition("/")[2]),
        rule=AuctionRule.named(verified.pricing.value),
        market=market,
        claim=verified.claim,
        equilibria=[_equilibrium(entry, market) for entry in verified.equilibria],
        proof=_proof(verified.proof, verified) if verified.proof else None,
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


def _proof(proof: AnyProof, verified: Verified) -> ProofRecord:
    """The certificate's proof, or that of one of its parts."""
    if isinstance(proof, FirstPriceProof):
        point = PieceRecord(list(range(len(verified.equilibria))), [], {}, [])
        pieces = [point] if verified.claim == "all" else []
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
