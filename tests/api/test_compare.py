import json
import math
import random
from fractions import Fraction as F
from pathlib import Path

import pytest

from sppe_cert import InputError, Market, check, compare, read_market, solve
from tests.support import EXAMPLES, ROOT, small_log, widened

FALSE = ROOT / "tests/checker/rejected/d.cert.json"
THREE = EXAMPLES / "three-equilibria.cert.json"


def rivals(value, **options):
    """Return a market of one good whose revenue is `value`."""
    return Market([[1000], [value]], ["inf", "inf"], **options)


def from_the_definition(solution):
    """Compute each buyer's surplus and each good's revenue, by name."""
    market = solution.certificate.market
    buyers, goods = dict.fromkeys(market.buyers, 0), dict.fromkeys(market.goods, 0)
    for i, j, share in solution.allocation:
        units = share * market.supply[j]
        buyers[market.buyers[i]] += units * (market.values[i][j] - solution.prices[j])
        goods[market.goods[j]] += units * solution.prices[j]
    return buyers, goods


def assert_as_defined(before, after):
    found = compare(before, after)
    sides = zip(from_the_definition(before), from_the_definition(after))
    for changes, (old, new) in zip((found.buyers, found.goods), sides):
        steps = {name: new.get(name, 0) - old.get(name, 0) for name in old | new}
        assert {name: change.change for name, change in changes.items()} == steps
        up = sorted((name for name in steps if steps[name] > 0), key=lambda name: -steps[name])
        down = sorted((name for name in steps if steps[name] < 0), key=steps.get)
        assert (changes.gains, changes.losses) == (len(up), len(down))
        assert (changes.gainers(3), changes.losers(3)) == (up[:3], down[:3])
    assert found.revenue.change == after.revenue - before.revenue
    assert found.surplus.change == sum(change.change for change in found.buyers.values())
    return found


def test_compare_matches_the_buyers_and_goods_of_random_markets_by_name():
    draw = random.Random(1)

    def solved():
        buyers, goods = draw.sample("abcd", 3), draw.sample("wxyz", 3)
        numbers = [0, 1, 2, "7/3", draw.choice([5, "1e-30", "1e30"])]
        market = Market(
            [draw.choices(numbers, k=3) for _ in buyers],
            draw.choices([0, 1, 2, "inf"], k=3),
            buyers=buyers,
            goods=goods,
            supply=draw.choices([1, 1, 3], k=3),
            reserves=draw.choices([0, 0, 1], k=3),
        )
        return solve(market, format=draw.choice([1, 2]))

    def values(market):
        rows = zip(market.buyers, market.values)
        return {(i, j): value for i, row in rows for j, value in zip(market.goods, row)}

    for _ in range(40):
        found = assert_as_defined(solved(), solved())
        old, new = values(found.before.market), values(found.after.market)
        changed = {(*key, old[key], new[key]) for key in old if new.get(key, old[key]) != old[key]}
        listed = {e for d in found.differences if d.what == "values" for e in d.examples}
        assert listed == changed


def test_compare_gives_the_changes_between_second_and_first_price_on_a_log():
    found = assert_as_defined(solve(small_log()), solve(small_log(), auction="first-price"))
    assert list(map(str, found.differences)) == [
        "the auction goes from second price to first price"
    ]


@pytest.mark.parametrize("tiny", [F(1, 10**9), F(1, 10**40)])
def test_changes_too_small_for_floats_are_ranked(tiny):
    def solved(steps):
        values = [[9] * 4, [1 + step * tiny for step in steps]]
        return solve(Market(values, ["inf", "inf"]), all=True)

    found = compare(solved([0, 0, 0, 0]), solved([1, 0, -2, 2]))
    assert (found.goods.gainers(), found.goods.losers()) == (["g4", "g1"], ["g3"])
    assert (found.direction, found.revenue_change_range) == ("rises", (tiny, tiny))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"reserves": [2, 2]}, "the reserve of every good goes from 0 to 2"),
        ({"budgets": [3, 9]}, "the budget of every buyer is multiplied by 1.5"),
        ({"budgets": [7, 7]}, "the budget of every buyer becomes 7"),
        ({"budgets": [2, "inf"]}, "the budget of b2 goes from 6 to unlimited"),
        ({"supply": [2, 3]}, "the supply of every good changes (g1 from 1 to 2, g2 from 1 to 3)"),
        ({"values": [[1, 2], [3, 0]]}, "1 value changes (b2 on g2 from 4 to 0)"),
        ({"values": [[1, 2]], "budgets": [2]}, "1 buyer is removed (b2)"),
        ({"values": [[1, 2, 5], [3, 4, 5]]}, "1 good is added (g3)"),
        ({"values": [[2, 1], [4, 3]], "goods": ["g2", "g1"]}, None),
    ],
)
def test_compare_describes_how_the_two_markets_differ(changes, words):
    base = {"values": [[1, 2], [3, 4]], "budgets": [2, 6]}
    found = compare(solve(Market(**base), format=1), solve(Market(**base | changes), format=2))
    assert list(map(str, found.differences)) == ([words] if words else [])
    if "unlimited" in str(words):
        assert found.differences[0].examples == (("b2", None, 6, math.inf),)


@pytest.mark.parametrize(
    ("value", "direction", "words"),
    [
        (103, "rises", "The rise holds in every equilibrium: it is at least 1, and at most 100."),
        (102, "never-falls", "never falls, though it may stay the same; the rise is at most 99."),
        (50, "depends", "does not hold in every equilibrium: between certified ones, revenue can "),
        (3, "never-rises", "never rises, though it may stay the same; the fall is at most 99."),
        (2, "falls", "The fall holds in every equilibrium: it is at least 1, and at most 100."),
    ],
)
def test_compare_says_whether_a_change_holds_in_every_equilibrium(value, direction, words, cli):
    solve(rivals(value), bounds=True).certificate.save("after.json")
    found = compare(THREE, "after.json")
    assert (found.direction, found.holds) == (direction, direction in ("rises", "falls"))
    assert found.revenue_change_range == (value - 102, value - 3)
    assert words in cli("compare", THREE, "after.json").out


def test_compare_claims_no_direction_that_is_not_proved(cli):
    plain, every = solve(rivals(4)), solve(rivals(4), all=True)
    assert compare(every, every).direction == "same"
    found = compare(plain, solve(rivals(9), all=True))
    assert (found.direction, found.holds, found.revenue_change_range) == ("unproved", False, None)
    plain.certificate.save("plain.json")
    every.certificate.save("every.json")
    assert "solve the first market with --bounds" in cli("compare", "plain.json", "every.json").out
    Path("wide.json").write_text(json.dumps(widened(rivals(5), ["3", "6"], [["1", "1"]] * 2)))
    assert compare(every, "wide.json").direction == "unproved"
    text = cli("compare", "every.json", "wide.json").out
    assert "not proved: the bounds allow a fall of up to 1 and a rise of up to 2" in text


def test_the_compare_command_prints_the_changes_as_text_and_json(cli):
    solve(rivals(4, buyers=["a", "b"]), all=True).certificate.save("a.json")
    solve(rivals(6, buyers=["c", "b"]), bounds=True).certificate.save("b.json")
    assert "<td>4</td><td>6</td><td>+2</td>" in compare("a.json", "b.json")._repr_html_()
    assert "4.00   " in cli("compare", "a.json", "b.json", "--decimals", 2).out
    text = " ".join(cli("compare", "a.json", "b.json").out.split())
    assert "Revenue 4 6 +2 +50% Buyers' surplus 996 994 -2 ~-0.201%" in text
    assert "c (added) 0 994 +994 6 1 a (removed) 996 0 -996 4 1" in text
    assert "Of 3 buyers, 1 gains, 1 loses and 1 is unchanged." in text
    printed = json.loads(cli("compare", "a.json", "b.json", "--json").out)
    assert printed["revenue"] == {"before": "4", "after": "6", "change": "2"}
    assert (printed["direction"], printed["revenue_change_range"]) == ("rises", ["2", "2"])
    assert printed["buyers"]["losers"] == [
        {"name": "a", "before": "996", "after": "0", "change": "-996"}
    ]
    assert printed["differences"][0] == {
        "what": "buyers added",
        "count": 1,
        "examples": [{"buyer": "c"}],
    }


def test_compare_refuses_inputs_that_are_not_verified_certificates(cli):
    for paths, code in [((THREE, FALSE), 1), (("absent", FALSE), 1), (("absent", THREE), 2)]:
        ran = cli("compare", *paths)
        assert ran.code == code and "Revenue" not in ran.out
    assert json.loads(cli("compare", FALSE, THREE, "--json").out)["faults"][0]["rule"] == "d"
    for source in FALSE, check(FALSE), read_market(EXAMPLES / "one-good.json"):
        with pytest.raises(InputError, match=r"REJECTED|got Market"):
            compare(THREE, source)
