"""What is true at the end of a run, kept apart from the order in which GBE learnt it."""

from dataclasses import dataclass, field
from functools import partial

from gbe.store.journal import store_replayed
from tests.model.clock import NEVER, local

# Few aids, so that operations often meet on one. Each rests on another mixture of telemetry and fault log.
AIDS = {
    "BUOY": {
        "floating": True,
        "racon": True,
        "serial": "C1",
        "ais": "real",
        "mmsi": 992761001,
        "interval_s": 3600,
    },
    "TOWER": {"light": "always", "serial": "C2", "interval_s": 600},
    "SPAR": {"floating": True, "sound_signal": True},
    "BARE": {"light": "always"},
}
WITH_TELEMETRY = ["BUOY", "TOWER"]
LOGGED_AT_FIRST = ["BUOY", "SPAR"]


@dataclass
class Facts:
    sessions: list = field(default_factory=list)
    # For each aid, its columns that have no history, such as logged_since.
    undated: dict = field(default_factory=dict)
    # By id, the arguments of Centre.add_fault, change_aid and add_out_of_service. What is withdrawn is not here.
    faults: dict = field(default_factory=dict)
    entries: dict = field(default_factory=dict)
    absences: dict = field(default_factory=dict)
    # For each aid that is retired, when.
    retired: dict = field(default_factory=dict)

    def lifetime(self, number):
        """When the aid was established and retired. GBE refuses dates that contradict these."""
        established = self.undated.get(number, {}).get("established")
        return local(established) if established else 0, self.retired.get(number, NEVER)

    def moments(self, number):
        """When each thing began that people have entered of the aid."""
        entered = (*self.faults.values(), *self.entries.values(), *self.absences.values())
        return [each.get("began") or each["at"] for each in entered if each["number"] == number]

    def ways_to_enter(self, centre):
        """A function for each fact, which enters it in another centre. They can be called in any order."""
        return [
            *(partial(_replay, centre, self.sessions[part::3]) for part in range(3)),
            *(partial(centre.change_aid_now, number, columns) for number, columns in self.undated.items()),
            *(partial(centre.add_fault, **fault) for fault in self.faults.values()),
            *(partial(centre.change_aid, **entry) for entry in self.entries.values()),
            *(partial(centre.add_out_of_service, **absence) for absence in self.absences.values()),
            *(
                partial(centre.change_aid, number, at, {"retired": True})
                for number, at in self.retired.items()
            ),
        ]


def _replay(centre, sessions):
    centre.run(store_replayed(centre.db, sessions, known_up_to_id=0))


def add_the_aids(centre):
    for number, columns in AIDS.items():
        centre.add_aid(number, **columns)


def enter_in_another_order(facts, first, second, rng):
    """Tells a second centre afterwards all that the first one learnt as it happened."""
    add_the_aids(second)
    # When a daemon was listening is a fact too: monitored time begins with its first run.
    for run in first.rows("select daemon, began, last_seen from gbe_store.run order by id"):
        second.value("insert into gbe_store.run (daemon, began, last_seen) values ($1, $2, $3)", *run)
    steps = [*facts.ways_to_enter(second), second.settle]
    rng.shuffle(steps)
    for step in steps:
        step()
    second.start_daemon()
