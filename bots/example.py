#!/usr/bin/env python3
"""A small bot for the Tetris Bot Protocol: it takes the straight drop that leaves the tidiest stack.

Copy it and change `badness`. See docs/external-bots.md.
"""

from __future__ import annotations

import json
import sys
from typing import Any, Iterator

Cell = tuple[int, int]
Message = dict[str, Any]

WIDTH = 10
ORIENTATIONS = ["north", "east", "south", "west"]
# Each piece facing north, around the cell that it turns about.
SHAPES: dict[str, list[Cell]] = {
    "I": [(-1, 0), (0, 0), (1, 0), (2, 0)],
    "J": [(-1, 1), (-1, 0), (0, 0), (1, 0)],
    "L": [(-1, 0), (0, 0), (1, 0), (1, 1)],
    "O": [(0, 0), (1, 0), (0, 1), (1, 1)],
    "S": [(-1, 0), (0, 0), (0, 1), (1, 1)],
    "T": [(-1, 0), (0, 0), (1, 0), (0, 1)],
    "Z": [(-1, 1), (0, 1), (0, 0), (1, 0)],
}


def heights(stack: set[Cell]) -> list[int]:
    tops = [0] * WIDTH
    for x, y in stack:
        tops[x] = max(tops[x], y + 1)
    return tops


def clear_lines(stack: set[Cell]) -> set[Cell]:
    full = [y for y in {y for _, y in stack} if all((x, y) in stack for x in range(WIDTH))]
    return {(x, y - sum(row < y for row in full)) for x, y in stack if y not in full}


def badness(stack: set[Cell]) -> int:
    tops = heights(stack)
    holes = sum(tops) - len(stack)
    bumps = sum(abs(left - right) for left, right in zip(tops, tops[1:]))
    return 3 * sum(tops) + 4 * holes + bumps


def drops(stack: set[Cell], piece: str) -> Iterator[tuple[Message, set[Cell]]]:
    """Each straight drop, and the stack that it leaves."""
    tops, shape = heights(stack), SHAPES[piece]
    for orientation in ORIENTATIONS:
        for x in range(WIDTH):
            if all(0 <= x + dx < WIDTH for dx, _ in shape):
                y = max(tops[x + dx] - dy for dx, dy in shape)
                location = {"type": piece, "orientation": orientation, "x": x, "y": y}
                yield location, clear_lines(stack | {(x + dx, y + dy) for dx, dy in shape})
        shape = [(dy, -dx) for dx, dy in shape]


def send(**message: Any) -> None:
    print(json.dumps(message), flush=True)


def main() -> None:
    stack: set[Cell] = set()
    queue: list[str] = []
    send(type="info", name="example", version="1", author="mindtris-sim", features=[])
    for line in sys.stdin:
        message: Message = json.loads(line)
        kind = message["type"]
        if kind == "rules":
            send(type="ready")
        elif kind == "start":
            rows = enumerate(message["board"])
            stack = {(x, y) for y, row in rows for x, cell in enumerate(row) if cell}
            queue = message["queue"]
        elif kind == "play":
            played = message["move"]["location"]
            stack = next(after for location, after in drops(stack, queue.pop(0)) if location == played)
        elif kind == "new_piece":
            queue.append(message["piece"])
        elif kind == "suggest":
            options = list(drops(stack, queue[0]))
            options.sort(key=lambda option: badness(option[1]))
            moves = [{"location": location, "spin": "none"} for location, _ in options]
            send(type="suggestion", moves=moves, move_info={"nodes": len(options)})
        elif kind == "quit":
            return


if __name__ == "__main__":
    main()
