"""What the benchmarks share: their surroundings, their results, and child processes with their CPU time."""

import os
import shlex
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO


class BenchError(Exception):
    """A benchmark could not be measured."""


@dataclass(frozen=True)
class Bench:
    isoline: Path
    data: Path
    scratch: Path


@dataclass(frozen=True)
class Result:
    """A row of the table."""

    name: str
    ours: str
    peer: str
    outcome: str
    target: str = ""
    met: bool = True


@dataclass(frozen=True)
class Finished:
    output: str
    cpu_s: float
    """User and system time of all threads, start-up included."""


@dataclass(frozen=True)
class Child:
    process: subprocess.Popen[str]
    output: IO[str]
    errors: IO[str]
    command: str

    def first_line(self) -> str:
        return self.output.readline().strip() or self.finish().output

    def is_running(self) -> bool:
        """Unlike `poll`, leaves the process for `finish` to reap."""
        return os.waitid(os.P_PID, self.process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None

    def finish(self) -> Finished:
        output = self.output.read()
        _, status, usage = os.wait4(self.process.pid, 0)
        self.process.returncode = os.waitstatus_to_exitcode(status)
        if self.process.returncode:
            self.errors.seek(0)
            raise BenchError(f"`{self.command}` ended with {self.process.returncode}:\n{self.errors.read()}")
        return Finished(output, usage.ru_utime + usage.ru_stime)


@contextmanager
def started(*command: object, env: Mapping[str, str] | None = None) -> Iterator[Child]:
    """A child process, which is stopped on leaving if it still runs."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as errors:
        try:
            process = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=errors, text=True, env=env)
        except OSError as error:
            raise BenchError(f"cannot start {words[0]}: {error.strerror}") from error
        with process:
            assert process.stdout
            try:
                yield Child(process, process.stdout, errors, shlex.join(words))
            finally:
                process.terminate()


def measure(*command: object, env: Mapping[str, str] | None = None) -> Finished:
    with started(*command, env=env) as child:
        return child.finish()
