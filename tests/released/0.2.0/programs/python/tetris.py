"""The classic rules of docs/game.md of mindtris-sim, and a plain way to play them."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence

LAG = 10
ROWS = 20
FULL = 0x3FF
MOST_MOVES = 5

Cell = tuple[int, int]
Move = tuple[int, int, int, int]
"""A piece number, an orientation, x and y."""

# By piece id: the side of the square that it turns in, and its cells there at spawn.
PIECES: list[tuple[int, list[Cell]]] = [
    (4, [(0, 2), (1, 2), (2, 2), (3, 2)]),
    (3, [(0, 2), (0, 1), (1, 1), (2, 1)]),
    (3, [(2, 2), (0, 1), (1, 1), (2, 1)]),
    (2, [(0, 0), (1, 0), (0, 1), (1, 1)]),
    (3, [(1, 2), (2, 2), (0, 1), (1, 1)]),
    (3, [(1, 2), (0, 1), (1, 1), (2, 1)]),
    (3, [(0, 2), (1, 2), (1, 1), (2, 1)]),
]
# The kicks of SRS for a clockwise turn from each orientation. The turn back tries their opposites.
KICKS = [
    [(0, 0), (-1, 0), (-1, 1), (0, -2), (-1, -2)],
    [(0, 0), (1, 0), (1, -1), (0, 2), (1, 2)],
    [(0, 0), (1, 0), (1, 1), (0, -2), (1, -2)],
    [(0, 0), (-1, 0), (-1, -1), (0, 2), (-1, 2)],
]
KICKS_OF_I = [
    [(0, 0), (-2, 0), (1, 0), (-2, -1), (1, 2)],
    [(0, 0), (-1, 0), (2, 0), (-1, 2), (2, -1)],
    [(0, 0), (2, 0), (-1, 0), (2, 1), (-1, -2)],
    [(0, 0), (1, 0), (-2, 0), (1, -2), (-2, 1)],
]


class Shape:
    """A piece in one orientation, from the bottom left of its smallest box."""

    def __init__(self, piece: int, turns: int) -> None:
        side, cells = PIECES[piece]
        for _ in range(turns):
            cells = [(y, side - 1 - x) for x, y in cells]
        self.left, self.bottom = min(x for x, _ in cells), min(y for _, y in cells)
        self.width = max(x for x, _ in cells) - self.left + 1
        rows = range(self.bottom, max(y for _, y in cells) + 1)
        self.rows = [sum(1 << x - self.left for x, y in cells if y == row) for row in rows]


SHAPES = [[Shape(piece, turns) for turns in range(4)] for piece in range(7)]


def fits(board: list[int], shape: Shape, x: int, y: int) -> bool:
    if x < 0 or y < 0 or x + shape.width > 10:
        return False
    return not any(row << x & filled for row, filled in zip(shape.rows, board[y:], strict=False))


def is_reachable(board: list[int], piece: int, goal: tuple[int, int, int]) -> bool:
    """Tries every shift, drop and turn from above the stack."""
    shapes, kicks = SHAPES[piece], KICKS if piece else KICKS_OF_I
    if all(fits(board, shapes[goal[0]], goal[1], y) for y in range(goal[2], len(board))):
        return True
    unvisited = [(0, 3, len(board) + 2)]
    reached = set(unvisited)
    while unvisited:
        turns, x, y = unvisited.pop()
        if (shapes[turns].rows, x, y) == (shapes[goal[0]].rows, *goal[1:]):
            return True
        tries = [[(turns, x + dx, y + dy)] for dx, dy in ((-1, 0), (1, 0), (0, -1))]
        for to, row, sign in (((turns + 1) % 4, turns, 1), ((turns - 1) % 4, (turns - 1) % 4, -1)):
            left, bottom = x + shapes[to].left - shapes[turns].left, y + shapes[to].bottom - shapes[turns].bottom
            tries.append([(to, left + sign * dx, bottom + sign * dy) for dx, dy in kicks[row]])
        for poses in tries:
            pose = next((pose for pose in poses if fits(board, shapes[pose[0]], *pose[1:])), None)
            if pose and pose not in reached:
                reached.add(pose)
                unvisited.append(pose)
    return False


def placed(board: list[int], shape: Shape, x: int, y: int) -> tuple[list[int], int]:
    """The board afterwards, and the lines cleared."""
    after = board + [0] * (y + len(shape.rows) - len(board))
    for up, row in enumerate(shape.rows):
        after[y + up] |= row << x
    return [row for row in after if row != FULL], after.count(FULL)


def xxh3(key: bytes) -> int:
    """XXH3-64 of 9 to 16 bytes."""
    low = int.from_bytes(key[:8], "little") ^ 0x6782737BEA4239B9
    high = int.from_bytes(key[-8:], "little") ^ 0xAF56BC3B0996523A
    swapped = int.from_bytes(low.to_bytes(8, "little"), "big")
    mixed = (len(key) + swapped + high + (low * high >> 64 ^ low * high % 2**64)) % 2**64
    mixed = (mixed ^ mixed >> 37) * 0x165667919E3779F9 % 2**64
    return mixed ^ mixed >> 32


class Field:
    """One player's side of the game. The board is rows from the bottom up, with a bit for each column."""

    def __init__(self, key: bytes, may_hold: bool) -> None:
        self.key, self.may_hold = key, may_hold
        self.board: list[int] = []
        self.in_hand = self.risen = self.score = 0
        self.held: int | None = None
        self.is_out = False
        self.out_round: int | None = None
        self.due: dict[int, int] = {}

    def play_round(self, moves: Sequence[Move], pieces: Sequence[int], rising: int) -> int:
        """Gives the rows that it sends."""
        sent = 0
        for count, move in enumerate(moves):
            lines = self.play(move, pieces) if count < MOST_MOVES else None
            self.score, sent = self.score + (lines or 0), sent + max((lines or 0) - 1, 0)
            self.is_out = lines is None or len(self.board) > ROWS
            if self.is_out:
                return sent
        for _ in range(rising):
            self.board = [FULL ^ 1 << xxh3(self.key + self.risen.to_bytes(4, "big")) % 10, *self.board]
            self.risen += 1
        self.is_out = len(self.board) > ROWS
        return sent

    def play(self, move: Move, pieces: Sequence[int]) -> int | None:
        """Gives the lines cleared, or None for a foul."""
        number, turns, x, y = move
        other = self.in_hand + 1 if self.held is None else self.held
        if (number != self.in_hand and not (self.may_hold and number == other)) or turns > 3 or y > ROWS:
            return None
        shape = SHAPES[pieces[number]][turns]
        rests = fits(self.board, shape, x, y) and not fits(self.board, shape, x, y - 1)
        if not rests or not is_reachable(self.board, pieces[number], (turns, x, y)):
            return None
        if number != self.in_hand:
            self.held = self.in_hand
        self.in_hand = max(self.in_hand, number) + 1
        self.board, lines = placed(self.board, shape, x, y)
        return lines


class Game:
    """Every board, as of the last settled round."""

    def __init__(self, session: int, players: list[int], sudden_death: int | None, may_hold: bool) -> None:
        self.sudden_death = sudden_death
        self.round = 0
        self.fields = {peer: Field(session.to_bytes(8, "big") + bytes([peer]), may_hold) for peer in sorted(players)}

    def living(self) -> list[int]:
        return [peer for peer, field in self.fields.items() if not field.is_out]

    def is_over(self) -> bool:
        return len(self.living()) < 2

    def rising(self, peer: int, number: int) -> int:
        rows = self.fields[peer].due.get(number, 0)
        if self.sudden_death is None or number < self.sudden_death:
            return rows
        elapsed = number - self.sudden_death
        sixteenths = 1 << min(elapsed // 20, 9)
        return rows + (max(sixteenths // 16, 1) if elapsed * sixteenths % 16 == 0 else 0)

    def settle(self, moves: dict[int, Sequence[Move]], pieces: Sequence[int]) -> None:
        """Plays one round. A living player that is not in `moves` has left."""
        sent = {}
        for peer in self.living():
            field = self.fields[peer]
            field.is_out = peer not in moves
            if peer in moves:
                sent[peer] = field.play_round(moves[peer], pieces, self.rising(peer, self.round))
            field.out_round = self.round if field.is_out else None
        for peer, rows in sent.items():
            victims = sorted((other < peer, other) for other in self.living() if other != peer)
            if rows and victims:
                due = self.fields[victims[0][1]].due
                due[self.round + LAG] = due.get(self.round + LAG, 0) + rows
        self.round += 1

    def rank(self, peer: int) -> int:
        def merit(field: Field) -> tuple[int, int]:
            return self.round if field.out_round is None else field.out_round, field.score

        return 1 + sum(merit(field) > merit(self.fields[peer]) for field in self.fields.values())

    def ahead(self, peer: int, rounds: Sequence[Sequence[Move]], pieces: Sequence[int]) -> Field:
        """A player's field after its own rounds that are not settled yet: fewer than LAG."""
        field = copy.copy(self.fields[peer])
        for number, moves in enumerate(rounds, self.round):
            if not field.is_out:
                field.play_round(moves, pieces, self.rising(peer, number))
        return field


def drops(board: list[int], piece: int) -> Iterator[tuple[int, int, int]]:
    for turns, shape in enumerate(SHAPES[piece]):
        for x in range(11 - shape.width):
            y = len(board)
            while fits(board, shape, x, y - 1):
                y -= 1
            yield turns, x, y


def choose(field: Field, pieces: Sequence[int]) -> Move:
    """The straight drop that leaves the lowest, smoothest board with the fewest holes."""
    piece = pieces[field.in_hand]

    def cost(drop: tuple[int, int, int]) -> int:
        board, _ = placed(field.board, SHAPES[piece][drop[0]], drop[1], drop[2])
        covered = holes = edges = 0
        for row in reversed(board):
            holes += (covered & ~row).bit_count()
            covered |= row
            walled = row << 1 | 0x801
            edges += (walled ^ walled >> 1).bit_count()
        return 2 * drop[2] + 8 * holes + edges

    return (field.in_hand, *min(drops(field.board, piece), key=cost))
