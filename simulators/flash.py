"""What a controller keeps of its commands through a restart or a loss of power."""

from dataclasses import dataclass, field
from typing import Literal

from protocol.commands import REMEMBERED_ANSWERS, Answer
from simulators.aid import Reading

FlashFault = Literal["bad_write", "rolls_back", "never_boots"]


@dataclass
class Flash:
    # By command id, oldest first.
    answers: dict[str, Answer] = field(default_factory=dict)
    # The wait between sessions until GBE is known to have had the answer to this set-interval.
    unconfirmed_wait_s: float | None = None
    interval_command_id: str = ""
    log_to_send: list[Reading] = field(default_factory=list)
    # The spare bank, and which image it is being filled with.
    staged: bytearray = field(default_factory=bytearray)
    staged_size: int = 0
    staged_sha256: str = ""
    running_image: bytes = b""
    restart_due: bool = False
    # The name of the staged image, if that is to run after the restart.
    activated: str = ""
    fault: FlashFault | None = None
    dead: bool = False

    def remember(self, answer: Answer) -> Answer:
        self.answers[answer.id] = answer
        if len(self.answers) > REMEMBERED_ANSWERS:
            del self.answers[next(iter(self.answers))]
        return answer

    def clear_staged(self, size: int = 0, sha256: str = "") -> None:
        self.staged, self.staged_size, self.staged_sha256 = bytearray(), size, sha256

    def boot(self) -> str | None:
        """The name of the new firmware, if it has come up with any."""
        name, self.activated, self.restart_due = self.activated, "", False
        if not name:
            return None
        image = bytes(self.staged)
        self.clear_staged()
        self.dead = self.fault == "never_boots"
        if self.fault in ("rolls_back", "never_boots"):
            return None
        self.running_image = image
        return name
