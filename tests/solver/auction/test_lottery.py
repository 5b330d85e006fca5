"""Turning the payments of tied buyers into shares of slots."""

from collections import deque
from unittest import mock

from flint import fmpq

from sppe_cert.solver.auction.lottery import Lane, Piece, hand_out


def lanes_of(*prices_by_slot):
    return [
        Lane(deque(Piece.whole(j, s, fmpq(x)) for j, x in enumerate(prices)), fmpq(sum(prices)))
        for s, prices in enumerate(prices_by_slot)
    ]


def paid(pieces, buyer):
    return sum(piece.share * piece.price for i, piece in pieces if i == buyer)


def test_two_buyers_share_two_slots_without_computing_the_cost_of_any_share():
    with mock.patch.object(Piece, "cost", side_effect=AssertionError):
        pieces = list(hand_out(lanes_of([10, 17], [3, 4]), [(0, fmpq(19)), (1, fmpq(15))]))
    assert [paid(pieces, i) for i in (0, 1)] == [19, 15]
    assert {piece.share for _, piece in pieces} == {fmpq(1), fmpq(5, 13), fmpq(8, 13)}


def test_a_share_that_one_buyer_left_is_divided_again_at_the_right_cost():
    payments = [19, 2, 9, 4]
    pieces = list(hand_out(lanes_of([10, 17], [3, 4]), enumerate(map(fmpq, payments))))
    assert [paid(pieces, i) for i in range(4)] == payments
