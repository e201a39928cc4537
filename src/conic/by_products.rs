//! When `auto` tries the first-order engine, and for how long.
//!
//! Its time is hard to foresee, so it goes first only where the interior-point method would take well over the time of a usual
//! solve of its own, and it gets a share of that [work](krylos_program::cost).

use krylos_conic::FirstOrderEngine;
use krylos_core::Result;
use krylos_program::presolve::Presolved;
use krylos_program::{Point, Program, Tracker};

use super::first_order::NAME;

/// The interior-point method is expected to take as long as so many factorisations on a large program.
const USUAL_FACTORIZATIONS: f64 = 35.0;
/// The steps that are expected for four digits. They grow as the square of the digits.
const USUAL_STEPS: f64 = 2600.0;
/// The other method must be expected to take so many times as long, and this much work, about a second's.
const MIN_GAIN: f64 = 1.7;
const MIN_WORK: f64 = 2.5e10;
/// Its share of the other's work until it has half the digits, and in all. More finishes more programs, and delays the others.
const SHARES: [f64; 2] = [0.3, 0.8];
/// The other method starts from its point if the error of that is below this.
const USEFUL_ERROR: f64 = 1e-3;

/// The work of a factorisation above which the engine goes first.
pub(super) fn longest_factorization(program: &Program, tol: f64) -> f64 {
    let steps = USUAL_STEPS * (tol.log10() / -4.0).powi(2).max(0.25);
    (MIN_GAIN * steps * FirstOrderEngine::step_work(program)).max(MIN_WORK) / USUAL_FACTORIZATIONS
}

/// Tries it in place of a method whose `factorization` takes this work. Gives a point for that to go on from, if one is wanted.
pub(super) fn attempt(
    mut presolved: Presolved,
    factorization: f64,
    tracker: &mut Tracker,
) -> Result<Option<Point>> {
    tracker.set_solver(NAME);
    tracker.note("first-order goes first: a factorisation would take long");
    tracker.enter(&mut presolved)?;
    let mut engine = FirstOrderEngine::new(presolved.program(), None, tracker)?;
    drop(presolved);
    let [first, all] = SHARES.map(|share| share * USUAL_FACTORIZATIONS * factorization);
    if engine.run(first, tracker)? && engine.least_error() <= tracker.tol().sqrt() {
        engine.run(all, tracker)?;
    }
    engine.finish(tracker)?;
    if tracker.status().is_some() {
        return tracker.snap().map(|()| None);
    }
    tracker.note("first-order is slow here; changing to the interior-point method");
    (engine.least_error() <= USEFUL_ERROR)
        .then(|| engine.into_point())
        .transpose()
}
