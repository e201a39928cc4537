//! The primal-dual active-set method (Hintermüller, Ito and Kunisch, 2002), which is Newton's method on the conditions.
//!
//! Each round solves the program in which the rows that seem active are equalities, and the others are absent. Then all the
//! rows that were misjudged change sides at once. That ends in a few rounds, exactly, or else it wanders and is given up.

use krylos_core::{Error, Result};
use krylos_program::cost::OPERATION;
use krylos_program::matrix::max_norm;
use krylos_program::rows::{Problem, RowPoint};
use krylos_program::{Program, Tracker};

use super::kkt::SHIFT;
use super::{Equilibrated, Kkt, Linearization};

const MAX_ROUNDS: usize = 30;
/// It is given up after so many rounds in a row in which the rows that move are not an eighth fewer than at best.
const PATIENCE: usize = 3;
/// A step of refinement must leave at most this share of the residual. If one does not, the regularisation is lowered to the second.
const MIN_GAIN: f64 = 0.1;
const SHARP_SHIFT: f64 = 1e-12;
/// A row changes sides for a violation, or a multiplier of the wrong sign, above this share of the largest: before
/// refinement, and after.
const MARGINS: [f64; 2] = [1e-5, 1e-11];
/// Refinement ends at a residual of this share of the tolerance.
const ACCURACY: f64 = 1e-5;
/// A row starts as active if its multiplier has this share of the largest.
const PRICED: f64 = 1e-7;

#[derive(Default)]
pub(super) struct Search {
    /// Whether the last one has found the solution.
    has_ended: bool,
    /// Whether the regularisation has been lowered, and whether the latest refinement has ended short.
    is_sharp: bool,
    is_rough: bool,
    /// Each row's bound in the active set: −1 for the lower, 1 for the upper, and 0 for neither; and its D.
    sides: Vec<i8>,
    slopes: Vec<f64>,
    /// The start, from which every round steps, and the latest point.
    points: [Vec<f64>; 2],
    /// Px + q + A'y, and then Ax, at each of those.
    images: [Vec<f64>; 2],
    step: Vec<f64>,
    proposal: RowPoint,
}

impl Linearization {
    /// Solves a program with entries and without cones, from the active set of `start` or from none. It gives up once it has
    /// spent `allowed_work`.
    ///
    /// # Errors
    /// Of kind `Limit`, if a few factorisations would take more than that, or one would not fit in memory.
    pub fn solve_by_active_sets(
        &mut self,
        problem: &Problem,
        start: Option<&RowPoint>,
        allowed_work: f64,
        tracker: &mut Tracker,
    ) -> Result<()> {
        let (program, cancellation) = (problem.listed()?, tracker.cancellation().clone());
        let matrices = program
            .stored()
            .ok_or_else(|| Error::unsupported("an active set needs entries"))?;
        let kkt = self.kkt.take().map_or_else(
            || Kkt::new(matrices, &[], allowed_work / PATIENCE as f64, &cancellation),
            Ok,
        )?;
        self.kkt = Some(kkt);
        self.rescale(problem, &*tracker.kept_units()?)?;
        self.search.is_sharp &= std::mem::take(&mut self.search.has_ended);
        let (Some(scaled), Some(kkt), search) = (&mut self.scaled, &mut self.kkt, &mut self.search)
        else {
            return Ok(());
        };
        let passes = OPERATION
            * (2 * matrices.1.values.len() + matrices.0.values.len() + 10 * program.lower.len())
                as f64;
        let ([factorization, solve], last) = (kkt.costs, tracker.work() + allowed_work);
        let (mut fewest, mut idle) = (usize::MAX, 0);
        tracker.set_solver("active-set");
        search.begin(program, scaled, start)?;
        for _ in 0..MAX_ROUNDS {
            if tracker.status().is_some() || idle == PATIENCE || tracker.work() > last {
                break;
            }
            (search.slopes.iter_mut().zip(&search.sides))
                .for_each(|(slope, &side)| *slope = f64::from(side == 0));
            let is_factored = kkt.factor(
                matrices,
                &scaled.scaling,
                (&search.slopes, &[]),
                if search.is_sharp { SHARP_SHIFT } else { SHIFT },
                &cancellation,
            )?;
            let (moved, solves) = search.round(program, scaled, kkt, tracker.tol())?;
            tracker.count(1, solves, usize::from(is_factored));
            tracker
                .spend(f64::from(is_factored) * factorization + solves as f64 * (solve + passes));
            if moved == 0 && search.is_rough && !std::mem::replace(&mut search.is_sharp, true) {
                continue;
            }
            if moved == 0 || tracker.is_monitored() {
                search.export(program, scaled);
                tracker.propose_exact(&search.proposal, moved == 0)?;
            }
            if moved == 0 {
                search.has_ended = tracker.has_outcome();
                break;
            }
            (fewest, idle) = if moved < fewest - fewest / 8 {
                (moved, 0)
            } else {
                (fewest.min(moved), idle + 1)
            };
        }
        Ok(())
    }
}

impl Search {
    fn begin(
        &mut self,
        program: &Program,
        scaled: &mut Equilibrated,
        start: Option<&RowPoint>,
    ) -> Result<()> {
        let (n, m, [first, latest]) = (program.variables(), program.rows(), &mut self.points);
        first.clear();
        start.inspect(|start| scaled.import([&start.x, &start.y], first));
        let [image, other] = &mut self.images;
        for vector in [&mut *first, latest, &mut *image, other, &mut self.step] {
            vector.resize(n + m, 0.0);
        }
        let RowPoint { x, y, slack, .. } = &mut self.proposal;
        x.resize(n, 0.0);
        [y, slack, &mut self.slopes]
            .into_iter()
            .for_each(|vector| vector.resize(m, 0.0));
        let least = PRICED * max_norm(&first[n..]);
        self.sides.clear();
        self.sides.extend(
            (first[n..]
                .iter_mut()
                .zip(&program.lower)
                .zip(&program.upper))
            .map(|((y, lower), upper)| {
                let side = match lower == upper {
                    true => 1,
                    false => {
                        i8::from(*y > least && upper.is_finite())
                            - i8::from(*y < -least && lower.is_finite())
                    }
                };
                *y *= f64::from(side != 0);
                side
            }),
        );
        scaled.force(program, first, true, &mut image[..n])?;
        scaled.evaluate(program, first, &mut image[n..])
    }

    /// Solves on the active set, and corrects it. Gives the number of rows that have moved, and of solves.
    fn round(
        &mut self,
        program: &Program,
        scaled: &mut Equilibrated,
        kkt: &mut Kkt,
        tol: f64,
    ) -> Result<(usize, usize)> {
        let (n, mut solves, mut earlier) = (program.variables(), 0, f64::INFINITY);
        let [first, latest] = &mut self.points;
        latest.copy_from_slice(first);
        self.find_residual(program, scaled, 0);
        loop {
            kkt.solve(&[], &mut self.step);
            solves += 1;
            let ([_, point], [_, image]) = (&mut self.points, &mut self.images);
            point
                .iter_mut()
                .zip(&self.step)
                .for_each(|(own, step)| *own += step);
            (point[n..].iter_mut().zip(&self.slopes)).for_each(|(y, slope)| *y *= 1.0 - slope);
            scaled.evaluate(program, point, &mut image[n..])?;
            if solves == 1
                && let moved @ 1.. = self.correct_sides(program, scaled, MARGINS[0])
            {
                return Ok((moved, solves));
            }
            scaled.force(program, &self.points[1], true, &mut self.images[1][..n])?;
            self.find_residual(program, scaled, 1);
            let error = max_norm(&self.step);
            self.is_rough = error > ACCURACY * tol * max_norm(&self.points[1]);
            let is_falling = error < MIN_GAIN * std::mem::replace(&mut earlier, error);
            if !(self.is_rough && is_falling) {
                return Ok((self.correct_sides(program, scaled, MARGINS[1]), solves));
            }
        }
    }

    /// Sets `step` to the right-hand side of a step from one of the two points.
    fn find_residual(&mut self, program: &Program, scaled: &Equilibrated, from: usize) {
        let n = program.variables();
        let ((top, bottom), (force, values), y) = (
            self.step.split_at_mut(n),
            self.images[from].split_at(n),
            &self.points[from][n..],
        );
        top.iter_mut()
            .zip(force)
            .for_each(|(own, force)| *own = -force);
        for (i, (own, row)) in bottom.iter_mut().zip(&scaled.scaling.rows).enumerate() {
            *own = match self.sides[i] {
                0 => y[i],
                1 => row * program.upper[i] - values[i],
                _ => row * program.lower[i] - values[i],
            };
        }
    }

    /// Activates the violated rows, and releases those that pull the wrong way. Gives their number.
    fn correct_sides(&mut self, program: &Program, scaled: &Equilibrated, margin: f64) -> usize {
        let ((x, y), mut moved) = (self.points[1].split_at(program.variables()), 0);
        let [room, pull] = [x, y].map(|v| margin * max_norm(v).min(1.0));
        let bounds = program
            .lower
            .iter()
            .zip(&program.upper)
            .zip(&scaled.scaling.rows);
        let rows = self.images[1][x.len()..].iter().zip(y).zip(bounds);
        for (side, ((value, y), ((lower, upper), row))) in self.sides.iter_mut().zip(rows) {
            let new = match *side {
                0 => i8::from(*value > row * upper + room) - i8::from(*value < row * lower - room),
                side if y * f64::from(side) < -pull && lower != upper => 0,
                side => side,
            };
            moved += usize::from(std::mem::replace(side, new) != new);
        }
        moved
    }

    /// Sets the proposal to the latest point, with the variables exactly at their active bounds.
    fn export(&mut self, program: &Program, scaled: &Equilibrated) {
        let RowPoint { x, y, .. } = &mut self.proposal;
        scaled.export(&self.points[1], [x, y]);
        for (i, &side) in self.sides.iter().enumerate().filter(|pair| *pair.1 != 0) {
            let [lower, upper] = [program.lower[i], program.upper[i]];
            if lower != upper && y[i] * f64::from(side) < 0.0 {
                y[i] = 0.0;
            }
            if let Some((j, value)) = program.singleton(i) {
                x[j] = if side > 0 { upper } else { lower } / value + 0.0;
            }
        }
    }
}
