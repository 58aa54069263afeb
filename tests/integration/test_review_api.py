import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from hdr_worker.errors import UsageError
from hdr_worker.review.access import SESSION_COOKIE, Access
from hdr_worker.review.server import listen
from hdr_worker.store.finding.confirmed import confirmed_pages
from hdr_worker.store.finding.queries import Filters, find_fields
from hdr_worker.store.queue.requeue import requeue
from tests.review_server import AS_BROWSER, Client, read_slip, serving, slip_file, store_slip
from tests.scan_files import png, zipped

TOKEN = "0123456789abcdef"


@pytest.fixture
def client(site):
    with serving(site) as made:
        yield made


def test_corrections_lie_beside_the_reading_and_survive_another(each_database, site, client):
    store_slip(site)
    first = client.correct(1, value="1,250.5", reviewer="first")
    assert (first["value"], first["machine_value"], first["status"]) == ("1250.50", "451.00", "confirmed")
    second = client.correct(1, action="unreadable", seen=first["correction_id"])
    assert (second["value"], second["reviewer"]) == (None, "tester")
    assert client.correct(1, action="undo", seen=second["correction_id"])["value"] == "1250.50"
    assert client.correct(2, value="16/3/16")["value"] == "2016-03-16"
    client.correct(3, action="blank")

    with site.database.write(exclusive=True) as connection:
        requeue(connection, Filters(), only_failed=False)
    read_slip(site, 1, amount="7.00")
    assert site.values() == ["1250.50", "2016-03-16", None]
    assert "read again" in client.correct(1, expect=404, value="1")["detail"]
    again = client.get("/api/fields/4").json()
    assert again["machine_value"] == "7.00"
    assert [(c["action"], c["reviewer"]) for c in again["corrections"]] == [
        ("value", "first"),
        ("unreadable", "tester"),
        ("undo", "tester"),
    ]

    client.correct(5, action="unreadable", seen=client.get("/api/fields/5").json()["correction_id"])
    (page,) = confirmed_pages(site.database)
    assert page.values == {"amount": "1250.50", "account": None}
    assert b'"name":"slip"' in page.pipeline


def test_of_reviewers_who_saw_the_same_one_wins(each_database, site, client):
    store_slip(site)

    def attempt(number):
        with Client(client.url) as own:
            return own.post("/api/fields/1/corrections", json={"value": str(number), "reviewer": f"r{number}"})

    with ThreadPoolExecutor(4) as pool:
        answers = sorted(pool.map(attempt, range(4)), key=lambda answer: answer.status_code)
    assert [answer.status_code for answer in answers] == [200, 409, 409, 409]
    winner = answers[0].json()
    assert f"{winner['reviewer']} has set field 1 to {winner['value']}" in answers[1].json()["detail"]
    assert site.sql("SELECT value FROM corrections") == [(winner["value"],)]


def test_a_bad_correction_is_explained_and_changes_nothing(site, client):
    store_slip(site)
    for field_id, body, status, complaint in [
        (1, {"value": "12,5,0"}, 422, "not an amount"),
        (1, {"value": "x", "force": True}, 422, "not an amount"),
        (1, {"value": "1" * 300}, 422, "longer than"),
        (2, {"value": "31/2/16"}, 422, "not a date"),
        (1, {"action": "blank", "value": "1"}, 422, "with no other"),
        (1, {"value": "1", "reviewer": " "}, 422, "name is empty"),
        (1, {"action": "undo"}, 409, "no correction to undo"),
        (9, {"value": "1"}, 404, "no field 9"),
        (2**70, {"value": "1"}, 422, "field_id"),
    ]:
        assert complaint in client.correct(field_id, expect=status, **body)["detail"]
    broken = client.correct(3, expect=422, value="123")
    assert broken == {"detail": "123 has a length of 3, not 6.", "can_force": True}
    assert site.sql("SELECT id FROM corrections") == []
    assert client.correct(3, value="123", force=True)["value"] == "123"


def test_fields_are_listed_as_the_query_command_lists_them(site, client):
    store_slip(site)
    store_slip(site, "second.png", "april")
    with site.database.read() as connection:
        keys = [*next(iter(list(find_fields(connection, Filters())))), "correction_id"]
    assert list(client.get("/api/fields").json()[0]) == keys

    def ids(**filters):
        return [row["field_id"] for row in client.get("/api/fields", params=filters).json()]

    assert ids(batch="april", status="review") == [4, 6]
    assert ids(value="451.00", source="second") == [4]
    assert ids(document=1, field="date") == [2]
    assert ids(limit=2, offset=3) == [4, 5]
    assert client.get("/api/fields?btach=april").status_code == 422


def test_the_audit_gives_the_error_rate_of_accepted_fields(site, client):
    store_slip(site, audit_share=1)
    store_slip(site, "second.png", audit_share=1)
    client.correct(2, value="15/3/16")
    client.correct(5, value="16/3/16")
    client.correct(1, value="9")
    assert client.get("/api/status").json()["audit"] == {"checked": 2, "wrong": 1, "error_rate": 0.5}
    families = text_string_to_metric_families(client.get("/metrics").text)
    gauges = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert (gauges["hdr_pages", "done"], gauges["hdr_fields_to_review",]) == (2, 3)
    assert (gauges["hdr_audit_checked_fields",], gauges["hdr_audit_wrong_fields",]) == (2, 1)


def test_uploads_are_stored_and_queued(each_database, site, client):
    def upload(name, content, **form):
        return client.post("/api/documents", files={"file": (name, content)}, data=form)

    store_slip(site)
    large = png("12", "x" * 2**21)
    (taken,) = upload("../../a.png", large, pipeline="slip", batch="sent").json()
    assert taken == {"document": 2, "source": "upload:/a.png", "outcome": "new", "queued": 1, "error": None}
    document = client.get("/api/documents/2").json()
    assert (document["pipeline"], document["batch"]) == ("slip", "sent")
    assert document["pages"] == [{"page": 1, "state": "pending", "error": None}]
    assert upload("a.png", large, pipeline="slip").json()[0]["outcome"] == "known"
    good, bad = upload("b.zip", zipped({"1.png": png("1"), "2.png": b""})).json()
    assert (good["queued"], bad["outcome"]) == (1, "refused")
    assert "2.png" in bad["error"]
    assert "No pipeline is named" in upload("c.png", png("3"), pipeline=slip_file(site)).json()["detail"]
    assert site.count("pending") == 2


def test_other_sites_and_host_names_are_refused(site, client):
    store_slip(site)
    for headers in [
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "image"},
    ]:
        assert client.get("/api/fields", headers=headers).status_code == 403, headers
        assert client.post("/api/fields/1/corrections", json={"value": "1"}, headers=headers).status_code == 403
    followed_link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert client.get("/documents/1", headers=followed_link).status_code == 200
    assert client.post("/failures/retry", headers=followed_link).status_code == 403
    assert client.get("/", headers={"Host": "localhost:9", "Origin": "http://localhost:9"}).status_code == 200
    assert site.sql("SELECT id FROM corrections") == []


def test_with_a_token_nothing_is_shown_without_it(site):
    store_slip(site)
    with serving(site, TOKEN, ["scans.example"]) as client:
        for path in ("/", "/api/fields", "/api/docs", "/metrics", "/export.csv", "/pictures/fields/1.jpg"):
            assert client.get(path).status_code == 401
            assert client.get(path, headers={"Authorization": "Bearer wrong"}).status_code == 401
            assert client.get(path, headers={"Authorization": f"Bearer {TOKEN}", "Host": "scans.example"}).ok
        assert client.get("/", headers={"Authorization": f"Bearer {TOKEN}", "Host": "other.example"}).status_code == 403
        assert client.get("/search?batch=march", headers=AS_BROWSER).url.endswith("then=%2Fsearch%3Fbatch%3Dmarch")
        assert client.post("/sign-in", data={"token": "wrong"}).status_code == 401

        form = {"token": TOKEN, "name": "first", "then": "//other.example"}
        assert client.post("/sign-in", data=form, allow_redirects=False).headers["Location"] == "/"
        assert 'id="reviewer" value="first"' in client.get("/").text
        assert TOKEN not in str(client.cookies)


def test_a_taken_port_is_explained():
    with listen("127.0.0.1", 0) as taken, pytest.raises(UsageError, match="Choose another --port"):
        listen(*taken.getsockname())


def test_the_compose_service_needs_its_token_and_then_is_healthy(site):
    """No Docker: its command runs as a process, on loopback and a free port."""
    service = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())["services"]["review"]
    assert service["environment"]["HDR_REVIEW_TOKEN"].startswith("${HDR_REVIEW_TOKEN:?")
    here = {"0.0.0.0": "127.0.0.1", "8000": "0", "${REVIEW_HOST:-review}": "review"}
    words = [here.get(word, word) for word in service["command"][1:]]
    assert words[words.index("--host") + 1] == "127.0.0.1"
    assert "Set HDR_REVIEW_TOKEN" in site.run(*words, expect=2).stderr

    running = site.start(*words, env={"HDR_REVIEW_TOKEN": TOKEN})
    url = site.wait(lambda: re.search(r"http://\S+", running.log))[0]
    check = service["healthcheck"]["test"][-1].replace("http://127.0.0.1:8000", url)
    assert site.start("-c", check, program=[sys.executable], env={"no_proxy": "*"}).wait() == 0
    with Client(url) as client:
        assert client.get("/metrics", headers={"Host": "review:8000"}).status_code == 401


def test_a_filter_given_twice_matches_either_and_an_unknown_parameter_is_refused(site, client):
    store_slip(site)
    found = client.get("/api/fields?field=amount&field=date&status=review&status=accepted&min_confidence=0.1").json()
    assert [row["field"] for row in found] == ["amount", "date"]
    scan = {"file": ("a.png", png("1"))}
    for refused in (
        client.get("/api/fields?staus=review"),
        client.get("/api/fields/1?digits=1"),
        client.get("/api/status?batch=march"),
        client.post("/api/documents/1/retry?page=1"),
        client.post("/api/documents?pipeline=field", files=scan),
        client.post("/api/documents", files=scan, data={"pipline": "field"}),
    ):
        assert (refused.status_code, "no such parameter" in refused.json()["detail"]) == (422, True), refused.url
    assert site.sql("SELECT count(*) FROM documents") == [(1,)]


def test_a_sign_in_ends_on_the_server_too(site):
    access, moment = Access(token := "0123456789abcdef"), int(time.time())
    seal = access.session(moment - 1).partition(".")[2]
    with serving(site, token) as client:
        for cookie, status in [
            (access.session(moment + 600), 200),
            (f"{moment - 1}.{seal}", 401),
            (f"{moment + 600}.{seal}", 401),
        ]:
            assert client.get("/api/status", cookies={SESSION_COOKIE: cookie}).status_code == status
