import os

import grpc

from harness import ADMIN, METHODS, Api, Code, eventually, failure, refusal, roster

AUTH = {"PARTITA_ADMIN_KEY": ADMIN}


def test_no_rpc_gets_past_the_key_check(start, tmp_path):
    server = start("--log-level", "debug", env=AUTH, db=tmp_path / "keys.db")
    admin = server.api(key=ADMIN)
    admin.CreateSession(members=roster(4), config=dict(group_size=2))
    other = admin.CreateKey(tenant="other", request_id="k")
    assert admin.CreateKey(tenant="other", request_id="k") == other
    assert len(METHODS) > 20
    for name in METHODS:
        for key in (None, "wrong", other.secret[:-1] + "x"):
            assert failure(getattr(server.api(key=key), name)).code == Code.UNAUTHENTICATED, name
        if name == "Solve":
            continue
        for session in ("s", "missing"):
            stranger = server.api(key=other.secret, session=session)
            assert failure(getattr(stranger, name)).code == Code.PERMISSION_DENIED, name
    assert not server.api(key=other.secret, tenant="other").ListSessions().sessions
    assert admin.ListKeys(tenant="").keys[0].secret == ""
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("keys.db*"))
    for secret in (ADMIN, other.secret[-64:]):
        assert secret not in server.log() and secret.encode() not in stored


def test_revoking_a_key_ends_its_calls_and_watches(start):
    server = start(env=AUTH)
    key = server.api(key=ADMIN).CreateKey()
    api = server.api(key=key.secret)
    api.CreateSession(config=dict(group_size=2))
    watch = api.WatchSession()
    next(watch)
    server.api(key=ADMIN).RevokeKey(key_id=key.key_id)
    assert failure(api.GetSession).code == Code.UNAUTHENTICATED
    assert failure(lambda: next(watch)).code == Code.UNAUTHENTICATED


def test_mutual_tls_and_a_renewed_certificate(start, certificate, tmp_path):
    (pem, key), (new_pem, new_key), client = map(certificate, ["server", "new", "client"])
    server = start("--tls-cert", pem, "--tls-key", key, "--tls-client-ca", client[0])
    identity = ["--client-cert", client[0], "--client-key", client[1]]
    server.cli("health", "--ca", pem, *identity)
    server.cli("health", "--ca", pem, "--timeout", "300ms", code=6)
    assert failure(server.api().ListSessions).code == Code.UNAVAILABLE

    trusting_new = grpc.ssl_channel_credentials(
        new_pem.read_bytes(), client[1].read_bytes(), client[0].read_bytes())

    def code():
        return failure(Api(server.address, credentials=trusting_new).ListSessions).code
    assert code() == Code.UNAVAILABLE
    os.replace(new_pem, pem)
    os.replace(new_key, key)
    eventually(lambda: code() == Code.OK)
    assert "does not match" in refusal("--db", tmp_path / "x.db", "--tls-cert", pem,
                                       "--tls-key", client[1])


def test_a_broken_certificate_file_leaves_the_good_pair_in_use(start, certificate):
    (pem, key), (other_pem, _) = map(certificate, ["server", "other"])
    server = start("--tls-cert", pem, "--tls-key", key)
    trusting = grpc.ssl_channel_credentials(pem.read_bytes())
    good_pem, good_key = pem.read_bytes(), key.read_bytes()
    for chain, secret in [
            (b"", good_key), (good_pem, b""), (other_pem.read_bytes(), good_key),
            (good_pem + good_pem[:200], good_key), (good_pem, good_key[:60])]:
        warnings = server.log().count("keeping the last good certificate")
        pem.write_bytes(chain)
        key.write_bytes(secret)
        eventually(lambda: server.log().count("keeping the last good certificate") > warnings)
        assert not Api(server.address, credentials=trusting).ListSessions().sessions


def test_an_open_address_needs_keys_and_tls(tmp_path):
    for env in ({}, AUTH):
        # The database is a folder, so that nothing would listen even if this check were lost.
        said = refusal("--listen", "0.0.0.0:0", "--db", tmp_path, env=env)
        assert "--allow-insecure" in said


def test_a_database_password_is_never_shown(tmp_path):
    for url in (f"postgresql://u:hunter2@/x?host={tmp_path}", "postgresql://u:hunter2%zz@/x",
                "postgresql://u:a@hunter2@/x", "mysql://u:hunter2@/x"):
        assert "hunter2" not in refusal("--listen", "127.0.0.1:0", "--db", url)


def test_an_admin_key_from_a_file_works_and_an_empty_one_is_refused(start, tmp_path):
    assert not start(env={"PARTITA_ADMIN_KEY": ADMIN + "\n"}).api(key=ADMIN).ListKeys().keys
    assert "is empty" in refusal("--listen", "127.0.0.1:0", "--db", tmp_path / "unused.db",
                                 env={"PARTITA_ADMIN_KEY": ""})
