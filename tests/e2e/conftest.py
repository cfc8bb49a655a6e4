import subprocess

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


@pytest.fixture
def certificate(tmp_path):
    def make(name):
        pem, key = tmp_path / f"{name}.pem", tmp_path / f"{name}.key"
        subprocess.run(
            ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
             "-nodes", "-subj", f"/CN={name}", "-out", pem, "-keyout", key,
             "-addext", "subjectAltName=IP:127.0.0.1,DNS:localhost"],
            check=True, capture_output=True)
        return pem, key
    return make
