"""Sets of time, as ordered pairs of Unix milliseconds that do not overlap."""

from collections.abc import Sequence

from gbe.accounting.calendar import FOREVER

Spans = Sequence[tuple[int, int]]


def length(spans: Spans) -> int:
    return sum(end - start for start, end in spans)


def common(some: Spans, others: Spans) -> Spans:
    return [(max(a, c), min(b, d)) for a, b in some for c, d in others if a < d and c < b and a < b and c < d]


def without(some: Spans, others: Spans) -> Spans:
    edges = [-FOREVER, *(edge for span in others for edge in span), FOREVER]
    return common(some, from_edges(edges))


def from_edges(edges: Sequence[int]) -> Spans:
    return list(zip(edges[::2], edges[1::2], strict=True))
