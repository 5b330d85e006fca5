from sppe_cert.core.market import data_of
from sppe_cert.solver.few_goods.reduction import reduce


def game_of(market):
    return reduce(data_of(market)).game
