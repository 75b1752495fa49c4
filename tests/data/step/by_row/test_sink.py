"""The gathering of rows."""

from support import failure, made

from catpy.core import limits
from catpy.data.expressions.scope import Scope
from catpy.data.step.by_row.sink import Sink
from catpy.syntax.nodes import Name


def test_equal_texts_share_storage_across_chunks():
    scope = Scope()
    scope.declare(Name(None, "g"), character=True)
    sink = Sink("out", scope)
    for _ in range(3):
        sink.waiting += [f"level {number % 2}" for number in range(4)]
        sink.flush()
    texts = sink.dataset().load()["g"].dense().tolist()
    assert texts == ["level 0", "level 1"] * 6
    assert len(set(map(id, texts))) == 2 and sink.characters == 14


def test_only_distinct_text_counts_towards_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "GENERATED_TEXT", 1000)
    step = "data out; length g $ 32000; do i = 1 to 2000; g = cats('level', {}); output; end; run;"
    assert len(made(step.format("mod(i, 9)"))["g"]) == 2000
    assert "1,000 characters of text" in failure(step.format("i")).message
