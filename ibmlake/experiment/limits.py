"""Limits on size, far above real use. They turn a slip of the finger into a message."""

from ibmlake.errors import InputError

EXPERIMENT_BYTES = 200_000_000
MODEL_BYTES = 1_000_000
TREATMENTS = 1_000_000
STEPS = 100_000_000
RECORDS = 2_000_000
TABLE_ROWS = 100_000_000
SERIES_ROWS = 2_000_000_000
REPEATS = 200_000
TIMED_EVENTS = 5_000_000
EVENTS = 50_000_000
RANDOM_EVENTS_PER_STEP = 500
GROUPS = 2_000
PLANTS = 200_000_000


def require(size: float, limit: int, what: str, remedy: str) -> None:
    if not size <= limit:
        shown = f"{size:,.0f}" if size < 1e15 else f"{min(size, 1e300):.1e}"
        raise InputError(f"This asks for {shown} {what}, and the limit is {limit:,}. {remedy}")
