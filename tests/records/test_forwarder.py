"""Error replies, from a stub of the 2.x route. The real servers are in tests/hil."""

import ssl
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from controller.errors import InputError
from controller.logic.alarm_catalogue import Alarm
from controller.records.influx.destination import Destination
from controller.records.influx.forwarder import Forwarder
from controller.records.reader import opened
from tests.support.journals import journal_batch
from tests.support.rig import chamber_settings, need

TOKEN = "s3cret-token"
POINTS = 11 * 6 + 4


@contextmanager
def forwarding(state_dir, reply, tls=None, body=b"", **settings):
    """`reply(lines)` gives a status, or a status and headers. Gives the forwarder, the journal and the stub."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            lines = self.rfile.read(int(self.headers["Content-Length"])).decode().split("\n")
            status, headers = answer if isinstance(answer := reply(lines), tuple) else (answer, {})
            stub.requests.append((self.path, self.headers["Authorization"]))
            stub.stored += lines * (status == 204)
            self.send_response(status)
            for header in {"Content-Length": str(len(body)), **headers}.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    journal_batch(state_dir, until_s=60)
    (state_dir / "token").write_text(TOKEN + "\r\n", encoding="utf-8-sig")
    with HTTPServer(("127.0.0.1", 0), Handler) as stub, opened(state_dir, writable=True) as db:
        stub.requests, stub.stored, stub.now = [], [], 0.0
        if tls:
            stub.socket = tls.wrap_socket(stub.socket, server_side=True)
        threading.Thread(target=stub.serve_forever, args=(0.01,)).start()
        url = f"http{'s' * bool(tls)}://127.0.0.1:{stub.server_port}"
        influxdb = {"url": url, "org": "o", "bucket": "b", "token_file": str(state_dir / "token"), **settings}
        forwarder = Forwarder(Destination(chamber_settings(influxdb=influxdb).influxdb), 5, lambda: stub.now)
        try:
            yield forwarder, db, stub
        finally:
            forwarder.destination.close()
            stub.shutdown()


def test_a_request_that_is_too_large_is_split(tmp_path):
    with forwarding(tmp_path, lambda lines: 413 if len(lines) > 10 else 204) as (forwarder, db, stub):
        assert [forwarder.step(db) for _ in range(2)] == [True, False]
    assert (len(stub.stored), len(set(stub.stored)), forwarder.backlog, forwarder.faults) == (POINTS, POINTS, 0, {})
    assert set(stub.requests) == {("/api/v2/write?org=o&bucket=b&precision=ms", f"Token {TOKEN}")}


@pytest.mark.parametrize("status", [400, 422])
def test_rejected_points_are_set_aside_and_counted_and_block_nothing(tmp_path, status):
    with forwarding(tmp_path, lambda lines: status if any("position=3" in line for line in lines) else 204) as (
        forwarder,
        db,
        stub,
    ):
        forwarder.step(db)
        assert db.execute("SELECT count(*) FROM rejected_points WHERE line LIKE '%position=3%'").fetchone() == (11,)
    assert len(stub.stored) == POINTS - 11
    assert "rejected 11 points" in forwarder.faults[Alarm.POINTS_REJECTED]


@pytest.mark.parametrize("body", [b"Client sent an HTTP request to an HTTPS server.", b"<html>Bad Request</html>"])
def test_a_400_that_is_not_about_the_points_sets_none_aside(tmp_path, body):
    with forwarding(tmp_path, lambda _: 400, body=body) as (forwarder, db, stub):
        assert not forwarder.step(db)
        assert db.execute("SELECT count(*) FROM rejected_points").fetchone() == (0,)
    assert (len(stub.requests), forwarder.backlog, list(forwarder.faults)) == (1, 11, [Alarm.DATABASE_FAULT])


@pytest.mark.parametrize(("status", "cause"), [(401, "credentials"), (404, "no such database or bucket")])
def test_a_refusal_raises_an_alarm_at_once_without_the_secret_and_keeps_the_points(tmp_path, status, cause):
    replies = [204, status]
    with forwarding(tmp_path, lambda _: replies.pop()) as (forwarder, db, stub):
        forwarder.step(db)
        alarm = forwarder.faults[Alarm.DATABASE_FAULT]
        stub.now += 1.0
        forwarder.step(db)
    assert (cause in alarm, TOKEN in alarm, len(stub.stored), forwarder.faults) == (True, False, POINTS, {})


@pytest.mark.parametrize(
    ("reply", "tries"), [(500, [0, 1, 2, 4, 8, 16, 32, 62, 92, 122]), ((429, {"Retry-After": "50"}), [0, 50, 100])]
)
def test_it_backs_off_and_honours_retry_after(tmp_path, reply, tries):
    times = []
    with forwarding(tmp_path, lambda _: times.append(stub.now) or reply) as (forwarder, db, stub):
        for second in range(130):
            stub.now = second
            forwarder.step(db)
            assert bool(forwarder.faults) == (second > 120)
    assert (times, forwarder.backlog) == (tries, 11)


@pytest.mark.parametrize("trusted", [True, False])
def test_tls_is_verified(tmp_path, trusted):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    made = [
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=stub",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
    ]
    subprocess.run(
        [need("openssl", "openssl"), *made, "-keyout", key, "-out", certificate], capture_output=True, check=True
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with forwarding(tmp_path, lambda _: 204, tls, **({"ca_file": str(certificate)} if trusted else {})) as (
        forwarder,
        db,
        stub,
    ):
        forwarder.step(db)
    assert (len(stub.stored), "TLS" in str(forwarder.faults)) == (POINTS * trusted, not trusted)


def test_a_password_in_the_address_is_refused_and_not_repeated():
    with pytest.raises(InputError) as raised:
        chamber_settings(influxdb={"url": "http://me:hunter2@127.0.0.1", "database": "d"})
    assert "hunter2" not in str(raised.value)
