"""What other people build on: the example backends, and the package."""
import subprocess
import sys

import pytest

from harness import ADMIN, ENV, ROOT, eventually, free_address


@pytest.mark.parametrize("command", [[sys.executable, ROOT / "examples/python/backend.py"],
                                     ["node", ROOT / "examples/node/backend.js"]])
def test_an_example_backend_learns_who_is_good_company(start, command):
    server = start(env={"PARTITA_ADMIN_KEY": ADMIN})
    key = server.api(key=ADMIN).CreateKey(tenant="rides").secret
    said = subprocess.check_output(command, text=True, timeout=120, env={
        **ENV, "PARTITA_SERVER": server.address, "PARTITA_KEY": key,
        "PYTHONPATH": str(ROOT / "build/python")})
    assert "The best groups should score" in said
    members = server.api(key=key, tenant="rides", session="city").ListMembers().members
    score = {member.id: member.score for member in members}
    assert len(score) == 30 and score["rider29"] > score["rider0"] + 0.4


def test_the_package_serves_a_program_built_against_it(tmp_path):
    def run(*command, **options):
        return subprocess.check_output(list(map(str, command)), text=True, cwd=tmp_path, **options)
    run("cpack", "--config", ROOT / "build/CPackConfig.cmake", "-B", tmp_path)
    package, = tmp_path.glob("*.deb")
    assert "libgrpc++" in run("dpkg-deb", "--field", package, "Depends")
    run("dpkg-deb", "--extract", package, "root")
    usr = tmp_path / "root/usr"
    assert (usr / "lib/systemd/system/partita.service").exists()
    assert (usr / "include/partita/v1/session.proto").exists()
    assert run(usr / "bin/partita", "--version").startswith("partita 1.")
    run("cmake", "-S", ROOT / "examples/cpp", "-B", "app", "-GNinja", f"-DCMAKE_PREFIX_PATH={usr}")
    run("cmake", "--build", "app")

    address = free_address()
    server = subprocess.Popen([usr / "bin/partita-server", "--listen", address], cwd=tmp_path,
                              env=ENV, stderr=subprocess.DEVNULL)
    try:
        health = [usr / "bin/partita", "health", "-s", address]
        eventually(lambda: subprocess.run(health, capture_output=True).returncode == 0)
        assert run(tmp_path / "app/pairs", address).split() == ["ada", "cy", "di", "bo"]
        assert "aoa" in run(usr / "bin/partita", "simulate", "-s", address)
    finally:
        server.kill()
        server.wait()
