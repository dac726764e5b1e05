"""Prune old samples. Batches, events and reports are kept."""

import sqlite3

_CHUNK = 5000


def prune(db: sqlite3.Connection, now_ms: int, keep_s: float, period_s: float) -> int | None:
    """Prune one chunk, and return the last id that went.

    A sample goes only if it is old by its time and also by the number of scans since. So a wall clock that
    leaps ahead prunes nothing.
    """
    first, newest = db.execute("SELECT (SELECT min(id) FROM samples), (SELECT max(id) FROM samples)").fetchone()
    if newest is None:
        return None
    last = min(newest - round(keep_s / period_s), first + _CHUNK)
    query = "SELECT max(id) FROM samples WHERE id <= ? AND +time_ms < ?"
    pruned: int | None = db.execute(query, (last, now_ms - keep_s * 1000)).fetchone()[0]
    if pruned is not None:
        with db:
            db.execute("DELETE FROM samples WHERE id <= ?", (pruned,))
    return pruned
