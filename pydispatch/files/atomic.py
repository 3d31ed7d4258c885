"""Replace a file in one step, so that a failure leaves the old one whole."""

import contextlib
import errno
import os
import stat
from collections.abc import Iterator
from typing import BinaryIO

from ..errors import CaseError
from .source import FilePath, path_text


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a binary stream whose contents take the place of ``path`` if the block ends without error.

    A symbolic link is followed, and a file that exists keeps its permissions. A pipe or a device cannot
    be replaced, so it is written to. An error of the operating system becomes a `CaseError`.
    """
    name = path_text(path)
    try:
        in_place = os.path.exists(name) and not os.path.isfile(name)
        with open(name, "wb") if in_place else _draft_of(os.path.realpath(name)) as stream:
            yield stream
    except FileNotFoundError:
        raise CaseError(f"{name}: cannot write it: its folder does not exist") from None
    except OSError as error:
        raise CaseError(f"{name}: cannot write it: {error.strerror or error}") from None


@contextlib.contextmanager
def _draft_of(target: str) -> Iterator[BinaryIO]:
    # A rename is atomic only within one file system, so the draft lies beside its target.
    draft = os.path.join(os.path.dirname(target), f".pydispatch-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            _inherit_permissions(draft, target)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)


def _inherit_permissions(draft: str, target: str) -> None:
    try:
        mode = stat.S_IMODE(os.stat(target).st_mode)
    except FileNotFoundError:
        return
    # A rename asks only the folder's leave, and would defeat a file's write protection.
    if not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    os.chmod(draft, mode)
