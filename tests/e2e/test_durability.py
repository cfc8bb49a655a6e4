"""Histories under faults, checked against a model: a list of what was acknowledged."""
import contextlib
import os
import random
import resource
import sqlite3
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc

from harness import ADMIN, Code, eventually, failure, play, roster

KILLS = int(os.environ.get("PARTITA_TEST_KILLS", "8"))


class Load:
    """Writers who retry each call, on any of the servers, until it is acknowledged."""

    def __init__(self, servers):
        self.apis = [server.api() for server in servers]
        self.rounds, self.ratings, self.retries, self.stopping = {}, [], 0, False
        self.apis[0].CreateSession(members=roster(12), config=dict(group_size=3))

    def insist(self, method, **fields):
        for _ in range(5000):
            try:
                return getattr(random.choice(self.apis), method)(**fields)
            except grpc.RpcError as error:
                assert error.code() in (Code.UNAVAILABLE, Code.RESOURCE_EXHAUSTED), error
                self.retries += 1
                time.sleep(0.01)
        raise AssertionError(f"{method} never got through")

    def write(self, writer):
        for turn in range(100_000):
            proposal = self.insist("ProposeRound", request_id=f"p{writer}/{turn}")
            assert self.rounds.setdefault(proposal.round_id, proposal) is proposal
            # Unsigned ratings by members never replace each other, so a double would show.
            values = [writer * 1e6 + turn + part / 4 for part in range(3)]
            self.insist("SubmitFeedback", request_id=f"f{writer}/{turn}", feedback=[
                dict(members=group.members, happiness=value)
                for group, value in zip(proposal.groups, values)])
            self.ratings += values
            if self.stopping:
                return

    def progress(self):
        before = len(self.ratings)
        eventually(lambda: len(self.ratings) > before + 10)

    @contextmanager
    def running(self):
        with ThreadPoolExecutor(6) as pool:
            writers = [pool.submit(self.write, writer) for writer in range(6)]
            try:
                yield
                self.progress()
            finally:
                self.stopping = True
        for writer in writers:
            writer.result()
        assert self.retries > 0

    def check(self, api):
        parts = [response.part for response in api.ExportSession()]
        stored = [rating.happiness for part in parts for rating in part.feedback]
        assert sorted(stored) == sorted(self.ratings)
        assert api.GetSession().round_count == len(self.rounds)
        for round_id in random.sample(sorted(self.rounds), min(40, len(self.rounds))):
            assert api.GetRound(round_id=round_id) == self.rounds[round_id]


def test_sigkill_under_load(start, db):
    server = start(db=db)
    load = Load([server])
    with load.running():
        for _ in range(KILLS):
            load.progress()
            time.sleep(random.random() / 20)
            server.kill()
            server.start()
    load.check(server.api())


def test_a_full_disk(start, tmp_path):
    server = start(db=tmp_path / "full.db")
    load = Load([server])
    unlimited = resource.RLIM_INFINITY
    with load.running():
        load.progress()
        size = (tmp_path / "full.db-wal").stat().st_size
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size, unlimited))
        eventually(lambda: load.retries > 30)
        assert server.api().GetSession().feedback_count == len(load.ratings)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    load.check(server.api())
    server.kill()
    server.start()
    load.check(server.api())


def test_the_database_crashes_and_comes_back(start, postgres):
    server = start(db=postgres.fresh_url())
    api = server.api()
    load = Load([server])
    with load.running():
        for _ in range(2):
            load.progress()
            postgres.run("stop")
            try:
                eventually(lambda: not api.ready())
                assert api.ready("liveness") and failure(api.GetSession).code == Code.UNAVAILABLE
            finally:
                postgres.run("start")
            eventually(api.ready)
    load.check(api)


def test_three_replicas_write_to_one_session_while_one_is_killed(start, postgres):
    url = postgres.fresh_url()
    servers = [start(db=url) for _ in range(3)]
    load = Load(servers)
    with load.running():
        for server in servers:
            load.progress()
            server.kill()
            load.progress()
            server.start()
    for server in servers:
        load.check(server.api())
        assert server.api().ListMembers() == servers[0].api().ListMembers()


def test_watches_deletions_and_revocations_cross_replicas(start, postgres):
    url = postgres.fresh_url()
    one, two = (start(db=url, env={"PARTITA_ADMIN_KEY": ADMIN}) for _ in range(2))
    admin = one.api(key=ADMIN)
    key = admin.CreateKey()
    there = two.api(key=key.secret)
    admin.CreateSession(members=roster(4), config=dict(group_size=2))
    watch = there.WatchSession()
    next(watch)
    play(admin)
    assert any(session.feedback_count == 2 for session in watch)
    admin.DeleteSession()
    assert failure(lambda: list(watch)).code == Code.NOT_FOUND
    admin.CreateSession(members=["new"], config=dict(group_size=2))
    assert [member.id for member in there.ListMembers().members] == ["new"]
    admin.RevokeKey(key_id=key.key_id)
    eventually(lambda: failure(there.GetSession).code == Code.UNAUTHENTICATED)


def test_replicas_follow_a_database_that_is_restored_under_them(start, postgres):
    url = postgres.fresh_url()
    one, two = (start(db=url).api() for _ in range(2))
    one.CreateSession(members=roster(4), config=dict(group_size=2))
    backup = subprocess.check_output(
        ["pg_dump", "--clean", "--table", f"s{postgres.schemas}.*", url], text=True)
    two.AddMembers(members=["lost"])
    postgres.sql(url, backup)
    for name in ("new", "newer"):
        one.AddMembers(members=[name])
    assert "unknown" in failure(
        two.SubmitFeedback, feedback=[dict(members=["m0", "lost"], happiness=1)]).message
    assert two.ListMembers() == one.ListMembers()


def test_a_running_server_stands_down_for_a_newer_schema(start, postgres):
    url = postgres.fresh_url()
    api = start(db=url).api()
    api.CreateSession(members=roster(4), config=dict(group_size=2))
    postgres.sql(url, "UPDATE schema_version SET version = version + 1")
    eventually(lambda: not api.ready())
    assert failure(api.ProposeRound).code == Code.UNAVAILABLE


def test_an_erasure_that_a_reader_holds_up_is_finished_later(start, tmp_path):
    api = start(db=tmp_path / "held.db").api()
    api.CreateSession(members=["a-secret-id", "b"], config=dict(group_size=2))
    reader = sqlite3.connect(tmp_path / "held.db")
    reader.executescript("BEGIN; SELECT * FROM members")
    api.RemoveMembers(members=["a-secret-id"], erase=True)
    reader.close()
    eventually(lambda: all(b"a-secret-id" not in path.read_bytes()
                           for path in tmp_path.glob("held.db*")))


def test_a_proposal_follows_what_another_replica_has_changed(start, postgres):
    url = postgres.fresh_url()
    one, two = (start(db=url).api() for _ in range(2))
    one.CreateSession(members=roster(4), config=dict(group_size=2))
    two.ProposeRound(pools=[dict(members=roster(4))])
    one.UpdateSession(config=dict(group_size=4))
    assert two.ProposeRound(pools=[dict(members=roster(4))], constraints=dict(
        keep_together=[dict(members=roster(3))])).groups
    two.AddStandingConstraints(keep_apart=[dict(members=roster(2))])
    one.RemoveStandingConstraints(keep_apart=[dict(members=roster(2))])
    assert two.ProposeRound(pools=[dict(members=roster(2))]).groups


def test_a_round_that_can_be_read_has_its_newcomers_names(server):
    api = server.api()
    api.CreateSession(config=dict(group_size=2, open_roster=True))

    def follow():
        reader = server.api()
        for number in range(1, 301):
            for _ in range(10_000):
                with contextlib.suppress(grpc.RpcError):
                    yield reader.GetRound(round_id=number)
                    break
    with ThreadPoolExecutor(1) as pool:
        seen = pool.submit(list, follow())
        proposed = [api.ProposeRound(pools=[dict(members=[f"a{i}", f"b{i}"])]) for i in range(300)]
    assert seen.result() == proposed
