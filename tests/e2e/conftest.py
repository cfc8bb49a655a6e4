import pytest

from harness import Postgres, Server


@pytest.fixture(scope="session")
def postgres():
    cluster = Postgres()
    yield cluster
    cluster.remove()


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path):
    if request.param == "sqlite":
        return tmp_path / "partita.db"
    return request.getfixturevalue("postgres").fresh_url()


@pytest.fixture
def start(tmp_path):
    """Starts servers, on a new SQLite file unless given a database, and ends them afterwards."""
    servers = []

    def start_one(*flags, db=None, **options):
        servers.append(Server(db or tmp_path / f"{len(servers)}.db", *flags, **options))
        return servers[-1]
    yield start_one
    for server in servers:
        server.kill()


@pytest.fixture
def server(start):
    return start()


@pytest.fixture
def api(server):
    return server.api()
