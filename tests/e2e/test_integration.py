"""What other people build on: the example backends, and the package."""
import subprocess
import sys

import pytest

from harness import ADMIN, ENV, ROOT, as_json


def run_example(start, certificate, command):
    cert, private = certificate("server")
    server = start("--tls-cert", cert, "--tls-key", private, env={"PARTITA_ADMIN_KEY": ADMIN})
    env = {**ENV, "PARTITA_SERVER": server.address.replace("127.0.0.1", "localhost"),
           "PARTITA_CA": str(cert), "PYTHONPATH": str(ROOT / "build/python")}
    key = as_json(server.cli("key", "create", "-t", "rides", "--key", ADMIN, "-o", "json", env=env))
    said = subprocess.check_output(command, text=True, timeout=200,
                                   env={**env, "PARTITA_KEY": key["secret"]})
    assert said.startswith("Measured against the holdout") and '"talks"' in said


@pytest.mark.parametrize("command", [[sys.executable, ROOT / "examples/python/backend.py"],
                                     ["node", ROOT / "examples/node/backend.js"]])
def test_an_example_backend_earns_a_measured_gain(start, certificate, command):
    run_example(start, certificate, command)


def test_the_package_serves_a_program_built_against_it(start, certificate, tmp_path):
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
    run("cmake", "-S", usr / "share/doc/partita/examples/cpp", "-B", "app", "-GNinja",
        f"-DCMAKE_PREFIX_PATH={usr}")
    run("cmake", "--build", "app")
    run_example(start, certificate, [tmp_path / "app/backend"])
    assert "aoa" in run(usr / "bin/partita", "simulate", "--local", env=ENV)
