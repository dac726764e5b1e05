"""What is told, and how often."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.logic.interface.alarm_catalogue import CATALOGUE, Alarm
from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.status import AlarmStatus
from controller.notifications.notices import VERDICT_WAIT_S, Notice, Notices
from controller.notifications.outbox import BURST, MAX_REFUSALS, MAX_WAITING, RETRY_S, Outbox
from tests.support.journals import whole_batch


class Clock:
    now_s = 0.0

    def __call__(self):
        return self.now_s


def test_only_alarms_of_the_chosen_severity_that_are_not_shelved_are_told():
    snapshot = whole_batch()[5][0]
    raised = (Alarm.PROBE_FAULT, Alarm.EXHAUST_TOO_HOT, Alarm.LINK_DOWN)
    shelved = AlarmStatus(Alarm.LINK_DOWN, True, False, "", shelved_s=60.0)
    events = tuple(Event(EventKind.ALARM_RAISED, alarm, "The cause.") for alarm in raised)
    (notice,) = Notices(700).of_scan(
        replace(snapshot, events=events, status=replace(snapshot.status, alarms=(shelved,)))
    )
    assert notice.title == "alarm ExhaustTooHot"
    assert notice.text.endswith(f"(simulated): The cause. {CATALOGUE[Alarm.EXHAUST_TOO_HOT].advice}")


@pytest.mark.parametrize(("active", "acknowledged", "told"), [(True, False, 1), (True, True, 0), (False, False, 0)])
def test_an_alarm_that_comes_off_the_shelf_active_and_unseen_is_told_once(active, acknowledged, told):
    snapshot, notices = replace(whole_batch()[5][0], events=()), Notices(700)

    def scan(shelved_s):
        alarm = AlarmStatus(Alarm.LINK_DOWN, active, acknowledged, "io is away.", shelved_s=shelved_s)
        return notices.of_scan(replace(snapshot, status=replace(snapshot.status, alarms=(alarm,))))

    assert [len(scan(shelved_s)) for shelved_s in (10.0, 5.0, 0.0, 0.0)] == [0, 0, told, 0]


def test_a_batchs_end_waits_for_its_verdict_but_not_for_ever():
    ended = whole_batch()[-1][0]
    later = replace(ended, events=())
    for next_scan, waited_s, said in (
        (replace(later, verdict="pass"), 1.0, "The verdict is pass."),
        (later, VERDICT_WAIT_S + 1.0, "Its report will give the verdict."),
        (replace(later, status=replace(later.status, batch=None)), 1.0, "Its report will give the verdict."),
    ):
        notices = Notices(700, clock := Clock())
        assert notices.of_scan(ended) + notices.of_scan(later) == []
        clock.now_s = waited_s
        (notice,) = notices.of_scan(next_scan) + notices.of_scan(next_scan)
        assert (notice.title, "h: Complete. " in notice.text, notice.text.endswith(said)) == (
            "batch b1 has ended",
            True,
            True,
        )


def delivered(outbox, takes=lambda _: True):
    """The messages that were tried."""
    tried = []
    outbox.deliver(lambda message: tried.append(message) or takes(message), lambda _: True)
    return tried


def test_a_flood_keeps_to_the_rate_and_every_notice_is_counted():
    outbox, sent = Outbox(12, clock := Clock()), []
    for second in range(3601):
        clock.now_s = float(second)
        outbox.put(Notice("alarm LinkDown", "Down."))
        if outbox.due:
            sent += [message.text for message in delivered(outbox)]
    assert len(sent) == 12 + BURST
    assert sent[:BURST] == ["Down."] * BURST
    assert sent[-1] == "Down. (It came 300 times.)"


def test_what_was_not_sent_is_tried_again_with_what_came_since():
    outbox = Outbox(12, clock := Clock())
    outbox.put(Notice("first", "One."))
    delivered(outbox, lambda _: False)
    assert not outbox.due
    outbox.put(Notice("second", "Two."))
    assert outbox.due
    assert delivered(outbox, lambda _: False) == [("first, and 1 more", "One.\n\nTwo."), ("second", "Two.")]
    assert not outbox.due
    clock.now_s = RETRY_S
    assert (outbox.due, delivered(outbox)) == (True, [("first, and 1 more", "One.\n\nTwo.")])


def test_a_long_outage_costs_two_tries_a_minute_and_says_how_many_notices_it_left_out():
    outbox, tries = Outbox(12, clock := Clock()), []
    for number in range(MAX_WAITING + 2):
        outbox.put(Notice(f"batch {number}", f"Text {number}."))
    for second in range(3600):
        clock.now_s = float(second)
        tries += [second] * len(delivered(outbox, lambda _: False) if outbox.due else ())
    assert sum(second >= 600 for second in tries) == 2 * 50
    (message,) = delivered(outbox)
    assert (message.text[:7], message.text.count("Text"), message.text[-12:]) == ("Text 2.", 50, "left out: 2.")


@given(st.lists(st.booleans(), max_size=MAX_WAITING), st.integers(20, 500))
def test_whichever_notices_are_refused_the_others_arrive_once_and_wait_for_no_retry(refused, limit):
    outbox, arrived = Outbox(12, Clock()), []
    texts = [f"{'Bad' if bad else 'Good'}-{number}" for number, bad in enumerate(refused)]
    for text in texts:
        outbox.put(Notice(text, text))

    def takes(message):
        return len(message.text) <= limit and "Bad" not in message.text

    while outbox.due:
        arrived += [text for message in filter(takes, delivered(outbox, takes)) for text in message.text.split()]
    assert sorted(arrived) == sorted(text for text in texts if "Good" in text)


def test_a_notice_that_is_refused_while_others_are_taken_is_logged_and_counted_in_the_end(caplog):
    outbox = Outbox(12)
    outbox.put(Notice("bad", "Bad."))
    for _ in range(1 + MAX_REFUSALS):  # the first time, nothing shows that the receiver is there
        assert outbox
        outbox.put(Notice("good", "Good."))
        delivered(outbox, lambda message: "Bad" not in message.text)
    outbox.put(Notice("good", "Good."))
    assert delivered(outbox) == [("good", "Good.\n\nEarlier notices that were left out: 1.")]
    assert "left out: Bad." in caplog.text
