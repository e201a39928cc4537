//! Hermitian problems with walls, massless rows, multipliers, and spectra far from zero.

use krylos::eigen::{Completeness, Problem};

use crate::known::*;

#[test]
fn a_few_soft_rows_among_stiff_ones_are_judged_by_their_own_size() {
    for wall in [1e15, 1e30] {
        let walls = (0..300)
            .filter(|i| !(140..160).contains(i))
            .map(|i| (i, i, wall));
        let a = sparse(
            300,
            tridiagonal(300, [-1.0, 2.0, -1.0]).triplets().chain(walls),
        );
        check_hermitian(
            "count = 4",
            &Problem::new(a).unwrap(),
            &poisson_values(1, 20),
        );
    }
}

#[test]
fn multipliers_and_massless_rows_leave_the_finite_eigenvalues() {
    // Two multipliers hold the ends of a string.
    for shift in [0.0, 0.5] {
        let holds = [(0, 32), (31, 33)]
            .into_iter()
            .flat_map(|(i, j)| [(i, j, 1.0), (j, i, 1.0)]);
        let a = sparse(
            34,
            tridiagonal(32, [-1.0, 2.0 - shift, -1.0])
                .triplets()
                .chain(holds),
        );
        let problem =
            Problem::generalized(a, diagonal((0..34).map(|i| f64::from(i < 32)))).unwrap();
        let expected = Vec::from_iter(poisson_values(1, 30).iter().map(|value| value - shift));
        let found = check_hermitian("count = 3", &problem, &expected);
        assert_eq!(found.report.completeness, Completeness::Inertia);
        let error = config("count = 33").solve_hermitian(&problem).unwrap_err();
        assert!(
            error.to_string().contains("at most 32 finite eigenvalues"),
            "{error}"
        );
    }
}

#[test]
fn the_shift_follows_a_spectrum_that_is_far_from_zero() {
    let problem = Problem::new(tridiagonal(600, [-1.0, 12.0, -1.0])).unwrap();
    let expected = Vec::from_iter(poisson_values(1, 600).iter().map(|value| value + 10.0));
    let found = check_hermitian("count = 2", &problem, &expected);
    assert!(found.report.iterations < 60, "{}", found.report);
}

#[test]
fn the_greatest_magnitudes_of_one_sign_can_be_inverted_for() {
    for sign in [1.0, -1.0] {
        let problem = Problem::new(tridiagonal(100, [-sign, 2.0 * sign, -sign])).unwrap();
        let expected = Vec::from_iter(
            poisson_values(1, 100)
                .iter()
                .rev()
                .map(|value| sign * value),
        );
        let keys = "count = 2; which = 'largest-magnitude'; preconditioner = 'pivoted-ldl'";
        check_hermitian(keys, &problem, &expected);
    }
}
