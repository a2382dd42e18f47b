"""Compares `git trust canonicalize` with rfc8785, on the YAML files named or else on generated ones."""

import json
import math
import random
import struct
import subprocess
import sys
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import rfc8785
from ruamel.yaml import YAML

LETTERS = "ab z\"\\/\n\t\x00\x1f\x7f#:-éü€\u2028\uff5e😀𐀀"
WORDS = ["true", "no", "null", "1e3", "0x1F", "2026-01-02", "", "~"]


def text(dice: random.Random) -> str:
    if dice.random() < 0.2:
        return dice.choice(WORDS)
    return "".join(dice.choices(LETTERS, k=dice.randrange(8)))


def value(dice: random.Random, depth: int) -> object:
    double = struct.unpack("d", dice.randbytes(8))[0]
    leaves = [None, True, dice.randrange(1 - 2**53, 2**53), text(dice), -0.0]
    leaves += [double if math.isfinite(double) else 0, dice.random() * 10 ** dice.randrange(-9, 24)]
    if depth == 0:
        return dice.choice(leaves)
    inner = [value(dice, dice.randrange(depth)) for _ in range(dice.randrange(7))]
    return inner if dice.random() < 0.3 else {text(dice): each for each in inner}


def generated(yaml: YAML) -> Iterator[tuple[Path, object]]:
    dice = random.Random(8785)
    for _ in range(200):
        document = value(dice, 4)
        Path("a.json").write_text(json.dumps(document, ensure_ascii=dice.random() < 0.5), "utf-8")
        yield Path("a.json"), document
        yaml.default_flow_style = dice.random() < 0.5
        # Its emitter takes U+2028 for a line break, as YAML 1.1 did, unless it escapes it.
        yaml.allow_unicode = False
        yaml.dump(document, Path("a.yaml"))
        yield Path("a.yaml"), document


def normalised(it: object) -> object:
    if isinstance(it, dict):
        return {normalised(key): normalised(each) for key, each in it.items()}
    if isinstance(it, list):
        return [normalised(each) for each in it]
    return unicodedata.normalize("NFC", it) if isinstance(it, str) else it


def main() -> int:
    yaml = YAML(typ="safe", pure=True)
    named = ((path, normalised(yaml.load(path))) for path in map(Path, sys.argv[1:]))
    agreeing = differing = 0
    for path, document in named if sys.argv[1:] else generated(yaml):
        ours = subprocess.run(["git-trust", "canonicalize", path], capture_output=True, check=False)
        if ours.stdout == rfc8785.dumps(document):
            agreeing += 1
        else:
            differing += 1
            print(path, path.read_bytes()[:300], ours.stdout[:300], ours.stderr)
    print(f"{agreeing} agree, {differing} differ")
    return min(differing, 1)


if __name__ == "__main__":
    sys.exit(main())
