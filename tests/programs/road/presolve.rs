//! Cancelling presolve.

use std::sync::atomic::AtomicBool;

use krylos::{Cancellation, ErrorKind};
use krylos_program::presolve::{Presolved, Reduction};

#[test]
fn every_reduction_heeds_a_cancellation() {
    let problem = super::path_cut(500).to_rows(&|_| None).unwrap();
    let token = Cancellation::on_flag(AtomicBool::new(true).into());
    let others = [
        Reduction::DependentRows { is_thorough: true },
        Reduction::DependentColumns { tol: 1e-7 },
        Reduction::FarBounds,
        Reduction::FarCosts,
        Reduction::Dual {
            may_decompose: true,
        },
        Reduction::Face,
        Reduction::Cliques,
        Reduction::SplitBlocks,
    ];
    for reduction in Reduction::REPEATED.into_iter().chain(others) {
        let outcome = Presolved::new(problem.program()).reduce(&[reduction], &token);
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
    }
}
