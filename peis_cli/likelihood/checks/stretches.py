"""A long series is checked a stretch at a time.

That bounds the memory, and keeps one missed jump from hiding in the noise of all the other periods.
"""


def stretches(n: int, length: int, overlap: int) -> list[slice]:
    """The periods of each stretch, which run on into the next by the overlap."""
    firsts = range(0, max(n - overlap, 1), length)
    return [slice(first, min(first + length + overlap, n)) for first in firsts]
