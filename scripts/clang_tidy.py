"""Runs clang-tidy on the given sources: clang_tidy.py BUILD_FOLDER SOURCE...

clang-tidy spends most of its time in the libraries' headers, once for each file. So sources that
are compiled alike are joined into batches, and checked together. If a batch fails, each of its
files is checked alone, and that is the verdict.
"""
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

MOST_FILES_IN_A_BATCH = 24
TIDY = ["clang-tidy", "--quiet", "--config-file=.clang-tidy",
        "--extra-arg=-Wno-unknown-warning-option"]

# What a formatted line that starts in the first column declares, unless that is a class's member.
DECLARED = re.compile(
    r"^(?:(?:class|struct|enum class|enum) (\w+)"
    r"|(?!TEST|using ::)[a-zA-Z][^(=\n]*?[ *&](\w+)(?: =|[(\[{]))", re.M)


@dataclass
class Batch:
    flags: list[str]
    files: list[str] = field(default_factory=list)
    names: set[str] = field(default_factory=set)


def make_batches(build: Path, sources: list[str]) -> list[Batch]:
    """Two files that declare the same name never share a batch."""
    commands = {entry["file"]: shlex.split(entry["command"])
                for entry in json.loads((build / "compile_commands.json").read_text())}
    batches: list[Batch] = []
    for source in sources:
        command = commands[str(Path(source).absolute())]
        flags = command[1:command.index("-o")]
        names = {one or other for one, other in DECLARED.findall(Path(source).read_text())}
        batch = next((batch for batch in batches if batch.flags == flags and not batch.names & names
                      and len(batch.files) < MOST_FILES_IN_A_BATCH), None)
        if batch is None:
            batches.append(batch := Batch(flags))
        batch.files.append(source)
        batch.names |= names
    return batches


def joined(files: list[str]) -> str:
    """The files' text, without the includes that an earlier file had."""
    included: set[str] = set()
    lines = []
    for source in files:
        own = Path(source).read_text().splitlines(keepends=True)
        lines += [line for line in own if line not in included]
        included |= {line for line in own if line.startswith("#include")}
    return "".join(lines)


def main(build: Path, sources: list[str]) -> int:
    def suspects(number: int, batch: Batch) -> list[str]:
        (path := build / f"batch_{number}.cc").write_text(joined(batch.files))
        done = subprocess.run([*TIDY, str(path), "--", *batch.flags], capture_output=True)
        path.with_suffix(".log").write_bytes(done.stdout)
        return batch.files if done.returncode != 0 else []

    def passes_alone(source: str) -> bool:
        return subprocess.run([*TIDY, "-p", str(build), source]).returncode == 0

    batches = sorted(make_batches(build, sources), key=lambda batch: -len(batch.files))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        again = [source for files in pool.map(suspects, range(len(batches)), batches)
                 for source in files]
        if again:
            print(f"Checking {len(again)} files alone; {build}/batch_*.log says why.", flush=True)
        return 0 if all(list(pool.map(passes_alone, again))) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
