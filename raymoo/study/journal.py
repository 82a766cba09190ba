"""The append-only file that is a study's truth: one JSON event per line, each with a checksum."""

import gc
import json
import os
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import filelock

from raymoo.errors import InputError, StudyStopped

FORMAT = 1
JOURNAL = "journal.jsonl"
_SEAL_LENGTH = len(',"crc":"00000000"}')

Event = dict[str, Any]


class JournalReader:
    """Reads a journal, also while it is being written."""

    def __init__(self, directory: Path) -> None:
        self.path = directory / JOURNAL
        self.offset = 0  # bytes of whole events read so far
        self.lines = 0

    def read(self) -> list[Event]:
        """The events that are new since the last call. An unfinished last line is left for later."""
        with self.path.open("rb") as file:
            file.seek(self.offset)
            *lines, unfinished = file.read().split(b"\n")
        events = []
        for index, line in enumerate(lines):
            event = self._decode(line)
            if event is None:
                # Only the very last write can have been cut short by a crash.
                if self.lines and not unfinished and not any(map(bytes.strip, lines[index + 1 :])):
                    break
                raise InputError(
                    f"{self.path}, line {self.lines + 1}: this record is damaged, or the one before "
                    "it is missing. Nothing was changed. Restore the file from a backup, or keep "
                    f"its first {self.lines} lines to resume from there."
                )
            events.append(event)
            self.offset += len(line) + 1
            self.lines += 1
        return events

    def _decode(self, line: bytes) -> Event | None:
        line = line.rstrip(b"\r")
        try:
            event = json.loads(line)
        except ValueError:
            return None
        if not isinstance(event, dict):
            return None
        if self.lines == 0 and event.get("format", FORMAT) != FORMAT:
            raise InputError(
                f"{self.path} has format {event['format']!r}, and this raymoo reads format "
                f"{FORMAT}. Install a newer raymoo."
            )
        intact = line == _sealed(line[:-_SEAL_LENGTH], self.lines + 1)
        return event if intact and event.pop("crc") else None


class Journal:
    """The one writer of a study's journal. Opening it changes nothing in the file."""

    def __init__(self, directory: Path, patience: float = 2.0) -> None:
        self._lock = hold(directory / ".journal.lock", patience)
        self._reader = JournalReader(directory)
        try:
            self.events = self._reader.read() if self._reader.path.exists() else []
        except BaseException:
            self.close()
            raise
        self._size, self._lines = self._reader.offset, self._reader.lines

    def append(self, event: Event) -> None:
        """Returns once the event is on the disk."""
        body = json.dumps(event, separators=(",", ":")).encode()[:-1]
        line = _sealed(body, self._lines + 1) + b"\n"
        path = self._reader.path
        try:
            with path.open("r+b" if self._lines else "a+b") as file:
                self._set_cut_record_aside(file)
                file.write(line)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            with suppress(OSError):
                os.truncate(path, self._size)
            raise StudyStopped(
                f"cannot write {path}: {error.strerror}. All that was recorded is safe. "
                "Put that right, then run the study again to resume it."
            ) from None
        self._size += len(line)
        self._lines += 1

    def close(self) -> None:
        self._lock.release()

    def _set_cut_record_aside(self, file: Any) -> None:
        file.seek(self._size)
        if cut := file.read():
            with self._reader.path.with_suffix(".cut").open("ab") as aside:
                aside.write(cut + b"\n")
            file.truncate(self._size)
            file.seek(self._size)


def hold(path: Path, patience: float) -> filelock.BaseFileLock:
    """Take a lock that ends with its process, however that ends."""
    lock = filelock.FileLock(path, thread_local=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(filelock.Timeout):
            lock.acquire(timeout=0)
            return lock
        gc.collect()  # the holder may be an Optimizer that nothing refers to any more
        lock.acquire(timeout=patience)
    except filelock.Timeout:
        raise InputError(
            f"the study in {path.parent} is already running. Stop it (raymoo stop, or close() on "
            "its Optimizer), or choose another directory."
        ) from None
    except OSError as error:
        raise InputError(f"cannot write in {path.parent}: {error.strerror}.") from None
    return lock


def is_held(path: Path) -> bool:
    if not path.exists():
        return False
    try:
        with filelock.FileLock(path, timeout=0.1):
            return False
    except filelock.Timeout:
        return True
    except OSError:  # a directory that may only be read
        return False


def _sealed(body: bytes, line_number: int) -> bytes:
    """The checksum starts from the line's number, so that lost or repeated lines show too."""
    return b'%s,"crc":"%08x"}' % (body, zlib.crc32(body, line_number))
