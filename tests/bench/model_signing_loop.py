"""Verifies each skill in a folder with model-signing. Prints the time in ms, then the failures."""

import sys
import time
from pathlib import Path

from model_signing import hashing, verifying


def passes(skill: Path, signer: Path) -> bool:
    config = verifying.Config()
    if "CERTIFICATE" in signer.read_text():
        config.use_certificate_verifier(certificate_chain=[signer])
    else:
        config.use_elliptic_key_verifier(public_key=signer)
    signature = skill / "skill.oms.sig"
    config.set_hashing_config(hashing.Config().set_ignored_paths(paths=[signature]))
    try:
        config.verify(skill, signature)
    except Exception:  # noqa: BLE001 (it has no error type of its own)
        return False
    return True


def main(folder: str, signer: str) -> None:
    skills = sorted(path.parent for path in Path(folder).resolve().glob("*/skill.oms.sig"))
    start = time.perf_counter()
    failed = [skill.name for skill in skills if not passes(skill, Path(signer))]
    print((time.perf_counter() - start) * 1000, *failed)


if __name__ == "__main__":
    main(*sys.argv[1:])
