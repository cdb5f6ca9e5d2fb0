"""The lecturer's secret, and the numbers that are drawn from it."""

import hmac
import tomllib
import unicodedata
from pathlib import Path

from raresim.support.errors import RaresimError

FORMAT = 1
SECRET_FILE = "raresim-secret.toml"
SHORTEST_SECRET = 20  # characters. Students could find a short one by trying all against the code.
EXAMPLE = "example"  # the student whose answers are in the lecturer's own notebooks


class Draw:
    """A stream of numbers from a key and a label.

    It uses HMAC, because a library's generator may change its stream in a later release.
    """

    def __init__(self, key: str, label: str) -> None:
        self._key = hmac.digest(key.encode(), label.encode(), "sha256")
        self._used = 0

    def whole(self, least: int, most: int) -> int:
        self._used += 1
        digest = hmac.digest(self._key, str(self._used).encode(), "sha256")
        return least + int.from_bytes(digest) % (most - least + 1)

    def real(self, least: float, most: float) -> float:
        """A number with four decimals, so that what a student reads is exact."""
        return self.whole(round(least * 10_000), round(most * 10_000)) / 10_000

    def spread(self, least: float, most: float, count: int) -> list[float]:
        """One number from each of `count` equal parts of the range, in a random order."""
        width = (most - least) / count
        left = [self.real(least + k * width, least + (k + 1) * width) for k in range(count)]
        return [left.pop(self.whole(0, len(left) - 1)) for _ in range(count)]


def plain_id(student: str) -> str:
    """Capitals, spaces at the ends and a file system's way of storing accents do not count."""
    return unicodedata.normalize("NFKC", student).strip().casefold()


def personal(course: str, assignment: str, student: str) -> Draw:
    """The stream for one student. `course` is the public code, not the secret."""
    return Draw(course, f"{assignment}/{plain_id(student)}")


def course_code(folder: Path) -> str:
    """The code that students see. The secret cannot be computed from it."""
    return f"{FORMAT}-{Draw(_secret(folder), 'course').whole(0, 16**12 - 1):012x}"


def hidden(folder: Path, label: str) -> Draw:
    """The stream for the models on which every student's functions are marked."""
    return Draw(_secret(folder), f"hidden/{label}")


def _secret(folder: Path) -> str:
    """No message quotes the file, because a message may end in a student's feedback."""
    file = folder / SECRET_FILE
    try:
        stored = tomllib.loads(file.read_text("utf-8-sig"))
    except OSError as error:
        raise RaresimError(f"Cannot read {file}: {error.strerror}.") from None
    except ValueError:
        stored = {}
    version, secret = stored.get("homework"), stored.get("secret")
    if isinstance(version, int) and version > FORMAT:
        raise RaresimError(f"{file} has the format homework {version}. Upgrade raresim to use it.")
    if version != FORMAT or not isinstance(secret, str) or len(secret) < SHORTEST_SECRET:
        raise RaresimError(
            f'{file} needs the two lines homework = {FORMAT} and secret = "...", with at least '
            f"{SHORTEST_SECRET} characters in the secret. If students have their copies already, "
            "restore the file from a backup."
        )
    return secret
