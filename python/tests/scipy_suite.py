"""Runs the installed SciPy's tests of its solvers, its eigensolvers and `linprog` on ours.

It fails unless every test passes but those listed here. Arguments go to pytest.
"""

import importlib
import re
import sys
from collections import Counter

import pytest
import scipy.optimize

import krylos.linalg
import krylos.optimize

LINALG = "scipy.sparse.linalg"
HOMES = ["", "._isolve", "._eigen.arpack", "._eigen.lobpcg", "._expm_multiply"]
# For each group: SciPy's modules of tests, and the least number that must pass.
GROUPS = {
    "linear solvers": ([LINALG + "._isolve.tests"], 860),
    "eigensolvers": (
        [
            LINALG + "._eigen.arpack.tests",
            LINALG + "._eigen.lobpcg.tests",
            LINALG + "._eigen.tests",
            LINALG + ".tests.test_expm_multiply",
        ],
        1590,
    ),
    "tests of linprog": (["scipy.optimize.tests.test_linprog::TestLinprogHiGHSIPM"], 87),
}
# These call only SciPy's private functions, and so say nothing about ours.
PRIVATE = (
    "b_orthonormalize or linearoperator_deallocation or theta_mono or p_max or onenormest"
    " or scaled_expm or interval_status"
)
DIFFERENCES = {
    "we solve a system on which SciPy breaks down": (
        r"test_convergence\[sym-nonpd-qmr\]|test_show\[case2[01]\]"
    ),
    "we take 2 products where SciPy takes 3": "::test_preconditioner$",
    "we refuse a matrix with a NaN": "::test_nans$",
    "we do not fill outer_v or CU": "::test_outer_v$|::test_CU$",
    "we refuse bad input in other words": r"svds_input_validation_A\[args[123]\]",
    "we converge where SciPy stops short": "symmetric_no_convergence|test_svd_maxiter",
    "we do not call a dense solver for a large k": "_for_k_greater",
    "we refuse a matrix that is not Hermitian": "nonhermitian_warning|iterations_nonsymmetric",
    "we refuse integer variables, where SciPy relaxes them": "::test_integrality_without_highs",
    "we have no update in place to warn of": "::test_inplace_warning",
}


class Tally:
    def __init__(self):
        self.counts = Counter()
        self.unexplained = []

    def pytest_runtest_logreport(self, report):
        if report.when != "call" and report.passed:
            return
        kind = "marked xfail by SciPy" if hasattr(report, "wasxfail") else report.outcome
        if report.failed:
            kinds = [kind for kind, tests in DIFFERENCES.items() if re.search(tests, report.nodeid)]
            kind = f"failed: {kinds[0] if kinds else 'unexplained'}"
            if not kinds:
                self.unexplained.append(report.nodeid)
        self.counts[kind] += 1


def run(name, modules, least):
    tally = Tally()
    options = ["-q", "--tb=no", "-rN", "--disable-warnings", "-p", "no:cacheprovider"]
    options += ["-o", "filterwarnings=", "-k", f"not ({PRIVATE})", *sys.argv[1:]]
    pytest.main([*options, "--pyargs", *modules], plugins=[tally])
    print(f"Of the {name}:")
    for kind, count in tally.counts.most_common():
        print(f"{count:5}  {kind}")
    if tally.unexplained:
        sys.exit("\n".join(["Unexplained failures:", *tally.unexplained]))
    if tally.counts["passed"] < least:
        sys.exit(f"Fewer than {least} tests passed.")


def main():
    for home in HOMES:
        module = importlib.import_module(LINALG + home)
        for name in filter(vars(module).__contains__, krylos.linalg.__all__):
            setattr(module, name, getattr(krylos.linalg, name))
    scipy.optimize.linprog = krylos.optimize.linprog
    for name, (modules, least) in GROUPS.items():
        run(name, modules, least)


if __name__ == "__main__":
    main()
