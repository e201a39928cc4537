//! A program with a linear objective whose cones are all semidefinite, as the SDP solver takes it.
//!
//! Its z is x, its X is the slack, and its Y is the sides' multipliers. The blocks are the cones, the
//! inequalities, and the equalities as a free block.

use std::ops::{ControlFlow, Range};
use std::sync::{Mutex, PoisonError};

use krylos_core::Result;
use krylos_dense::packed;
use krylos_sdp::{self as sdp, BlockMatrix, Hooks, SdpConfig};

use crate::matrix::Csr;
use crate::presolve::{Depth, Reduced, sieve};
use crate::sides::{Side, Sides};
use crate::solvers::{Point, Tracker};
use crate::{Cone, Problem};

/// The general loop is a second opinion only where its iterations take fewer flops than these.
const SMALL: f64 = 3e10;
const LARGE_ORDER: usize = 64;

fn suits(problem: &Problem) -> bool {
    let is_semidefinite =
        problem.cones().next().is_some() && !problem.has_cone(|cone| cone != Cone::Semidefinite);
    is_semidefinite && !problem.is_quadratic() && problem.stored().is_some()
}

/// The flops of an iteration of the general loop, if the blocks' variables do not fill in further: those
/// on the blocks themselves, and those on their Schur complements.
fn general_parts(problem: &Problem) -> [f64; 2] {
    let Some(a) = problem.a.stored() else {
        return [f64::INFINITY; 2];
    };
    let mut marks = vec![usize::MAX; a.columns];
    let blocks = problem
        .cones()
        .filter(|block| block.0 == Cone::Semidefinite);
    blocks.fold([0.0; 2], |[own, schur], (_, rows)| {
        let used = &a.indices[a.pointers[rows.start]..a.pointers[rows.end]];
        let count = used
            .iter()
            .filter(|&&j| std::mem::replace(&mut marks[j as usize], rows.start) != rows.start)
            .count() as f64;
        let (cube, entries) = (
            (packed::order(rows.len()) as f64).powi(3),
            used.len() as f64,
        );
        let forming = (30.0 * entries * entries).min(count * (4.0 * cube + 10.0 * entries));
        [
            own + 150.0 * cube + 2e5,
            schur + 0.4 * count.powi(3) + forming,
        ]
    })
}

fn general_work(problem: &Problem) -> f64 {
    general_parts(problem).iter().sum()
}

pub(super) fn is_small(problem: &Problem) -> bool {
    general_work(problem) <= SMALL
}

/// The SDP solver only regularises equalities. Where there are many, the general loop is the surer, and
/// costs little more if the Schur complement is most of the work.
pub(super) fn goes_first(problem: &Problem) -> bool {
    let equalities = problem
        .bounded_rows()
        .filter(|&i| problem.lower[i] == problem.upper[i])
        .count();
    let is_comparable = |[own, schur]: [f64; 2]| own <= schur && schur <= SMALL;
    suits(problem)
        && !(10 * equalities > problem.variables() && is_comparable(general_parts(problem)))
}

/// Whether the constraints are so few and sparse that the SDP solver's Schur complement costs about a
/// product of its blocks.
pub(crate) fn has_few_constraints(problem: &Problem) -> bool {
    let cube = |order: usize| (order as f64).powi(3);
    let blocks = problem
        .cones()
        .map(|block| cube(packed::order(block.1.len())));
    let is_sparse = |a: &Csr| a.values.len() <= 2 * a.rows();
    suits(problem)
        && problem.a.stored().is_some_and(is_sparse)
        && cube(problem.variables()) / 3.0 <= 2.0 * blocks.sum::<f64>()
}

struct Converted {
    problem: sdp::Problem,
    /// Those of each block after the cones'.
    sides: Vec<Vec<Side>>,
}

impl Converted {
    fn new(problem: &Problem, a: &Csr) -> Result<Self> {
        let mut cones: Vec<_> = problem
            .cones()
            .map(|block| sdp::Cone::Semidefinite(packed::order(block.1.len())))
            .collect();
        let (mut sides, mut terms) = (Vec::new(), Vec::with_capacity(a.values.len()));
        let mut add = |block: usize, (i, j): (usize, usize), Side { row, sign, bound }: Side| {
            let factor = -sign / packed::weight(i, j);
            let entries = a
                .row(row)
                .map(|(variable, value)| (variable + 1, value))
                .chain((bound != 0.0).then_some((0, bound)));
            terms.extend(entries.map(|(matrix, value)| (matrix, block, j, i, factor * value)));
        };
        for (block, (_, rows)) in problem.cones().enumerate() {
            packed::positions(cones[block].order())
                .zip(rows)
                .filter(|&(_, row)| !a.span(row).is_empty() || problem.lower[row] != 0.0)
                .for_each(|(position, row)| add(block, position, problem.side(row)));
        }
        for (cone, list) in Sides::of(problem).into_blocks() {
            list.iter()
                .enumerate()
                .for_each(|(i, &side)| add(cones.len(), (i, i), side));
            cones.push(cone);
            sides.push(list);
        }
        Ok(Self {
            problem: sdp::Problem::from_entries(
                cones,
                problem.q.iter().map(|q| 0.0 - q).collect(),
                terms,
            )?,
            sides,
        })
    }

    fn restore(&self, (y, z, x): (&BlockMatrix, &[f64], &BlockMatrix), reduced: &mut Reduced) {
        let blocks: Vec<_> = reduced.problem().cones().map(|block| block.1).collect();
        let Point {
            x: variables,
            y: multipliers,
            slack,
        } = reduced.point();
        variables.copy_from_slice(z);
        multipliers.fill(0.0);
        for (block, rows) in blocks.iter().enumerate() {
            for (out, matrix) in [(&mut *multipliers, y), (&mut *slack, x)] {
                // A symmetric matrix reads the same by rows as by columns.
                let matrix = matrix[block].as_matrix();
                if let Some(entries) = matrix.and_then(|matrix| matrix.as_slice_memory_order()) {
                    packed::pack(&mut out[rows.clone()], entries, packed::order(rows.len()));
                }
            }
            multipliers[rows.clone()].iter_mut().for_each(|y| *y = -*y);
        }
        for (block, sides) in (blocks.len()..).zip(&self.sides) {
            sides
                .iter()
                .enumerate()
                .for_each(|(i, side)| multipliers[side.row] -= side.sign * y[block].get(i, i));
        }
    }
}

fn convert(problem: &Problem) -> Result<Option<Converted>> {
    problem
        .a
        .stored()
        .filter(|_| suits(problem))
        .map(|a| Converted::new(problem, a))
        .transpose()
}

/// The flops of a dense product that an iteration comes to. Small blocks need no closer look.
pub(crate) fn iteration_work(problem: &Problem) -> Result<f64> {
    let is_large = |(_, rows): (Cone, Range<usize>)| packed::order(rows.len()) >= LARGE_ORDER;
    match problem
        .cones()
        .any(is_large)
        .then(|| convert(problem))
        .transpose()?
        .flatten()
    {
        Some(converted) => sdp::shared::iteration_work(&converted.problem),
        None if suits(problem) => Ok(0.5 * general_work(problem)),
        None => Ok(general_work(problem)),
    }
}

/// Ends the solve if zeros on a diagonal prove the problem infeasible. Any solver might otherwise find a
/// point that meets the tolerance.
pub(crate) fn refute(problem: &Problem, tracker: &mut Tracker) -> Result<()> {
    if !suits(problem) && sieve::refutes_x(problem, &mut tracker.checker.signs)? {
        tracker.set_solver(super::NAME);
        let proof = "No ray certifies this status, so the vectors are zero. It is proved otherwise: the constraints force an element of a cone to be zero, and so those that it bounds, which cannot all be.";
        return tracker.accept_refutation(true, vec![proof.into()]);
    }
    let Some(converted) =
        convert(problem)?.filter(|converted| sdp::shared::is_refuted(&converted.problem))
    else {
        return Ok(());
    };
    let mut config = SdpConfig::default();
    config.max_iterations =
        (config.max_iterations).min(tracker.max_iterations.unwrap_or(usize::MAX));
    let solution = config.solve_with(
        &converted.problem,
        Hooks::default().cancellation(tracker.cancellation()),
    )?;
    tracker.set_solver(super::NAME);
    tracker.count(solution.outer_iterations, 0, solution.outer_iterations);
    let mut reduced = Reduced::new(problem, Depth::None, tracker.cancellation())?;
    converted.restore((&solution.y, &solution.z, &solution.x), &mut reduced);
    reduced.propose_rays(tracker)?;
    tracker.accept_refutation(
        solution.status == sdp::Status::DualInfeasible,
        solution.warnings,
    )
}

pub(super) fn solve(reduced: &mut Reduced, tracker: &mut Tracker) -> Result<()> {
    let Some(converted) = convert(reduced.problem())? else {
        return Ok(());
    };
    let config = SdpConfig::default()
        .tol(tracker.tol())
        .max_iterations(super::MAX_ITERATIONS);
    let (cancellation, mut failure) = (tracker.cancellation().clone(), Ok(()));
    let shared = Mutex::new((&mut *reduced, &mut *tracker));
    let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
    let mut counted = [0; 2];
    let monitor = |progress: &sdp::Progress| {
        let (
            (reduced, tracker),
            sdp::Accuracy {
                primal_objective,
                dual_objective,
                pinf,
                dinf,
                ..
            },
        ) = (&mut *lock(), progress.accuracy);
        let [outer, inner] = std::mem::replace(
            &mut counted,
            [progress.iteration, progress.inner_iterations],
        );
        let (new, is_direct) = (
            progress.iteration - outer,
            progress.inner_iterations == inner,
        );
        tracker.count(
            new,
            2 * new + progress.inner_iterations - inner,
            if is_direct { new } else { 0 },
        );
        tracker
            .report(reduced.original_accuracy([-dual_objective, -primal_objective], [dinf, pinf]));
        if tracker.status().is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let judge = |y: &BlockMatrix, z: &[f64], x: &BlockMatrix| {
        let (reduced, tracker) = &mut *lock();
        converted.restore((y, z, x), reduced);
        reduced.check(tracker).unwrap_or_else(|error| {
            failure = Err(error);
            f64::INFINITY
        })
    };
    let hooks = Hooks::default()
        .cancellation(&cancellation)
        .monitor(monitor)
        .judge(judge)
        .listener(|note| lock().1.note(note));
    let solution = config.solve_with(&converted.problem, hooks)?;
    if solution.status.is_infeasible() {
        converted.restore((&solution.y, &solution.z, &solution.x), reduced);
        reduced.propose_rays(tracker)?;
    }
    failure
}
