"""From the checker's proofs to records."""

from sppe_cert.checker import Verified
from sppe_cert.checker.boxes.cell import Cell
from sppe_cert.checker.boxes.claims import BoxProof
from sppe_cert.checker.first_price import FirstPriceProof
from sppe_cert.checker.piece import Piece
from sppe_cert.checker.proofs import AnyProof, PartsProof
from sppe_cert.records.proof import GroupRecord, PieceRecord, ProofRecord, RowRecord


def proof_record(proof: AnyProof, verified: Verified) -> ProofRecord:
    """The certificate's proof, or that of one of its parts."""
    if isinstance(proof, FirstPriceProof):
        point = PieceRecord(list(range(len(verified.equilibria))), [], {}, [])
        pieces = [point] if verified.claim == "all" else []
        return ProofRecord("first-price", proof.objective, [], pieces=pieces)
    if isinstance(proof, PartsProof):
        parts = [proof_record(part, verified) for part in proof.proofs]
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
