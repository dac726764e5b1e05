"""Tell a table's rows from those around them, and cut a file into its blocks."""

from collections import Counter
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from functools import lru_cache
from itertools import islice, zip_longest
from operator import itemgetter

from controller.audit.readers.header import Row
from controller.audit.readers.numbers import is_number
from controller.audit.readers.times import has_clock, is_date, is_wordless
from controller.errors import InputError

_SAMPLE_ROWS = 60
_CHUNK_CELLS = 12_000
_OTHER_TABLE_ROWS = 8  # so many rows with a time and a number are no preamble
_MOST_BETWEEN = 5000  # rows of text that are kept as the next block's preamble


class Kind(Enum):
    EMPTY = auto()
    NUMBER = auto()
    CLOCK = auto()  # with or without a date
    DATE = auto()
    TEXT = auto()


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    if not (cell := cell.strip()):
        return Kind.EMPTY
    if has_clock(cell):
        return Kind.CLOCK
    if is_number(cell):
        return Kind.NUMBER
    return Kind.DATE if is_date(cell) and is_wordless(cell) else Kind.TEXT


def sample_of(rows: list[Row]) -> list[Row]:
    return rows[:: len(rows) // _SAMPLE_ROWS + 1]


def usual_kinds(rows: list[Row]) -> list[Kind]:
    """Of each column. Empty cells count only if there are no others, as each probe may have rows of its own."""
    columns = (Counter(kind_of(cell) for cell in cells if cell.strip()) for cells in zip_longest(*rows, fillvalue=""))
    return [kinds.most_common(1)[0][0] if kinds else Kind.EMPTY for kinds in columns]


class Shape:
    """What a row of data looks like, learnt from the later rows of the file's head, which are past its preamble."""

    def __init__(self, head: list[Row]) -> None:
        timed = [row for row in head if any(":" in cell or cell[:1].isdigit() or is_number(cell) for cell in row[:12])]
        rows = sample_of(timed[len(timed) // 2 :])
        self._kinds = usual_kinds(rows)
        columns = list(zip_longest(*rows, fillvalue=""))
        filled = [k for k, cells in enumerate(columns) if sum(map(bool, cells)) > len(rows) / 2]
        keys = [k for kind in (Kind.CLOCK, Kind.NUMBER) for k in filled if self._kinds[k] is kind]
        if not keys:
            raise InputError("has no table of times and temperatures near its start." if head else "is empty.")
        self._key = keys[0]
        self._fewest_cells = min(len(filled), 3 if self._kinds[0] is Kind.TEXT else 2)
        self._starts = {cell[:3] for cell in columns[self._key] if kind_of(cell) is self._kinds[self._key]}

    def is_data(self, row: Row) -> bool:
        kinds = [kind_of(cell) for cell in row[: self._key + 12]]
        if len(row) <= self._key or row[0].startswith("#") or sum(map(bool, row)) < min(self._fewest_cells, len(row)):
            return False
        if Kind.TEXT not in kinds and kinds[self._key] is Kind.EMPTY:  # the first channel has ended before the others
            return sum(kind is not Kind.EMPTY for kind in kinds) > 1
        if kinds[0] is Kind.TEXT and (self._kinds[0] is not Kind.TEXT or len(row) < self._fewest_cells):
            return False
        usual = self._kinds[self._key]
        return kinds[self._key] is usual or (usual is Kind.CLOCK and kinds[self._key] is Kind.DATE)

    def blocks(self, rows: Iterable[Row]) -> Iterator[tuple[list[Row], list[Row]]]:
        """Chunks of data, each with the other rows that came just before it."""
        size = max(_CHUNK_CELLS // len(self._kinds), 1000)
        above: list[Row] = []
        chunk: list[Row] = []
        rows = iter(rows)
        while batch := list(islice(rows, size)):
            if chunk and self._all_go_on(batch):
                yield above, chunk
                above, chunk = [], batch
                continue
            if len(chunk) >= size:
                yield above, chunk
                above, chunk = [], []
            for row in batch:
                if (chunk and self._all_go_on([row])) or self.is_data(row):
                    self._starts.add(row[self._key][:3] or "\0")
                    chunk.append(row)
                elif any(cell.strip() for cell in row):
                    if chunk and self._is_table(chunk):
                        yield above, chunk
                        above = []
                    else:
                        above += chunk
                    chunk = []
                    if len(above) < _MOST_BETWEEN:
                        above.append(row)
        if chunk:
            yield above, chunk
        else:
            refuse_other_table(above)

    def _all_go_on(self, rows: list[Row]) -> bool:
        """Within a table, the first letters of one cell are test enough."""
        return (
            min(map(len, rows)) > self._key
            and {cell[:3] for cell in map(itemgetter(self._key), rows)} <= self._starts
            and (self._key == 0 or not any(cell[:1] == "#" for cell in map(itemgetter(0), rows)))
        )

    def _is_table(self, chunk: list[Row]) -> bool:
        """A numbered list of channels, or a lone date, is part of a preamble."""
        numbers = [k for k, kind in enumerate(self._kinds) if kind is Kind.NUMBER and k != self._key]
        return not numbers or any(
            k < len(row) and is_number(row[k]) for row in chunk for k in numbers[:1] + numbers[-1:]
        )


def refuse_other_table(rows: list[Row]) -> None:
    """Rows that are passed over must not be a table of their own, which could hold the ingot that fails."""
    run = 0
    for row in rows:
        kinds = Counter(map(kind_of, row))
        if (
            kinds[Kind.NUMBER]
            and kinds[Kind.NUMBER] + kinds[Kind.CLOCK] > max(kinds[Kind.TEXT], 1)
            and row[0][:1] != "#"
        ):
            run += 1
            if run >= _OTHER_TABLE_ROWS and kind_of(row[0]) is not Kind.TEXT:
                raise InputError(
                    f"has a second table of another layout, at the row {','.join(row)[:60]!r}. "
                    "Save each table as a file of its own."
                )
        else:
            run = 0
