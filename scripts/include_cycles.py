#!/usr/bin/env python3
"""Fails if the #include lines of the given files make a cycle between folders.

A folder counts together with everything under it, at every depth: `server/rpc` may use
`server/session` only if nothing under `server/session` uses anything under `server/rpc`. The files
that lie directly in a folder count as one more subfolder of it.
"""
import graphlib
import re
import sys
from collections import defaultdict
from pathlib import Path


def first_difference(user: Path, used: Path) -> tuple[str, str] | None:
    """The two files' folders, cut at the first level at which they differ."""
    ours, theirs = (*user.parent.parts, "."), (*used.parent.parts, ".")
    for depth, (one, other) in enumerate(zip(ours, theirs), start=1):
        if one != other:
            return "/".join(ours[:depth]), "/".join(theirs[:depth])
    return None


def main(names: list[str]) -> int:
    uses: dict[str, dict[str, str]] = defaultdict(dict)
    for user in map(Path, names):
        for used in map(Path, re.findall(r'^#include "(.+)"', user.read_text(), re.MULTILINE)):
            if used.exists() and (folders := first_difference(user, used)):
                uses[folders[0]].setdefault(folders[1], f"{user} includes {used}")
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        print("These includes make a cycle between folders:", file=sys.stderr)
        for used_folder, folder in zip(cycle, cycle[1:]):
            print(" ", uses[folder][used_folder], file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
