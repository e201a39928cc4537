"""Linear systems: set-up plus solve to 1e-8, with every answer judged by its own residual."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
import scipy.io
import scipy.sparse as sparse
from numpy.typing import NDArray

from running import HERE, MPIRUN, RELEASE, Command, header, peak_megabytes, row, run

RTOL = 1e-8
ROUNDS = 5
RATIO = ("Ratio (range)", "Iterations")
KRYLOS: Command = [RELEASE / "worker"]
PETSC: Command = ["/usr/bin/python3", HERE / "petsc_worker.py"]
CRATES = HERE / "crates" / "target" / "release" / "crate-peers"


@dataclass
class Timing:
    seconds: float
    iterations: int
    residual: float

    @property
    def solved(self) -> bool:
        return self.residual <= 1.01 * RTOL


class System:
    """Ax = b, or by default Ax = A·1, written out for the workers."""

    def __init__(
        self,
        matrix: sparse.csr_array,
        folder: Path,
        b: NDArray[np.float64] | None = None,
        coordinates: NDArray[np.float64] | None = None,
    ) -> None:
        self.matrix, self.folder = sparse.csr_array(matrix), folder
        self.matrix.sum_duplicates()
        self.b = self.matrix @ np.ones(matrix.shape[0]) if b is None else b
        self.matrix.indptr.astype(np.int64).tofile(folder / "pointers")
        self.matrix.indices.astype(np.int64).tofile(folder / "columns")
        self.matrix.data.astype(np.float64).tofile(folder / "values")
        self.b.tofile(folder / "b")
        (np.empty(0) if coordinates is None else coordinates.T).tofile(folder / "coordinates")

    def solve(
        self,
        worker: Command,
        method: str,
        precond: str,
        threads: int = 1,
        repeats: int = 1,
        iterations: int = 10000,
        limit: float = 600.0,
    ) -> Timing:
        job = [self.folder, method, precond, RTOL, iterations, repeats]
        words = run([*worker, *map(str, job)], threads, self.folder, limit).output.split()
        if len(words) != 2:
            return Timing(math.nan, 1, math.inf)
        x = np.fromfile(self.folder / "x").reshape(self.b.shape)
        residuals = np.linalg.norm(self.b - (self.matrix @ x.T).T, axis=-1)
        relative = float(np.max(residuals / np.linalg.norm(self.b, axis=-1)))
        return Timing(float(words[0]), int(words[1]), relative)


@dataclass
class Comparison:
    """Each side's run of median time, and the ratio in each round."""

    own: Timing
    peer: Timing
    ratios: list[float]

    @property
    def ratio(self) -> float:
        return median(self.ratios)

    @property
    def cells(self) -> tuple[float, float, str, str]:
        spread = f"{self.ratio:.2f} ({min(self.ratios):.2f}–{max(self.ratios):.2f})"
        counts = f"{self.own.iterations}, {self.peer.iterations}"
        return self.own.seconds, self.peer.seconds, spread, counts


def alternate(
    own: Callable[[], Timing], peer: Callable[[], Timing], must_solve: bool = True
) -> Comparison:
    """Runs the two in turn. A wrong answer makes the ratio infinite, or NaN if it is the peer's."""

    def ratio(ours: Timing, theirs: Timing) -> float:
        if must_solve and not (ours.solved and theirs.solved):
            return math.nan if ours.solved else math.inf
        return ours.seconds / theirs.seconds

    rounds = [(own(), peer()) for _ in range(ROUNDS)]
    sides = (sorted(side, key=lambda t: t.seconds) for side in zip(*rounds, strict=True))
    ours, theirs = (side[ROUNDS // 2] for side in sides)
    return Comparison(ours, theirs, [ratio(*pair) for pair in rounds])


def grid(size: int, velocity: float = 0.0) -> sparse.csr_array:
    """The 3-D convection-diffusion matrix of `krylos generate`; Poisson's without a velocity."""
    peclet = velocity / (2 * (size + 1))
    line = sparse.diags([-1 - peclet, 2.0, -1 + peclet], [-1, 0, 1], (size, size))
    return sparse.kronsum(sparse.kronsum(line, line), line, format="csr")


def iterations_header(peer: str) -> None:
    header("Case", "Krylos, s", f"{peer}, s", *RATIO, "Residuals")


def iterations(
    name: str, system: System, method: str, own: Command, peer: Command, threads: int = 1
) -> None:
    """A row for 150 iterations with no preconditioner, set-up included."""
    solve = partial(system.solve, method=method, precond="none", iterations=150)
    result = alternate(partial(solve, own, threads=threads), partial(solve, peer), must_solve=False)
    residuals = f"{result.own.residual:.1e}, {result.peer.residual:.1e}"
    row(f"`{method}`{name}", *result.cells, residuals)


def grids(_: Path, scratch: Path) -> None:
    iterations_header("PETSc")
    for velocity, methods in [(0.0, ["cg", "minres"]), (100.0, ["gmres"])]:
        system = System(grid(100, velocity), scratch)
        for method in methods:
            iterations("", system, method, KRYLOS, PETSC)


def parallel(_: Path, scratch: Path) -> None:
    iterations_header("PETSc on 2 ranks")
    peer = [*MPIRUN, "2", *PETSC]
    for velocity, method in [(0.0, "cg"), (100.0, "gmres")]:
        system = System(grid(100, velocity), scratch)
        iterations(", 2 threads", system, method, KRYLOS, peer, threads=2)
        iterations(", 2 ranks", system, method, [*MPIRUN, "2", *KRYLOS], peer)

    generate = "generate poisson --dimensions 3 --size 100 --output a.mtx".split()
    run([RELEASE / "krylos", *generate], 1, scratch)
    solve: Command = [RELEASE / "krylos-on-ranks", "solve", "a.mtx", "--method", "cg", "--quiet"]
    one, two = (peak_megabytes([*MPIRUN, count, *solve], 1, scratch) for count in "12")
    print(f"\nPeak memory of a rank: {one:.0f} MB of 1, {two:.0f} MB of 2 ({two / one:.0%})")


def libraries(_: Path, scratch: Path) -> None:
    iterations_header("Peer")
    for method, velocity, names in [("cg", 0.0, ["kryst", "faer"]), ("gmres", 100.0, ["kryst"])]:
        system = System(grid(100, velocity), scratch)
        for name in names:
            iterations(f", {name}", system, method, KRYLOS, [CRATES, name])


def multigrid(_: Path, scratch: Path) -> None:
    header("Case", "Krylos, s", "PETSc, s", *RATIO)
    solve = partial(System(grid(100), scratch).solve, method="cg")
    peer = partial(solve, PETSC, precond="hypre")
    for name in ("multigrid", "amg"):
        row(f"`{name}`, BoomerAMG", *alternate(partial(solve, KRYLOS, precond=name), peer).cells)


def matrices(data: Path, scratch: Path) -> None:
    """CG where the matrix is symmetric with a positive diagonal, and GMRES on every real one."""
    header("Matrix", "Solver", "Krylos, s", "PETSc, s", *RATIO)
    ratios: dict[str, list[float]] = {"cg": [], "gmres": []}
    for path in sorted((data / "matrices").glob("*.mtx.gz")):
        matrix = scipy.io.mmread(path).tocsr()
        if np.iscomplexobj(matrix):
            continue
        system = System(matrix, scratch)
        definite = (matrix != matrix.T).nnz == 0 and matrix.diagonal().min() > 0
        for method, precond in [("cg", "jacobi")] * int(definite) + [("gmres", "ilu")]:
            peer = system.solve(PETSC, method, precond)
            if not peer.solved:
                continue
            repeats = max(1, min(10, int(0.1 / peer.seconds)))
            solve = partial(system.solve, method=method, precond=precond, repeats=repeats)
            result = alternate(partial(solve, KRYLOS), partial(solve, PETSC))
            ratios[method].append(result.ratio)
            row(path.name.split(".")[0], f"`{method}`, `{precond}`", *result.cells)
    print()
    for name, values in [*ratios.items(), ("all", ratios["cg"] + ratios["gmres"])]:
        print(f"Geometric mean, {name}: {geometric_mean(values):.2f}")


def unnamed(data: Path, scratch: Path) -> None:
    """`auto` beside the quickest named recipe, on every nonsingular public matrix. An answer
    that leaves some rows unresolved does not count."""
    header("Matrix", "`auto`, ms", "It chose", "Best named, ms", "Which is", "Ratio")
    recipes = [
        *(("cg", name) for name in ("none", "jacobi", "ic", "multigrid")),
        *(("gmres", name) for name in ("cholesky", "pivoted-ldl", "lu", "ilu", "ilut")),
        *(("bicgstab", name) for name in ("none", "jacobi", "ilu")),
        ("minres", "jacobi:absolute=true"),
    ]

    def solve(path: Path, *recipe: str) -> tuple[float, str]:
        flags = ["--method", recipe[0], "--precond", recipe[1]] if recipe else []
        command: Command = [RELEASE / "krylos", "solve", path, *flags, "--threads", "1", "--json"]
        report = json.loads(run(command, 1, scratch).output or "{}")
        if report.get("status") != "converged" or report["relative_residual"] > RTOL:
            return math.inf, "nothing"
        if report["warnings"]:
            return math.inf, "a doubtful answer"
        names = (report["config"][key]["type"] for key in ("method", "preconditioner"))
        seconds = report["setup_seconds"] + report["solve_seconds"]
        return 1e3 * seconds, ", ".join(f"`{name}`" for name in names)

    for line in (data / "matrices" / "INDEX.tsv").read_text().splitlines()[1:]:
        if "SINGULAR" not in line:
            path = data / "matrices" / f"{line.split()[0]}.mtx.gz"
            best = min(recipes, key=lambda recipe: min(solve(path, *recipe) for _ in range(2)))
            rounds = [(solve(path), solve(path, *best)) for _ in range(ROUNDS)]
            own, named = (sorted(side)[ROUNDS // 2] for side in zip(*rounds, strict=True))
            row(line.split()[0], *own, *named, own[0] / named[0])


def scaling(_: Path, scratch: Path) -> None:
    header("Solver", "Unknowns", "Iterations", "Seconds", "ns an unknown and iteration", "Peak MB")
    for method, precond in [("cg", "none"), ("cg", "amg"), ("gmres:restart=30", "ilu")]:
        for size in (60, 130):
            solve: Command = [
                *(RELEASE / "krylos", "solve", f"poisson:dimensions=3,size={size}"),
                *("--method", method, "--precond", precond, "--threads", "1", "--json"),
            ]
            reports = [json.loads(run(solve, 1, scratch).output) for _ in range(ROUNDS)]
            report = reports[0]
            seconds = median(one["setup_seconds"] + one["solve_seconds"] for one in reports)
            each = 1e9 * seconds / report["iterations"] / size**3
            peak = round(peak_megabytes(solve, 1, scratch))
            row(
                f"`{method}`, `{precond}`",
                f"{size**3:,}",
                report["iterations"],
                seconds,
                each,
                peak,
            )


def ceilings(_: Path, scratch: Path) -> None:
    print(run([RELEASE / "ceilings"], 2, scratch).output)
