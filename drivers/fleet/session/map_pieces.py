"""Keeps a console's copy of a vehicle's map up to date, with no acknowledgements.

The vehicle sends all its pieces in rounds, and between them those that have changed. A console forgets a piece that
has been missing from a few rounds, so a lost frame is made good whether it added something or took it away.
"""

from collections import deque
from collections.abc import Mapping

from drivers.data.map import VehicleMap
from drivers.fleet.codec.maps import Layer, PieceName, changed_pieces, decode_piece, encode_piece, join_map

SHORTEST_ROUND_S = 5.0
MISSED_ROUNDS = 4
MOST_PIECES = 1024
_NO_ROUTE = PieceName(Layer.ROUTE, 0, 0)  # always part of a round, so that an empty map has rounds too


class MapSender:
    def __init__(self) -> None:
        self._pieces: Mapping[PieceName, bytes] = {}
        self._changed: dict[PieceName, None] = {}  # in order
        self._round: deque[PieceName] = deque()
        self._rounds, self._round_s = 0, float("-inf")
        self._changes_turn = True

    def update(self, pieces: Mapping[PieceName, bytes]) -> None:
        changed = changed_pieces(self._pieces, pieces)
        names = sorted({**self._changed, **dict.fromkeys(changed)}, key=lambda name: name.layer)
        self._pieces, self._changed = pieces, dict.fromkeys(names[:MOST_PIECES])

    def begin_round(self) -> None:
        """As soon as the present one has ended: for a console that has just come."""
        self._round_s = float("-inf")

    def due(self, now_s: float) -> bytes | None:
        """The next body. It stays the next until `sent`."""
        if not self._round and now_s - self._round_s >= SHORTEST_ROUND_S:
            self._round = deque({_NO_ROUTE: b"", **self._pieces})
            self._rounds, self._round_s = self._rounds + 1, now_s
        name = next(iter(self._changed if self._sends_a_change else self._round), None)
        return name and encode_piece(self._rounds, name, self._pieces.get(name, b""))

    def sent(self) -> None:
        if self._sends_a_change:
            del self._changed[next(iter(self._changed))]
        else:
            self._round.popleft()
        self._changes_turn = not self._changes_turn

    @property
    def _sends_a_change(self) -> bool:
        return bool(self._changed) and (self._changes_turn or not self._round)


class MapReceiver:
    def __init__(self) -> None:
        self._pieces: dict[PieceName, tuple[int, bytes]] = {}  # with the round that each last came in
        self._round = 0
        self._joined: VehicleMap | None = None

    @property
    def map(self) -> VehicleMap:
        """The same object for as long as nothing has changed."""
        if self._joined is None:
            self._joined = join_map({name: data for name, (_, data) in self._pieces.items()})
        return self._joined

    def take(self, body: bytes) -> None:
        """Raises MalformedError."""
        round_number, name, data = decode_piece(body)
        if round_number < self._round:
            return
        missed = []
        if round_number > self._round:
            self._round = round_number
            missed = [each for each, (came, _) in self._pieces.items() if round_number - came > MISSED_ROUNDS]
        for each in missed:
            del self._pieces[each]
        _, before = self._pieces.pop(name, (0, b""))
        if data and len(self._pieces) < MOST_PIECES:
            self._pieces[name] = round_number, data
        if missed or data != before:
            self._joined = None
