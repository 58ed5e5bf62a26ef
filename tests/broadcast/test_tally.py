"""The counters of the AIS chain, with answers that come late, twice, out of order or never."""

from datetime import UTC, date

from gbe.accounting.calendar import Calendar
from gbe.broadcast.tally import AisCounter, AisTotals
from protocol.snme import M12, M14, Ack, Nack

MIDNIGHT_S = 1_782_000_000
DAY, EVE = date(2026, 6, 21), date(2026, 6, 20)


class Chain:
    """One aid. Times are seconds from a midnight."""

    def __init__(self):
        self.tally = AisCounter(Calendar(UTC), ack_timeout_s=60)

    def send(self, snme_id, at, fix=None, warnings=(), written=True):
        fix_ms = None if fix is None else (MIDNIGHT_S + fix) * 1000
        self.tally.composed(snme_id, 1, fix_ms, warnings, written, (MIDNIGHT_S + at) * 1000, at)

    def answer(self, answer, at):
        return self.tally.answered(answer, round((MIDNIGHT_S + at) * 1000), at)

    def days(self):
        return sorted(self.tally.take_changed([1]), key=lambda totals: totals.date)


def test_each_snme_gets_one_verdict_whatever_the_order():
    chain = Chain()
    chain.send("a", 1)
    chain.send("b", 2)
    answers = [Nack("b", "busy"), Ack("a", 0), Ack("a", 0), Ack("b", 0), Nack("a", "no"), Ack("other", 0)]
    assert [chain.answer(answer, 3) for answer in answers] == [True, True, False, False, False, False]
    assert chain.days() == [AisTotals(1, DAY, sent=2, acked=1, nacked=1)]


def test_an_ack_after_the_time_out_counts_for_nothing():
    chain = Chain()
    chain.send("a", 0)
    assert not chain.answer(Ack("a", 0), 70)
    chain.send("b", 180)
    chain.answer(Ack("b", 0), 181)
    assert chain.days() == [AisTotals(1, DAY, sent=2, acked=1, timed_out=1, no_ais_ms=121_000)]


def test_the_delay_counts_once_for_each_fix_and_is_too_big_over_59_5_seconds():
    chain = Chain()
    for snme_id, sent, fix, acked in (("a", 50, 0, 59.5), ("again", 230, 0, 231), ("b", 350, 300, 360)):
        chain.send(snme_id, sent, fix)
        chain.answer(Ack(snme_id, 0), acked)
    [day] = chain.days()
    assert (day.delays, day.delays_too_big, day.delay_sum_ms) == (2, 1, 119_500)
    assert day.delay_square_sum_ms2 == 59_500**2 + 60_000**2


def test_safety_messages_count_before_and_after_the_verdict_but_not_twice():
    chain = Chain()
    chain.send("a", 0, warnings=("light_down",))
    for answer in (M14("a", 1), M12("a", 1, 7), Ack("a", 1), M12("a", 1, 7), M12("a", 1, 8), M14("a", 1)):
        chain.answer(answer, 1)
    chain.answer(M14("a", 180_000), 180)
    assert chain.days() == [AisTotals(1, DAY, sent=1, acked=1, with_safety_text=1, m12=2, m14=2)]


def test_counts_go_to_the_day_of_composing_and_time_without_ais_is_split_at_midnight():
    chain = Chain()
    chain.send("a", -100, written=False)
    chain.send("b", -1)
    chain.answer(Ack("b", 0), 4)
    assert chain.days() == [
        AisTotals(1, EVE, sent=1, unsent=1, acked=1, no_ais_ms=100_000),
        AisTotals(1, DAY, no_ais_ms=4000),
    ]


def test_the_ais_leg_runs_from_the_arrival_of_a_fix_to_its_first_acknowledgement():
    chain, midnight_ms = Chain(), MIDNIGHT_S * 1000
    for snme_id, sent in (("first", 41), ("again", 220)):
        chain.tally.composed(
            snme_id, 1, midnight_ms, (), True, midnight_ms + sent * 1000, sent, midnight_ms + 40_000
        )
        chain.answer(Ack(snme_id, 0), sent + 2)
    [day] = chain.days()
    assert (day.delay_sum_ms, day.leg_delays, day.leg_sum_ms, day.leg_square_sum_ms2) == (
        43_000,
        1,
        3000,
        3000**2,
    )
