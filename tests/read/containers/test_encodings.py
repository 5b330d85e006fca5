"""A legacy encoding is usually guessed correctly, and the guess is always reported."""

import io
import json

import pytest

from sppe_cert import read_market

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def table(names, encoding):
    text = "buyer,budget,g\n" + "".join(f"{name},1,2\n" for name in names)
    return io.BytesIO(text.encode(encoding))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Müller", "Crème brûlée", "São Paulo"], "cp1252"),
        (["PROMOÇÃO", "Größe", "5 €"], "cp1252"),
        (["Müller", "Crème brûlée", "São Paulo"], "mac_roman"),
        (["Яндекс Маркет", "Сбербанк России", "Аэрофлот"], "cp1251"),
        (["กรุงเทพ", "รองเท้า"], "cp874"),
        (["株式会社さくら", "東京のホテル", "ソニー"], "cp932"),
        (["トヨタ", "ホンダ"], "shift_jis"),
        (["東芝", "三菱"], "shift_jis"),
        (["acme", "広告主A"], "shift_jis"),
        (["北京", "上海"], "gbk"),
        (["阿里巴巴", "腾讯"], "gbk"),
        (["华为", "小米"], "gbk"),
        (["トヨタ", "スポーツ", "新聞"], "gbk"),
        (["삼성", "현대"], "cp949"),
        (["LG전자", "네이버"], "cp949"),
        (["台積電", "鴻海"], "big5"),
    ],
)
def test_a_code_page_is_guessed_from_a_few_short_names(names, encoding):
    assert read_market(table(names, encoding), encoding=encoding).buyers == tuple(names)
    with pytest.warns(UserWarning, match="is a guess.*--encoding"):
        assert read_market(table(names, encoding)).buyers == tuple(names)


def test_the_warning_on_a_guessed_encoding_shows_a_decoded_name():
    with pytest.warns(UserWarning, match="cp1252, which gives 'Gyõr'"):
        read_market(table(["acme", "Győr"], "cp1250"))
    assert read_market(table(["Győr"], "cp1250"), encoding="cp1250").buyers == ("Győr",)


def test_json_and_goods_tables_also_warn_of_a_guessed_encoding():
    document = {"buyers": ["Müller"], "budgets": [1], "values": [[1]]}
    with pytest.warns(UserWarning, match="is a guess"):
        read_market(io.BytesIO(json.dumps(document, ensure_ascii=False).encode("cp1252")))
    goods = io.BytesIO("good,reserve\ng,£1".encode("cp1252"))
    with pytest.warns(UserWarning, match="is a guess"):
        read_market(table(["acme"], "ascii"), goods)
