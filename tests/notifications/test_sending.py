"""Mail and webhooks, against servers on loopback."""

import email
import email.policy
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller
from apprise.plugins.custom_json import NotifyJSON

from controller.errors import InputError
from controller.logic.interface.alarm_catalogue import Alarm
from controller.notifications.destinations import read_destinations
from controller.notifications.notices import Notice
from controller.notifications.worker import Sender
from controller.settings.notifications import NotificationSettings
from tests.support.hil import SHORT_RECIPE, Rig
from tests.support.rig import chamber_settings, free_port, wait_for


@pytest.fixture
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.posts.append(post := json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status if server.takes(post["message"]) else 400)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts, server.status, server.takes = [], 200, lambda _: True
        server.url = f"json://user:hidden-password@127.0.0.1:{server.server_port}/hidden-path"
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def mailbox():
    class Mailbox(list):
        async def handle_DATA(self, server, session, envelope):
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(mails := Mailbox(), hostname="127.0.0.1", port=free_port(), server_hostname="localhost")
    mails.url = f"mailto://127.0.0.1:{server.port}?from=cooler@plant.example&to=shift@plant.example"
    server.start()
    yield mails
    server.stop()


def text_of(mail):
    return mail.get_body().get_content()


@pytest.mark.long
def test_an_alarm_and_the_batchs_end_arrive_and_a_silent_server_stops_neither(tmp_path, webhook, mailbox):
    plant = {"ingots": [{"start_temperature_c": 310.0}] * 5, "faults": [{"kind": "open", "probe": 2, "at_s": 60.0}]}
    notifications = {"urls_file": "notify.txt", "min_severity": 600}
    rig = Rig(tmp_path, plant, recipe=SHORT_RECIPE, notifications=notifications)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        urls = [f"json://127.0.0.1:{silent.getsockname()[1]}?rto=0.5", webhook.url, mailbox.url]
        (tmp_path / "notify.txt").write_text("\n".join(urls))
        with rig.plant(), rig.service("--start"):
            wait_for(lambda: any("verdict" in text_of(mail) for mail in mailbox), "the last mail", 240)
            wait_for(lambda: "NotificationFault" in rig.events("AlarmRaised"), "the alarm for the silent server")
    for told in (" ".join(post["message"] for post in webhook.posts), " ".join(map(text_of, mailbox))):
        assert "position 2" in told
        assert "h: Complete. The verdict is unproven." in told
    assert mailbox[0]["Subject"].startswith("chamber-1: alarm ProbeFault")
    assert "hidden" not in rig.log + str(rig.journal("SELECT settings FROM runs"))


def test_a_refusal_is_a_fault_until_the_message_has_gone(monkeypatch, webhook):
    monkeypatch.setenv("NOTIFY", webhook.url)
    sender, webhook.status = Sender("north", NotificationSettings(urls_env="NOTIFY")), 500
    ((destination, outbox),) = sender.outboxes.items()
    outbox.put(Notice("alarm", "Text."))
    sender.send(destination)
    fault = sender.health.faults[Alarm.NOTIFICATION_FAULT]
    assert ("URL 1 of the variable NOTIFY" in fault, "500" in fault, "hidden" in fault) == (True, True, False)
    webhook.status = 200
    sender.send(destination)
    assert (sender.health.faults, bool(outbox), webhook.posts[-1]["title"]) == ({}, False, "north: alarm")


@pytest.mark.parametrize("known", [True, False], ids=["a limit that Apprise knows", "one that it does not"])
def test_notices_that_are_too_long_together_are_split_and_a_refused_one_holds_up_none(monkeypatch, webhook, known):
    monkeypatch.setenv("NOTIFY", webhook.url)
    if known:
        monkeypatch.setattr(NotifyJSON, "body_maxlen", 1024)
    webhook.takes = lambda text: len(text) <= 1024 and "Refused" not in text
    sender, texts = Sender("north", NotificationSettings(urls_env="NOTIFY")), [f"{k:.<200}" for k in range(30)]
    ((destination, outbox),) = sender.outboxes.items()
    for text in [*texts[:9], "Refused", *texts[9:]]:
        outbox.put(Notice(text[:7], text))
    sender.send(destination)
    posted = [post["message"] for post in webhook.posts]
    taken = list(filter(webhook.takes, posted))
    assert ("\n\n".join(taken).split(), len(taken) <= 12) == (texts, True)
    assert (max(map(len, posted)) <= 1024) == known
    assert "400" in sender.health.faults[Alarm.NOTIFICATION_FAULT]


def test_a_single_notice_over_the_limit_arrives_in_pieces(monkeypatch, webhook):
    monkeypatch.setenv("NOTIFY", webhook.url)
    monkeypatch.setattr(NotifyJSON, "body_maxlen", 160)
    (destination,), _ = read_destinations(NotificationSettings(urls_env="NOTIFY"))
    words = [f"word{number}" for number in range(60)]
    assert destination.send(Notice("alarm", " ".join(words))) == ""
    pieces = [post["message"] for post in webhook.posts]
    assert (" ".join(pieces).split(), max(map(len, pieces)) <= 160) == (words, True)


def test_markup_stays_text_in_a_mail(monkeypatch, mailbox):
    monkeypatch.setenv("NOTIFY", mailbox.url)
    (destination,), _ = read_destinations(NotificationSettings(urls_env="NOTIFY"))
    assert destination.send(Notice("batch <u>Плавка", "Batch <u>Плавка ended.")) == ""
    assert mailbox[0]["Subject"] == "batch <u>Плавка"
    assert (mailbox[0].get_content_type(), text_of(mailbox[0]).strip()) == ("text/plain", "Batch <u>Плавка ended.")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_wrong_line_is_named_but_not_quoted_and_the_rest_are_used(tmp_path, encoding):
    path = tmp_path / "notify.txt"
    path.write_bytes("# Смена\r\n json://127.0.0.1:1 \r\n\r\nhttps://127.0.0.1/hidden\r\n".encode(encoding))
    destinations, (problem,) = read_destinations(NotificationSettings(urls_file=path))
    assert (len(destinations), "line 4" in problem, "hidden" in problem) == (1, True, False)


def test_having_nowhere_to_send_is_not_silent(tmp_path):
    assert "cannot be read" in read_destinations(NotificationSettings(urls_file=tmp_path / "none"))[1][0]
    assert "nobody is notified" in read_destinations(NotificationSettings(urls_env="NO_SUCH_VARIABLE"))[1][0]
    with pytest.raises(InputError, match="notifications needs either urls_file or urls_env"):
        chamber_settings(notifications={})
