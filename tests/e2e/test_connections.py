"""Stops, replicas, proxies, and connections that are too many or dead."""
import json
import re
import resource
import select
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from harness import (BIN, ENV, ROOT, SANITIZED, Api, Code, connect, eventually, failure,
                     free_address, roster, scrape)

RETRIES = json.dumps({
    "loadBalancingConfig": [{"round_robin": {}}],
    "methodConfig": [{"name": [{}], "retryPolicy": {
        "maxAttempts": 5, "initialBackoff": "0.05s", "maxBackoff": "1s", "backoffMultiplier": 2,
        "retryableStatusCodes": ["UNAVAILABLE"]}}]})


@contextmanager
def calling(call, threads=4):
    """Makes a call over and over, and gathers the codes."""
    codes, done = [], threading.Event()

    def repeat(thread):
        while not done.is_set():
            codes.append(failure(call, request_id=f"{thread}-{len(codes)}").code)
    with ThreadPoolExecutor(threads) as pool:
        loops = [pool.submit(repeat, thread) for thread in range(threads)]
        try:
            yield codes
        finally:
            done.set()
    for loop in loops:
        loop.result()


def test_a_rolling_update_fails_no_call(start, postgres):
    url = postgres.fresh_url()
    replicas = [start("--log-level", "debug", db=url) for _ in range(2)]
    api = Api("ipv4:" + ",".join(replica.address for replica in replicas),
              options=[("grpc.service_config", RETRIES)])
    api.CreateSession(members=roster(4), config=dict(group_size=2))
    with calling(api.ProposeRound) as codes:
        for stop in range(10 if SANITIZED else 50):
            replica = replicas[stop % 2]
            watch = replica.api().channel.unary_stream("/grpc.health.v1.Health/Watch")(b"")
            next(watch)
            replica.stop()
            replica.start()
            eventually(lambda: "ProposeRound OK" in replica.log())
    assert set(codes) == {Code.OK}
    assert api.GetSession().round_count == len(codes)


def test_a_stop_gives_only_errors_that_clients_retry(server):
    api = server.api()
    api.CreateSession(members=roster(4), config=dict(group_size=2))
    with calling(api.ProposeRound, threads=8) as codes:
        for _ in range(10):
            served = codes.count(Code.OK)
            eventually(lambda: codes.count(Code.OK) > served + 20)
            server.stop()
            server.start()
    assert set(codes) == {Code.OK, Code.UNAVAILABLE}


def test_a_watch_of_health_does_not_hold_up_a_stop(start):
    server = start("--shutdown-timeout", "1h")
    watch = server.api().channel.unary_stream("/grpc.health.v1.Health/Watch")(b"")
    assert next(watch) == b"\x08\x01"
    server.stop()
    assert next(watch) == b"\x08\x02" and failure(lambda: next(watch)).code == Code.UNAVAILABLE


def test_the_server_accepts_again_after_running_out_of_descriptors(start):
    server = start(prefix=("prlimit", "--nofile=64:256"))
    assert resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE) == (256, 256)
    early = server.api()
    early.ListSessions()
    crowd = [connect(server.address) for _ in range(300)]
    eventually(lambda: "refusing new connections" in server.log())
    early.CreateSession(config=dict(group_size=2))
    for connection in crowd:
        connection.close()
    eventually(lambda: failure(server.api().GetSession).code == Code.OK)


class Relay:
    """Passes connections on to `target`. Freezing drops the bytes of those that are open."""

    def __init__(self, target):
        self.target = target
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.peers, self.frozen, self.accepted, self.pings = {}, [], 0, 0
        self.running = True
        self.thread = threading.Thread(target=self.run)

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *_):
        self.running = False
        self.thread.join()

    def freeze(self):
        self.frozen = list(self.peers)

    def run(self):
        while self.running:
            live = [end for end in self.peers if end not in self.frozen]
            for end in select.select([self.listener, *live], [], [], 0.05)[0]:
                if end is self.listener:
                    near, far = end.accept()[0], connect(self.target)
                    self.peers.update({near: far, far: near})
                    self.accepted += 1
                elif end in self.peers:
                    self.forward(end)

    def forward(self, end):
        try:
            if data := end.recv(1 << 16):
                self.pings += data.count(b"\0\0\x08\x06\0\0\0\0\0")
                return self.peers[end].sendall(data)
        except ConnectionError:
            pass
        other = self.peers.pop(end)
        del self.peers[other]
        other.close()


def test_a_quiet_watch_notices_a_dead_server(server):
    server.api(tenant="default").CreateSession(config=dict(group_size=2))
    with Relay(server.address) as relay:
        watch = subprocess.Popen(
            [BIN / "partita", "session", "watch", "s", "-s", relay.address, "--keepalive", "1s"],
            env=ENV, stdout=subprocess.PIPE)
        try:
            watch.stdout.readline()
            pings = relay.pings
            eventually(lambda: relay.pings >= pings + 5)
            relay.freeze()
            eventually(lambda: relay.accepted == 2)
        finally:
            watch.kill()


def test_connected_clients_move_on_to_a_new_replica(start, postgres):
    url = postgres.fresh_url()
    old = start("--max-connection-age", "300ms", db=url)
    new = start("--metrics-listen", metrics := free_address(), db=url)
    with Relay(old.address) as relay:
        api = Api(relay.address)
        api.CreateSession(members=roster(4), config=dict(group_size=2))
        watch = api.WatchSession()
        next(watch)
        relay.target = new.address
        with calling(api.ProposeRound) as codes:
            eventually(lambda: "ProposeRound" in scrape(metrics))
        assert set(codes) == {Code.OK}
        assert any(session.round_count == len(codes) for session in watch)


def test_the_proxy_reuses_connections_and_carries_many_and_slow_streams(start, tmp_path):
    server = start()
    with Relay(server.address) as relay:
        text = (ROOT / "deploy/compose/nginx.conf").read_text()
        text = text.replace("partita:50051", relay.address)
        text = text.replace("listen 50051", f"listen {(address := free_address())}")
        text = re.sub(r"worker_processes .*|worker_rlimit_nofile .*", "", text)
        # One second stands in for nginx's defaults of a minute, which the file has to override.
        text = text.replace("http {", "http {" + "".join(
            [f"{name}_timeout 1s;" for name in ("client_body", "send", "grpc_read", "grpc_send")] +
            [f"{name}_temp_path {tmp_path};"
             for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")]))
        (tmp_path / "nginx.conf").write_text(text)
        nginx = subprocess.Popen(["/usr/sbin/nginx", "-c", tmp_path / "nginx.conf", "-e", "stderr",
                                  "-g", f"daemon off; master_process off; pid {tmp_path}/pid;"])
        try:
            api = Api(address)
            eventually(lambda: failure(api.ListSessions).code == Code.OK)
            api.CreateSession(members=roster(4), config=dict(group_size=2))
            for _ in range(200):
                api.GetSession()
            assert relay.accepted < 10

            watches = [api.WatchSession() for _ in range(200)]
            assert all(next(watch).member_count == 4 for watch in watches)

            def slowly():
                for message in list(api.ExportSession()):
                    yield message.part
                    time.sleep(2)
            assert api.ImportSession(session="copy", parts=slowly()).member_count == 4
            api.ProposeRound()
            assert next(watches[-1]).round_count == 1
        finally:
            nginx.kill()
            nginx.wait()
