"""Real servers, real databases and a client made from the .proto files alone."""
import csv
import importlib
import io
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path
from types import SimpleNamespace

import grpc
from google.protobuf import symbol_database

ROOT = Path(__file__).resolve().parents[2]
BIN = ROOT / os.environ.get("PARTITA_TEST_BUILD", "build") / "bin"
SANITIZED = "PARTITA_TEST_BUILD" in os.environ
ADMIN = "an-admin-key-for-tests"
Code = grpc.StatusCode
ENV = {name: value for name, value in os.environ.items() if not name.startswith("PARTITA_")}

# An idle channel otherwise notices only every five seconds that a server is back.
os.environ["GRPC_CLIENT_CHANNEL_BACKUP_POLL_INTERVAL_MS"] = "20"

sys.path.insert(0, str(ROOT / "build" / "python"))
SERVICES = [
    service
    for name in ("matching", "solver", "admin")
    for service in importlib.import_module(
        f"partita.v1.{name}_service_pb2").DESCRIPTOR.services_by_name.values()
]
METHODS = {method.name: method for service in SERVICES for method in service.methods}
STREAMS = {"WatchSession": "unary_stream", "ExportSession": "unary_stream",
           "ImportSession": "stream_unary"}


def message_class(descriptor):
    return symbol_database.Default().GetSymbol(descriptor.full_name)


class Api:
    """api.ProposeRound(pools=...) calls that RPC, with a tenant and a session filled in."""

    def __init__(self, address, key=None, credentials=None, tenant="acme", session="s",
                 options=()):
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1),
                   ("grpc.max_reconnect_backoff_ms", 100),
                   ("grpc.initial_reconnect_backoff_ms", 100), *options]
        self.channel = (grpc.secure_channel(address, credentials, options) if credentials
                        else grpc.insecure_channel(address, options))
        self.metadata = [("authorization", f"Bearer {key}")] if key else []
        self.defaults = {"tenant": tenant, "session": session}

    def __getattr__(self, name):
        method = METHODS[name]
        request = message_class(method.input_type)
        stub = getattr(self.channel, STREAMS.get(name, "unary_unary"))(
            f"/{method.containing_service.full_name}/{name}", request.SerializeToString,
            message_class(method.output_type).FromString)
        known = {k: v for k, v in self.defaults.items() if k in method.input_type.fields_by_name}

        def call(timeout=60, parts=(None,), **fields):
            fields = {**known, **fields}
            if name == "ImportSession":
                message = (request(part=part, **fields) for part in parts)
            else:
                message = request(**fields)
            return stub(message, metadata=self.metadata, timeout=timeout)
        return call

    def ready(self, service=""):
        request = b"\n" + bytes([len(service)]) + service.encode()
        check = self.channel.unary_unary("/grpc.health.v1.Health/Check")
        return check(request, timeout=5) == b"\x08\x01"


def failure(call, **fields):
    """The code and message of a call that is expected to fail; OK if it does not."""
    try:
        reply = call(**fields)
        if hasattr(reply, "__next__"):
            next(reply)
    except grpc.RpcError as error:
        return SimpleNamespace(code=error.code(), message=error.details(),
                               metadata=dict(error.trailing_metadata() or ()))
    return SimpleNamespace(code=Code.OK, message="")


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


class Server:
    def __init__(self, db, *flags, env=None, address="127.0.0.1:0", prefix=()):
        self.flags = ["--db", str(db), *flags]
        self.env = {**ENV, **(env or {})}
        self.address = address
        self.prefix = prefix
        self.start()

    def start(self):
        """After the first time, on the same port."""
        self.log_file = tempfile.NamedTemporaryFile()
        self.process = subprocess.Popen(
            [*self.prefix, BIN / "partita-server", "--listen", self.address, *self.flags],
            stderr=self.log_file, env=self.env)
        eventually(lambda: "listening on" in self.log() or self.process.poll() is not None)
        found = re.search(r"listening on (\S+)", self.log())
        assert found, self.log()
        self.address = found[1]

    def log(self):
        return Path(self.log_file.name).read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()
        assert not re.search("Sanitizer|runtime error", self.log()), self.log()

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log()

    def status(self, field):
        """A figure from /proc, such as Threads, or VmHWM in KiB."""
        text = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(field + r":\s+(\d+)", text)[1])

    def api(self, **options):
        return Api(self.address, **options)

    def cli(self, *words, code=0, stdin="", env=None):
        done = subprocess.run(
            [BIN / "partita", *map(str, words)], input=stdin, text=True, capture_output=True,
            env={**ENV, "PARTITA_SERVER": self.address, **(env or {})}, timeout=120)
        assert done.returncode == code, done.stderr
        return done


def as_json(done):
    return json.loads(done.stdout)


def as_rows(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def refusal(*flags, env=None):
    """What a server that will not start says."""
    done = subprocess.run([BIN / "partita-server", *map(str, flags)], text=True,
                          capture_output=True, env={**ENV, **(env or {})}, timeout=60)
    assert done.returncode != 0
    return done.stderr


class Postgres:
    def __init__(self, standby_of=None):
        self.folder = tempfile.mkdtemp(prefix="partita-pg-")
        self.schemas = 0
        if standby_of:
            self.run("follow", standby_of.folder)
        self.url = self.run("start")

    def run(self, action, *more):
        return subprocess.check_output(
            [ROOT / "tests/support/postgres.sh", action, self.folder, *more], text=True).strip()

    def sql(self, url, text):
        return subprocess.check_output(["psql", "-qAtv", "ON_ERROR_STOP=1", url], input=text,
                                       text=True).strip()

    def fresh_url(self):
        self.schemas += 1
        self.sql(self.url, f"CREATE SCHEMA s{self.schemas}")
        return f"{self.url}&options=-csearch_path%3Ds{self.schemas}"

    def remove(self):
        self.run("stop")
        shutil.rmtree(self.folder)


def scrape(address):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return opener.open(f"http://{address}/metrics", timeout=9).read().decode()


def connect(address):
    host, port = address.rsplit(":", 1)
    return socket.create_connection((host, int(port)))


def roster(count):
    return [f"m{i}" for i in range(count)]


def true_happiness(members):
    """Member m7 has the score 1 + 7 % 10."""
    return (sum(1 + int(member[1:]) % 10 for member in members) / len(members)) ** 2


def play(api, rounds=1):
    for _ in range(rounds):
        proposal = api.ProposeRound()
        reply = api.SubmitFeedback(feedback=[
            dict(round_id=proposal.round_id, group_index=index,
                 happiness=true_happiness(group.members) + (proposal.round_id + index) % 3 / 10)
            for index, group in enumerate(proposal.groups)])
    return reply


def members_of(reply):
    """The groups of a round or a grouping, as a set of frozen sets."""
    return {frozenset(group.members) for group in reply.groups}
