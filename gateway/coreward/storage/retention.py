"""Keep the journal within its age and size, oldest first."""

from coreward.config.schema import JournalTable
from coreward.storage.journal import Journal

MAX_EVENTS = MAX_EPOCHS = 200_000
_DAY_MS = 86_400_000
_ROWS_AT_ONCE = 5000


def trim(journal: Journal, limits: JournalTable, now_ms: int) -> bool:
    """One short step, so that frames do not wait. True if there may be more to do."""
    pages = journal.one("PRAGMA page_count") - journal.one("PRAGMA freelist_count")
    too_large = pages * journal.one("PRAGMA page_size") > limits.max_mb * 1e6
    old_ms = before_ms = now_ms - round(limits.keep_days * _DAY_MS)
    if too_large:
        span = journal.last_id("frame") - (journal.one("SELECT min(id) FROM frame") or 0)
        query = "SELECT max(received_ms) FROM (SELECT received_ms FROM frame ORDER BY id LIMIT ?)"
        oldest_ms = journal.one(query, min(_ROWS_AT_ONCE, span // 20 + 1))
        before_ms = max(old_ms, oldest_ms or now_ms)
    with journal.db:
        deleted = _delete(journal, "frame", before_ms, _ROWS_AT_ONCE) + _delete(
            journal, "report", before_ms, 500
        )
        # Events are small and matter most, so they give way to size only when nothing else is left.
        deleted += _delete(journal, "event", now_ms if too_large and not deleted else old_ms, 500)
        journal.db.execute("DELETE FROM event WHERE id <= ?", (journal.last_id("event") - MAX_EVENTS,))
        if deleted:
            newest = "SELECT id FROM epoch ORDER BY id DESC LIMIT 1 OFFSET ?"
            journal.db.execute(f"DELETE FROM epoch WHERE id <= ({newest})", (MAX_EPOCHS,))
    return deleted > 0


def _delete(journal: Journal, table: str, before_ms: int, most: int) -> int:
    if (journal.one(f"SELECT received_ms FROM {table} ORDER BY id LIMIT 1") or 0) > before_ms:
        return 0
    oldest = (
        f"SELECT id FROM (SELECT id, received_ms FROM {table} ORDER BY id LIMIT ?) WHERE received_ms <= ?"
    )
    return journal.db.execute(f"DELETE FROM {table} WHERE id IN ({oldest})", (most, before_ms)).rowcount
