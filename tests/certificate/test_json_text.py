"""The JSON text of a certificate."""

from unittest import mock

import orjson
import pytest

from sppe_cert.certificate.json_text import dump


@pytest.mark.parametrize("count", [1_000, 1_001, 2_000, 2_500])
def test_a_long_list_is_written_on_one_line_without_converting_all_of_it_at_once(count):
    rows = [(k, f"1/{k}") for k in range(count)]
    expected = b'{\n "rows": ' + orjson.dumps(rows) + b"\n}\n"
    with mock.patch.object(orjson, "dumps", wraps=orjson.dumps) as dumps:
        assert dump({"rows": rows}) == expected
    assert max(len(call.args[0]) for call in dumps.call_args_list) == 1_000
