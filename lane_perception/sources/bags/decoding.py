"""A bag's image messages as pictures, decoded side by side and given in their order."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from lane_perception.errors import InputError
from lane_perception.pixels.depth import BitDepth
from lane_perception.pixels.picture import Pixels
from lane_perception.sources.bags.shots import Shot
from lane_perception.sources.messages import open_compressed, open_image

Opening = tuple[float, Shot, Future[Pixels]]
"""A shot's time, the shot, and its picture or InputError."""


def decode_in_order(shots: Iterable[tuple[float, Shot]], workers: int) -> Iterator[Opening]:
    """Only JPEGs go to the workers: raw images cost nothing, and 16-bit ones share a scale, in order."""
    depth, pending = BitDepth(), deque[Opening]()
    with ThreadPoolExecutor(workers, thread_name_prefix="jpeg") as pool:
        for time, shot in shots:
            side_by_side = workers > 1 and _is_jpeg(shot.content)
            picture = (
                pool.submit(open_compressed, shot.content) if side_by_side else _opened(shot.content, depth)
            )
            pending.append((time, shot, picture))
            while len(pending) > (workers if side_by_side else 0):
                yield pending.popleft()
        yield from pending


def _is_jpeg(content: Any) -> bool:
    return hasattr(content, "format") and bytes(content.data[:2]) == b"\xff\xd8"


def _opened(content: Any, depth: BitDepth) -> Future[Pixels]:
    picture = Future[Pixels]()
    try:
        if isinstance(content, InputError):
            raise content
        if not isinstance(content, Pixels):
            content = (open_image if hasattr(content, "step") else open_compressed)(content, depth)
        picture.set_result(content)
    except InputError as error:
        picture.set_exception(error)
    return picture
