"""A database that is read-only, stalled, full or in the wrong encoding."""
import resource
import sqlite3
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import Code, Postgres, eventually, failure, play, refusal, roster

BACKENDS = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'partita'"


@pytest.fixture
def cluster():
    """One of the test's own, to be set up badly."""
    own = Postgres()
    yield own
    own.remove()


def configure(cluster, setting):
    cluster.sql(cluster.url, f"ALTER SYSTEM SET {setting}; SELECT pg_reload_conf()")


def write_to_many(api, count=12):
    with ThreadPoolExecutor(count) as pool:
        return set(pool.map(lambda i: failure(api.ProposeRound, session=f"s{i}").code,
                            range(count)))


def create_many(api, count=12):
    for i in range(count):
        api.CreateSession(session=f"s{i}", members=roster(4), config=dict(group_size=2))


def test_a_spell_of_read_only_makes_the_server_unready_and_leaves_nothing_behind(start, cluster):
    api = start(db=cluster.url).api()
    create_many(api)
    alter = "SET default_transaction_read_only = off; ALTER DATABASE postgres "
    cluster.sql(cluster.url, alter + "SET default_transaction_read_only = on;"
                + BACKENDS.replace("count(*)", "pg_terminate_backend(pid)"))
    eventually(lambda: not api.ready())
    assert write_to_many(api) == {Code.UNAVAILABLE}
    with ThreadPoolExecutor(12) as pool:
        assert all(pool.map(lambda _: api.GetSession(session="s0").member_count, range(100)))
    cluster.sql(cluster.url, alter + "RESET default_transaction_read_only")
    assert write_to_many(api) == {Code.OK}
    eventually(api.ready)


def test_a_restart_of_the_primary_leaves_no_connection_to_the_standby(start, cluster, tmp_path):
    standby = Postgres(standby_of=cluster)
    try:
        api = start(db=cluster.url.replace(
            f"host={cluster.folder}", f"host={cluster.folder},{standby.folder}")).api()
        create_many(api)
        cluster.run("stop")
        assert write_to_many(api) == {Code.UNAVAILABLE}
        cluster.run("start")
        assert write_to_many(api) == {Code.OK}
        assert standby.sql(standby.url, BACKENDS) == "0"
    finally:
        standby.remove()


@pytest.mark.parametrize("cause", ["lock", "standby"])
def test_a_stall_makes_the_server_unready_and_piles_up_no_backends(start, cluster, cause):
    api = start("--db-timeout", "500ms", db=cluster.url).api()
    create_many(api)
    holder = subprocess.Popen(["psql", "-q", cluster.url], stdin=subprocess.PIPE, text=True)
    try:
        if cause == "lock":
            print("BEGIN; LOCK TABLE rounds;", file=holder.stdin, flush=True)
        else:
            configure(cluster, "synchronous_standby_names = 'absent'")
        eventually(lambda: not api.ready())
        for _ in range(4):
            assert write_to_many(api) == {Code.UNAVAILABLE}
        assert int(cluster.sql(cluster.url, BACKENDS)) <= 24
    finally:
        holder.communicate()
        configure(cluster, "synchronous_standby_names = ''")
    eventually(api.ready)
    assert write_to_many(api) == {Code.OK}


def test_a_full_disk_makes_an_idle_server_unready(start, tmp_path):
    server = start(db=tmp_path / "full.db")
    api = server.api()
    api.CreateSession(members=roster(4), config=dict(group_size=2))
    unlimited = resource.RLIM_INFINITY
    size = (tmp_path / "full.db-wal").stat().st_size
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size, unlimited))
    eventually(lambda: not api.ready())
    time.sleep(1)
    assert not api.ready() and api.ready("liveness") and api.GetSession().member_count == 4
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    eventually(api.ready)
    assert play(api).feedback_count == 2


def test_a_new_database_must_hold_every_id(postgres):
    postgres.sql(postgres.url, "CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
    url = postgres.url.replace("///postgres", "///latin")
    assert "LATIN1" in refusal("--listen", "127.0.0.1:0", "--db", url)


def test_an_unknown_stored_value_is_refused_by_name(start, tmp_path):
    server = start(db=tmp_path / "newer.db")
    server.api().CreateSession(members=roster(4), config=dict(group_size=2))
    server.stop()
    with sqlite3.connect(tmp_path / "newer.db") as database:
        database.execute("UPDATE sessions SET settings = replace(settings, 'scores', 'oracle')")
    database.close()
    server.start()
    refused = failure(server.api().ProposeRound)
    assert refused.code == Code.FAILED_PRECONDITION and '"oracle"' in refused.message
