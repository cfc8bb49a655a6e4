"""Requests that are small on the wire and huge in memory, and input that never ends."""
import subprocess
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from google.protobuf.descriptor import FieldDescriptor

from harness import ADMIN, BIN, ENV, METHODS, SANITIZED, Code, failure, roster

MIB = 1 << 20


def cap(mebibytes):
    """AddressSanitizer reserves terabytes, and so cannot run under a cap."""
    return () if SANITIZED else ("prlimit", f"--data={mebibytes * MIB}")


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number >> 7)


def field(number, content=b""):
    return varint(8 * number + 2) + varint(len(content)) + content


def floods(message, size):
    """For each repeated field at any depth, a message with `size` bytes of its empty items."""
    for one in message.fields:
        if one.type not in (FieldDescriptor.TYPE_MESSAGE, FieldDescriptor.TYPE_STRING):
            continue
        if one.label == FieldDescriptor.LABEL_REPEATED:
            yield one.name, field(one.number) * (size // len(field(one.number)))
        if one.message_type:
            for path, content in floods(one.message_type, size):
                yield f"{one.name}.{path}", field(one.number, content)


def send(api, name, request):
    method = METHODS[name]
    call = api.channel.unary_stream(f"/{method.containing_service.full_name}/{name}")
    return failure(call, request=request, metadata=api.metadata, timeout=100)


def test_a_flood_of_empty_items_is_refused_unparsed(start):
    server = start(env={"PARTITA_ADMIN_KEY": ADMIN}, prefix=cap(1024))
    flood = field(3) * 30_000_000
    assert send(server.api(), "SubmitFeedback", flood).code == Code.UNAUTHENTICATED
    refused = send(server.api(key=ADMIN), "SubmitFeedback", flood)
    assert refused.code == Code.INVALID_ARGUMENT and "feedback" in refused.message
    assert "unknown fields" in send(server.api(key=ADMIN), "GetSession", b"x\0" * 9 * MIB).message
    health = server.api().channel.unary_unary("/grpc.health.v1.Health/Check")
    assert failure(health, request=b"x\0" * 9 * MIB).code == Code.INVALID_ARGUMENT


@pytest.mark.parametrize("encoding", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_a_compressed_request_is_inflated_only_up_to_the_limit(start, encoding):
    server = start("--max-message-mib", "4", env={"PARTITA_ADMIN_KEY": ADMIN})
    options = [("grpc.default_compression_algorithm", encoding.value)]
    api = server.api(key=ADMIN, options=options)
    assert api.CreateSession(members=roster(900), config=dict(group_size=2)).member_count == 900
    parts = [message.part for message in api.ExportSession()]
    copy = server.api(key=ADMIN, session="copy", options=options)
    assert copy.ImportSession(parts=parts).member_count == 900 and api.ready()

    before = server.status("VmHWM")
    health = server.api(options=options).channel.unary_unary("/grpc.health.v1.Health/Check")
    for size in (MIB, 200 * MIB):
        assert failure(health, request=field(1, bytes(size))).code == Code.INVALID_ARGUMENT
    assert send(api, "Solve", bytes(200 * MIB)).code == Code.RESOURCE_EXHAUSTED
    assert "inflated" in send(api, "Solve", bytes(4 * MIB + 1)).message
    assert send(api, "Solve", bytes(4 * MIB)).code == Code.INVALID_ARGUMENT
    assert server.status("VmHWM") < before + 100 * 1024


def test_every_repeated_field_of_every_method_has_a_limit(start):
    api = start(env={"PARTITA_ADMIN_KEY": ADMIN}, prefix=cap(1024)).api(key=ADMIN)
    tried = 0
    for name, method in METHODS.items():
        for path, request in floods(method.input_type, 17_000_000):
            assert send(api, name, request).message.startswith(f"{path} has too many"), name
            tried += 1
    assert tried > 30


def test_many_large_requests_at_once_are_shed_within_the_memory(start):
    server = start("--max-request-memory-mib", "300", prefix=cap(2048))
    server.api().CreateSession(members=roster(4), config=dict(group_size=2))
    # Each is within every limit on counts, and takes a few hundred MiB once it is parsed.
    request = field(1, b"acme") + field(2, b"s") + field(3, field(5, b"x" * 20) * 20) * 100_000
    with ThreadPoolExecutor(24) as pool:
        calls = [pool.submit(send, server.api(), "SubmitFeedback", request) for _ in range(24)]
        assert server.api().ProposeRound().round_id == 1
    answers = [call.result() for call in calls]
    assert any("happiness is required" in answer.message for answer in answers)
    assert any("no memory for another" in answer.message for answer in answers)
    assert not any("run out of memory" in answer.message for answer in answers)
    assert server.api().ready()


@pytest.mark.parametrize("source, words", [
    ("yes", "solve -k 2 --scores -"), ("true", "solve -k 2 --matrix /dev/zero"),
    ("cat /dev/zero", "session import s"), ("yes ''", "session import s")])
def test_endless_input_is_refused(server, source, words):
    done = subprocess.run(f"{source} | {' '.join(cap(1024))} {BIN}/partita {words}", shell=True,
                          env={**ENV, "PARTITA_SERVER": server.address}, text=True,
                          capture_output=True, timeout=100)
    assert done.returncode == 2
    assert "over the limit of 256 MiB" in done.stderr or "not part of an archive" in done.stderr
