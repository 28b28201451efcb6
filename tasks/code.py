"""A digest of source code, by which one installation is told from another."""

import functools
import hashlib
import importlib.util
from pathlib import Path


@functools.cache
def code_digest(*packages: str) -> str:
    """The digest of these packages' files, as they were when this process first asked.

    It is the same on any system, and the packages themselves are not imported.
    """
    hasher = hashlib.sha256()
    for package in packages:
        spec = importlib.util.find_spec(package)
        if spec is None or spec.origin is None:
            raise ModuleNotFoundError(package, name=package)
        folder = Path(spec.origin).parent
        names = (path.relative_to(folder).as_posix() for path in folder.rglob("*.py"))
        for name in sorted(name for name in names if "/." not in f"/{name}"):  # editors' copies
            text = (folder / name).read_bytes().replace(b"\r\n", b"\n")
            hasher.update(hashlib.sha256(text).digest())
    return hasher.hexdigest()[:12]
