//! A generalised eigenvalue as a program: maximise ⟨C, Y⟩ with ⟨B, Y⟩ = 1, where B is nearly singular.

use krylos::sdp;

use crate::interior::program::{pack, positions};
use crate::interior::*;

/// The quotient is 1 on the last axis, and 2 along (1, −1, 0), where B has the eigenvalue `least`.
fn matrices(least: f64) -> [Array2<f64>; 2] {
    [(0.5, 2.0 * least), (1.0, least)].map(|(large, small): (f64, f64)| {
        let [sum, difference] = [large.midpoint(small), large.midpoint(-small)];
        array![
            [sum, difference, 0.0],
            [difference, sum, 0.0],
            [0.0, 0.0, 1.0]
        ]
    })
}

fn in_standard_form([c, b]: &[Array2<f64>; 2]) -> Problem<'static> {
    let mut builder = sdp::Problem::builder([sdp::Cone::Semidefinite(3)]);
    let costs = positions(3).map(|(i, j, _)| (i, j, -c[(i, j)]));
    builder.objective().triplets(0, costs).unwrap();
    let weights = positions(3).map(|(i, j, _)| (i, j, b[(i, j)]));
    builder.constraint(1.0).triplets(0, weights).unwrap();
    builder.build().unwrap().to_conic().unwrap()
}

fn by_entries([c, b]: &[Array2<f64>; 2]) -> Problem<'static> {
    let program = Program::new(&pack(&-c)).row(-INF, &pack(b), 1.0);
    (program.cone(Cone::Semidefinite, Array2::eye(6), &[0.0; 6])).problem()
}

#[test]
fn a_lesser_eigenvalue_is_never_called_optimal() {
    for least in [1e-2, 1e-6, 1e-8, 1e-10, 1e-12] {
        for form in [in_standard_form, by_entries] {
            for solver in ["auto", "interior-point", "low-rank", "admm"] {
                let config = config(solver).max_iterations(3000);
                let solution = config.solve(form(&matrices(least))).unwrap();
                let context = format!("{solver} at {least:e}");
                if solution.status == Status::Optimal || solver == "auto" && least >= 1e-10 {
                    assert_near(
                        solution.accuracy.primal_objective.abs(),
                        2.0,
                        1e-4,
                        &context,
                    );
                }
                assert!(
                    solution.status == Status::Optimal || least < 1e-2,
                    "{context}"
                );
            }
        }
    }
}

#[test]
fn a_huge_optimum_is_not_taken_for_a_ray() {
    let [mut c, b] = matrices(1e-11);
    c += &Array2::eye(3);
    for form in [in_standard_form, by_entries] {
        let solution = config("auto").solve(form(&[c.clone(), b.clone()])).unwrap();
        assert!(!solution.status.is_infeasible(), "{}", solution.status);
    }
}
