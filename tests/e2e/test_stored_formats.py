"""What each stored format holds must open whole, from both databases and from an archive."""
import sqlite3
from pathlib import Path

import pytest

from harness import ADMIN, members_of, roster

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(params=["sqlite.sql", "postgres.sql", "archive.jsonl"])
def form(request):
    return request.param


@pytest.fixture
def open_fixture(start, postgres, tmp_path, form):
    def open_version(version):
        fixture = FIXTURES / f"v{version}.{form}"
        db = tmp_path / "old.db"
        if form == "sqlite.sql":
            sqlite3.connect(db).executescript(fixture.read_text()).connection.close()
        else:
            db = postgres.fresh_url()
        if form == "postgres.sql":
            postgres.sql(db, fixture.read_text())
        forever = ["--round-retention", "36500d", "--request-id-retention", "36500d"]
        server = start(*forever, db=db, env={"PARTITA_ADMIN_KEY": ADMIN})
        if form == "archive.jsonl":
            server.cli("session", "import", "s", "-t", "acme", "-f", fixture, "--key", ADMIN)
        return server
    return open_version


def test_format_1(open_fixture, form):
    server = open_fixture(1)
    api = server.api(key=ADMIN)
    session = api.GetSession()
    assert (session.member_count, session.round_count, session.feedback_count) == (8, 9, 26)
    assert (session.config.strategy, session.config.tolerance, session.config.seed) == (3, 0.5, 7)
    assert session.config.half_life.seconds == 86_400
    for member in api.ListMembers().members:
        assert member.score == pytest.approx(1 + int(member.id[1:]), abs=0.2)
    assert list(api.ListStandingConstraints().keep_apart[0].members) == ["m6", "m7"]
    last = api.GetRound(round_id=9)
    assert last.state == 2 and sorted(last.groups[0].members) == ["[erased]", "m0"]
    assert api.ProposeRound(request_id="kept", pools=[dict(members=["m0", "m8"])]).round_id == 9
    if form != "archive.jsonl":
        secret = api.CreateKey(request_id="key").secret
        assert len(api.ListKeys().keys) == 1 and server.api(key=secret).GetSession() == session
    api.UpdateSession(config=dict(model="MODEL_ADAPTIVE", holdout=0.1, avoid_repeats=3))
    api.UpdateMembers(members=[dict(id="m0", numbers={"age": 30})])
    assert len(api.ProposeRound().details) == 3
    server.kill()
    server.start()
    assert server.api(key=ADMIN).GetMember(member="m0").member.numbers == {"age": 30}


def test_format_2(open_fixture):
    api = open_fixture(2).api(key=ADMIN)
    session = api.GetSession()
    config = session.config
    assert (session.member_count, session.round_count, session.feedback_count) == (8, 15, 37)
    assert (config.model, config.objective, config.remainder) == (3, 5, 1)
    assert (config.holdout, config.avoid_repeats, config.take_turns) == (0.5, 2, True)
    assert session.measured_gain.low < 1 < session.measured_gain.high < 1.3
    member = api.GetMember(member="m1").member
    assert (member.categories, member.numbers) == ({"role": "healer"}, {"age": 21.5})

    chosen = api.GetRound(round_id=13)
    assert (list(chosen.chosen), chosen.value, chosen.optimal) == ([1], 7, True)
    assert chosen.groups[0].label == "van" and chosen.details[0].HasField("predicted_happiness")
    assert api.ProposeRound(request_id="kept", pools=[dict(members=roster(3))]).round_id == 15
    assert api.SubmitFeedback(feedback=[
        dict(members=["m0", "m7"], happiness=2, id="past")]).replaced_count == 1

    # Of these three, m0 alone has not waited, and the other two have each just met m0.
    assert members_of(api.ProposeRound(pools=[dict(members=roster(3))])) == {
        frozenset(["m1", "m2"])}
    again = members_of(api.ProposeRound(pools=[dict(members=roster(4))]))
    assert again == {frozenset(["m0", "m1"]), frozenset(["m2", "m3"])}
