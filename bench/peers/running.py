"""Running a program under a clock, and printing a table."""

import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
RELEASE = HERE.parents[1] / "target" / "release"
MPIRUN = "mpirun --allow-run-as-root --mca btl self,vader --mca oob_tcp_if_include lo -n".split()
THREAD_VARIABLES = [f"{name}_NUM_THREADS" for name in ("RAYON", "OMP", "OPENBLAS", "MKL")]

Command = Sequence[str | Path]


@dataclass
class Finished:
    output: str
    seconds: float
    timed_out: bool


def run(command: Command, threads: int, folder: Path, limit: float = 600.0) -> Finished:
    """Runs `command` in `folder`, and ends it after `limit` seconds."""
    environment = os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads))
    for name in ("petsc", "slepc"):
        variable = f"{name.upper()}_DIR"
        for found in Path(f"/usr/lib/{name}dir").glob(f"{name}[0-9]*/*-real"):
            environment.setdefault(variable, str(found))
        if variable in environment and "/usr/bin/python3" in command:
            # Debian keeps petsc4py and slepc4py inside their libraries' folders.
            modules = Path(environment[variable]) / "lib" / "python3" / "dist-packages"
            paths = [str(modules), environment.get("PYTHONPATH", "")]
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output)
        timer = threading.Timer(limit, process.kill)
        timer.start()
        process.wait()
        seconds = time.perf_counter() - began
        timer.cancel()
        output.seek(0)
        return Finished(output.read(), seconds, seconds >= limit)


def peak_megabytes(command: Command, threads: int, folder: Path) -> float:
    """The peak resident memory of `command`, by GNU time."""
    run(["/usr/bin/time", "-q", "-f", "%M", "-o", "peak", *command], threads, folder)
    return int((folder / "peak").read_text()) / 1024


def header(*names: str) -> None:
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells: object) -> None:
    text = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(text) + " |", flush=True)
