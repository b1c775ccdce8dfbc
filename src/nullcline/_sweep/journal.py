"""The file that a sweep's rows stream into. It takes the result's name only when complete."""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from pathlib import Path

from nullcline._files import check_writable, copy_permissions, writing
from nullcline._sweep.plan import BLOCK, Plan
from nullcline.errors import InputError


class Journal:
    def __init__(self, target: Path, plan: Plan) -> None:
        self._target, self._plan = target, plan
        # Named after the plan, so that only the same sweep resumes it.
        self.path = target.with_name(f"{target.name}.{plan.fingerprint()}.part")

    def _refusal(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot write {self._target}: {error.strerror or error}.",
            "Check the folder, the free space, and that no other program has the file open. Then "
            "run the same command again: finished rows are kept.",
        )

    def resume(self) -> int:
        """Keep the whole blocks that an interrupted sweep wrote, and count them."""
        check_writable(self._target)
        header, blocks = f"{','.join(self._plan.columns)}\n".encode(), 0
        try:
            with self.path.open("a+b") as stream:
                copy_permissions(self._target, self.path)
                stream.seek(0)
                size = kept = len(header) * (stream.readline() == header)
                for run, line in enumerate(stream if kept else ()):
                    is_whole = line.endswith(b"\n") and line.count(b",") == header.count(b",")
                    if not is_whole or not line.startswith(b"%d," % run) or b"\0" in line:
                        break
                    size += len(line)
                    if (run + 1) % BLOCK == 0:
                        kept, blocks = size, blocks + 1
                stream.truncate(kept)
                stream.write(b"" if kept else header)
        except OSError as error:
            raise self._refusal(error) from None
        return blocks

    def _publish(self) -> None:
        check_writable(self._target)
        if self._target.is_symlink():  # what it names may be on another disk
            with self.path.open("rb") as rows, writing(self._target) as stream:
                shutil.copyfileobj(rows, stream)
            self.path.unlink()
        else:
            self.path.replace(self._target)

    def complete(self, blocks: Iterable[list[str]]) -> None:
        try:
            with self.path.open("ab") as stream:
                for lines in blocks:
                    stream.write("".join(f"{line}\n" for line in lines).encode("utf-8", "replace"))
                    stream.flush()
            self._publish()
        except OSError as error:
            raise self._refusal(error) from None
