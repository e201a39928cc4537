//! Hermitian problems, under every method.

use std::ops::ControlFlow;

use krylos::eigen::{Completeness, Problem};
use krylos::{Complex64, FnOperator, LinearOperator, Operator, SparseMatrix, Status, gallery};

use crate::known::*;

const RECIPES: [&str; 9] = [
    "method = 'auto'",
    "method = 'lanczos'",
    "method = 'lanczos:block=1'",
    "method = 'lanczos'; preconditioner = 'cholesky'",
    "method = 'lanczos:block=1'; preconditioner = 'pivoted-ldl'",
    "method = 'krylov-schur'",
    "method = 'davidson'; preconditioner = 'multigrid'",
    "method = 'davidson:block=2'; preconditioner = 'jacobi'",
    "method = 'lobpcg'; preconditioner = 'multigrid'",
];

fn poisson(dimensions: usize, size: usize) -> Problem<'static, f64> {
    Problem::new(gallery::poisson(dimensions, size).unwrap()).unwrap()
}

fn mapped(
    dimensions: usize,
    size: usize,
    entry: impl Fn(usize, usize, f64) -> f64,
) -> SparseMatrix<f64> {
    let a = poisson(dimensions, size).a().entries().unwrap();
    sparse(
        a.nrows(),
        a.triplets().map(|(i, j, value)| (i, j, entry(i, j, value))),
    )
}

#[test]
fn every_copy_of_a_repeated_eigenvalue_is_found() {
    let report = check_hermitian("count = 17", &poisson(3, 20), &poisson_values(3, 20)).report;
    assert_eq!(report.completeness, Completeness::Inertia);
    let (problem, values) = (poisson(3, 7), poisson_values(3, 7));
    for recipe in RECIPES {
        let report = check_hermitian(&format!("count = 17; {recipe}"), &problem, &values).report;
        let expected = if report.shift.is_some() {
            Completeness::Inertia
        } else {
            Completeness::RandomStart
        };
        assert_eq!(report.completeness, expected, "{recipe}");
        assert!(report.shift.is_some() || !recipe.contains("cholesky") && !recipe.contains("ldl"));
    }
}

#[test]
fn more_copies_than_any_block_holds_are_found() {
    let values = Vec::from_iter((0..400).map(|i| if i < 21 { 1.0 } else { 1.0 + 0.1 * i as f64 }));
    let problem = Problem::new(diagonal(values.clone())).unwrap();
    for recipe in RECIPES {
        check_hermitian(&format!("count = 24; {recipe}"), &problem, &values);
    }
}

#[test]
fn a_guess_that_lacks_an_eigenvector_does_not_hide_it() {
    let guess = Vec::from_iter((0..200).map(|i| f64::from(i != 0)));
    let values = Vec::from_iter((1..=200).map(f64::from));
    let problem = Problem::new(diagonal(values.clone()))
        .unwrap()
        .with_start(vec![guess])
        .unwrap();
    for recipe in RECIPES {
        check_hermitian(&format!("count = 1; {recipe}"), &problem, &values);
    }
}

#[test]
fn each_end_and_the_middle_of_an_indefinite_spectrum() {
    let problem = Problem::new(mapped(
        2,
        24,
        |i, j, value| if i == j { value - 4.5 } else { value },
    ))
    .unwrap();
    let values = Vec::from_iter(poisson_values(2, 24).iter().map(|value| value - 4.5));
    for (keys, rank) in [
        ("which = 'smallest'", (|value| value) as fn(f64) -> f64),
        ("which = 'smallest'; method = 'davidson'", |value| value),
        ("which = 'largest'", |value| -value),
        (
            "which = 'largest'; preconditioner = 'pivoted-ldl'",
            |value| -value,
        ),
        ("which = 'largest'; method = 'lobpcg'", |value| -value),
        ("which = 'largest-magnitude'", |value| -value.abs()),
        ("which = 'smallest-magnitude'", f64::abs),
        ("near = 1.25", |value| (value - 1.25).abs()),
        ("near = 1.25; preconditioner = 'lu'", |value| {
            (value - 1.25).abs()
        }),
        ("near = -4.6; preconditioner = 'multigrid'", |value| value),
        (
            "near = -4.6; preconditioner = 'solver:method=cg,preconditioner=ic'",
            |value| value,
        ),
    ] {
        check_hermitian(
            &format!("count = 7; {keys}"),
            &problem,
            &sorted(values.clone(), rank),
        );
    }
}

#[test]
fn a_shift_on_an_eigenvalue_is_solved() {
    let (problem, values) = (poisson(2, 21), poisson_values(2, 21));
    for shift in [values[0], values[2], values[2] + 1e-13, values[40]] {
        let found = check_hermitian(
            &format!("count = 4; near = {shift:e}"),
            &problem,
            &sorted(values.clone(), |value| (value - shift).abs()),
        );
        assert_eq!(found.report.completeness, Completeness::Inertia);
    }
    // 21 copies.
    check_hermitian("count = 21; near = 4", &problem, &[4.0; 21]);
}

#[test]
fn a_rod_has_its_modes_in_any_units() {
    for (stiffness, mass) in [(1.0, 1.0), (2e11, 7.8e-9), (1e-30, 1e25)] {
        let k = tridiagonal(150, [-1.0, 2.0, -1.0].map(|entry| stiffness * entry));
        let problem = Problem::generalized(
            k,
            tridiagonal(150, [1.0, 4.0, 1.0].map(|entry| mass * entry)),
        )
        .unwrap();
        let values = Vec::from_iter(
            cosines(150).map(|cosine| stiffness / mass * (1.0 - cosine) / (2.0 + cosine)),
        );
        for recipe in RECIPES {
            check_hermitian(&format!("count = 5; {recipe}"), &problem, &values);
        }
        check_hermitian(
            "count = 3; which = 'largest'",
            &problem,
            &sorted(values, |value| -value),
        );
    }
}

#[test]
fn a_free_body_has_a_mode_of_zero() {
    let ring = sparse(
        300,
        (0..300).flat_map(|i| {
            [
                (i, i, 2.0),
                (i, (i + 1) % 300, -1.0),
                ((i + 1) % 300, i, -1.0),
            ]
        }),
    );
    let values = sorted(
        (0..300).map(|k| 2.0 - 2.0 * (k as f64 * std::f64::consts::TAU / 300.0).cos()),
        |value| value,
    );
    let problem = Problem::new(ring).unwrap();
    for recipe in RECIPES {
        check_hermitian(&format!("count = 5; {recipe}"), &problem, &values);
    }
}

#[test]
fn a_penalty_on_the_boundary_hides_no_error() {
    let is_held = |i: usize| [i % 22, i / 22].iter().any(|at| [0, 21].contains(at));
    let problem = Problem::new(mapped(2, 22, |i, j, value| {
        if i == j && is_held(i) { 1e30 } else { value }
    }))
    .unwrap();
    for keys in [
        "count = 4",
        "count = 4; method = 'davidson'; preconditioner = 'ic'",
    ] {
        check_hermitian(keys, &problem, &poisson_values(2, 20));
    }
    for method in ["lanczos", "davidson"] {
        let found = config(&format!(
            "count = 4; method = '{method}'; max_iterations = 120"
        ))
        .solve_hermitian(&problem)
        .unwrap();
        let expected = poisson_values(2, 20);
        assert!(
            !found.report.converged()
                || found
                    .values()
                    .iter()
                    .zip(expected)
                    .all(|(value, own)| (value - own).abs() < 1e-8)
        );
    }
}

#[test]
fn unknowns_without_mass_are_condensed_out() {
    let masses = diagonal((0..199).map(|i| f64::from(i % 2)));
    let problem = Problem::generalized(tridiagonal(199, [-1.0, 2.0, -1.0]), masses).unwrap();
    let values = Vec::from_iter(cosines(99).map(|cosine| 1.0 - cosine));
    for keys in [
        "count = 6",
        "count = 60",
        "count = 6; method = 'davidson'; preconditioner = 'cholesky'",
    ] {
        check_hermitian(keys, &problem, &values);
    }
}

#[test]
fn a_complex_matrix_has_real_eigenvalues() {
    let link = Complex64::from_polar(1.0, 0.7);
    let problem = Problem::new(tridiagonal(120, [link, 2.5.into(), link.conj()])).unwrap();
    for recipe in RECIPES {
        check_hermitian(
            &format!("count = 4; {recipe}"),
            &problem,
            &Vec::from_iter(cosines(120).map(|cosine| 2.5 - 2.0 * cosine)),
        );
    }
}

#[test]
fn a_closure_needs_no_entries() {
    let a = poisson(2, 16).a().clone();
    let problem = Problem::new(FnOperator::fallible(
        256,
        256,
        |x: &[f64], y: &mut [f64]| a.apply(x, y),
    ))
    .unwrap();
    let values = poisson_values(2, 16);
    check_hermitian("count = 6", &problem, &values);
    check_hermitian(
        "count = 3; near = 0.5",
        &problem,
        &sorted(values, |value| (value - 0.5).abs()),
    );
}

#[test]
fn tiny_and_trivial_problems_are_solved_whole() {
    for recipe in ["auto", "lanczos", "krylov-schur", "davidson", "lobpcg"] {
        for order in 1..=7 {
            for count in 1..=order {
                let keys = format!("count = {count}; method = '{recipe}'");
                check_hermitian(&keys, &poisson(1, order), &poisson_values(1, order));
                check_hermitian(
                    &keys,
                    &Problem::new(Operator::<f64>::identity(order)).unwrap(),
                    &[1.0; 7],
                );
                check_hermitian(
                    &keys,
                    &Problem::new(diagonal(vec![0.0; order])).unwrap(),
                    &[0.0; 7],
                );
            }
        }
    }
}

#[test]
fn constraints_skip_the_modes_that_are_known() {
    let problem = poisson(1, 60);
    let known = check_hermitian("count = 2", &problem, &poisson_values(1, 60))
        .pairs
        .into_iter()
        .map(|pair| pair.vector);
    check_hermitian(
        "count = 3",
        &problem.orthogonal_to(known.collect()).unwrap(),
        &poisson_values(1, 60)[2..],
    );
}

#[test]
fn stopping_short_keeps_the_pairs_that_converged() {
    let problem = Problem::new(diagonal((0..2000).map(|i| {
        if i < 2 {
            -10.0 * (i + 1) as f64
        } else {
            i as f64 / 2000.0
        }
    })))
    .unwrap();
    let found = config("count = 4; method = 'lanczos'; max_iterations = 30")
        .solve_hermitian(&problem)
        .unwrap();
    assert_eq!(
        (
            found.report.status,
            found.report.iterations,
            found.unconverged.len()
        ),
        (Status::IterationLimit, 30, 2)
    );
    assert!(gap(&found.values(), 1.0, &[-20.0, -10.0]) < 1e-12);

    let stop = |progress: &krylos::eigen::Progress| {
        if progress.converged >= 1 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let found = config("count = 4; method = 'davidson'")
        .solve_hermitian_monitored(&problem, &mut { stop })
        .unwrap();
    assert!(found.report.status == Status::Stopped && (found.pairs[0].value + 20.0).abs() < 1e-12);
    let found = config("time_limit = 0").solve_hermitian(&problem).unwrap();
    assert_eq!(
        (found.report.status, found.pairs.len()),
        (Status::TimeLimit, 0)
    );
}

#[test]
fn the_answer_is_the_same_on_any_number_of_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            config("count = 1; method = 'davidson'; preconditioner = 'multigrid'")
                .solve_hermitian(&poisson(2, 130))
                .unwrap()
                .values()
        })
    });
    assert!(gap(&one, 1.0, &three) < 1e-12 && gap(&one, 1.0, &poisson_values(2, 130)[..1]) < 1e-10);
}
