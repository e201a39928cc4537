//! Bad input gets an error that names the cause.

use krylos::eigen::{EigenConfig, Exponential, Problem};
use krylos::{FnOperator, Result, SparseMatrix};

use crate::known::*;

#[track_caller]
fn refused<V>(outcome: Result<V>, cause: &str) {
    let error = outcome
        .err()
        .unwrap_or_else(|| panic!("no error about {cause}"));
    assert!(error.to_string().contains(cause), "{error}");
}

#[test]
fn a_config_that_does_not_fit_the_problem() {
    let [symmetric, general] =
        [-1.0, -0.5].map(|above| Problem::new(tridiagonal(10, [-1.0, 2.0, above])).unwrap());
    for (keys, problem, cause) in [
        (
            "count = 11",
            &symmetric,
            "a problem of order 10 has only 10 eigenvalues",
        ),
        ("count = 0", &symmetric, "count must be at least 1"),
        (
            "rtol = -1.0",
            &symmetric,
            "rtol must be finite and at least 0",
        ),
        ("near = nan", &symmetric, "near must be finite"),
        (
            "near = 1; which = 'largest'",
            &symmetric,
            "give one of them",
        ),
        (
            "near = [1, 2]",
            &general,
            "is complex, but the problem is real",
        ),
        (
            "which = 'largest-imaginary'",
            &symmetric,
            "all its eigenvalues are real",
        ),
        (
            "method = 'lanczos'",
            &general,
            "lanczos needs a Hermitian problem, but A is not Hermitian; use krylov-schur",
        ),
        (
            "method = 'lobpcg'",
            &general,
            "lobpcg needs a Hermitian problem",
        ),
        (
            "method = 'davidson'; near = 1",
            &symmetric,
            "for `near`, use lanczos",
        ),
        (
            "method = 'davidson'; which = 'largest'; preconditioner = 'ic'",
            &symmetric,
            "only for the smallest",
        ),
        (
            "method = 'lanczos'; preconditioner = 'ic'",
            &symmetric,
            "use the method davidson",
        ),
        ("preconditioner = 'ilu'", &general, "give `near` a point"),
    ] {
        refused(config(keys).solve(problem), cause);
    }
    refused(config("").solve_hermitian(&general), "A is not Hermitian");
    refused(EigenConfig::from_toml("cuont = 3"), "count");
    refused(
        config("count = 11").svd(symmetric.a()),
        "a 10×10 matrix has only 10 singular values",
    );
}

#[test]
fn operators_and_vectors_that_make_no_problem() {
    let a = || tridiagonal(10, [-1.0, 2.0, -1.0]);
    refused(
        Problem::new(SparseMatrix::from_triplets((3, 2), [(0, 0, 1.0)]).unwrap()),
        "needs a square operator",
    );
    refused(
        Problem::generalized(a(), diagonal([1.0; 9])),
        "A is 10×10, but B is 9×9",
    );
    refused(
        Problem::new(a())
            .unwrap()
            .with_start(vec![vec![f64::NAN; 10]]),
        "a starting vector has NaN in row 1",
    );
    refused(
        config("").solve_hermitian(&Problem::generalized(a(), tridiagonal(10, [1.0; 3])).unwrap()),
        "B has a negative eigenvalue",
    );
    let broken = FnOperator::new(10, 10, |_: &[f64], y: &mut [f64]| y.fill(f64::NAN));
    refused(
        config("").solve(&Problem::new(broken).unwrap()),
        "not finite",
    );
    refused(
        config("").svd(FnOperator::new(9, 10, |_: &[f64], y: &mut [f64]| {
            y.fill(1.0)
        })),
        "needs the operator's adjoint",
    );
    refused(
        Exponential::default().apply(a(), &[1.0; 9], &[1.0]),
        "v has length 9",
    );
    refused(
        Exponential::default().apply(a(), &[1.0; 10], &[f64::NAN]),
        "t must be finite",
    );
    refused(
        config("").fiedler_vector(tridiagonal(4, [1.0, 0.0, 2.0])),
        "an undirected graph",
    );
}
