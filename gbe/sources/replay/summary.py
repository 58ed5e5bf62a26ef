"""What a replay has used and skipped."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Summary:
    stored: int = 0
    already_stored: int = 0
    skipped_lines: Counter[str] = field(default_factory=Counter)
    skipped_sessions: Counter[str] = field(default_factory=Counter)
    unknown_serials: Counter[str] = field(default_factory=Counter)
    discovered: list[str] = field(default_factory=list)
    # For each MMSI that was heard and could not be registered, why.
    unplaced: dict[int, str] = field(default_factory=dict)
    spans: list[tuple[int, int]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    # For each receiver whose stamps the others outvoted, by how much it was ahead.
    clock_errors_ms: dict[bytes, int] = field(default_factory=dict)
    # What an archive held beside its recordings.
    other_files: list[str] = field(default_factory=list)
    # They are no sessions, and are not in `stored`.
    weather_messages: int = 0
