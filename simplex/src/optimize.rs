//! From any basis to an optimal one: dual and primal steps in turn, until neither has left a shift that matters.

use krylos_core::Result;
use krylos_program::Point;
use krylos_program::matrix::max_norm;

use crate::state::Simplex;

/// An entry of the tableau below this is no pivot.
pub(crate) const LEAST_PIVOT: f64 = 1e-9;
/// The share by which costs or bounds are moved to break ties, after so many steps in a row have had no length.
pub(crate) const PERTURBATION: f64 = 2e-7;
const STALLED_STEPS: usize = 100;
/// From the first of these rounds on the tolerances are widened, since rounding error is being chased. The second is the last.
const ROUNDS: [i32; 2] = [4, 16];
/// A violation up to this is allowed if no step can mend it, and yet it gives no proof.
const MAX_ALLOWED: f64 = 1e-6;
/// The steps for each unknown, beyond which the method is taken to cycle.
const MAX_STEPS: usize = 30;
/// The cost that a variable without one has while waste is avoided, and the passes that may be spent on halving it. More of those finishes it
/// on larger programs, and delays those with very many optimal vertices.
const IDLE_COST: f64 = 1e-7;
const IDLE_PASSES: f64 = 800.0;
/// No tolerance is below this share of the largest value, or price, that it is computed from.
const ROUNDING: f64 = 2e-16;

/// How [`Simplex::optimize`] ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The basis is optimal.
    Optimal,
    /// A ray was taken as a proof.
    Ray,
    /// The effort is spent, or rounding error allows no progress.
    Unfinished,
}

/// What [`Simplex::optimize`] may spend, and who judges its rays.
pub struct Limits<'l> {
    /// The passes over the matrix that the steps may cost, for each time that they halve the number of violations.
    pub passes: f64,
    /// Whether, among optimal vertices, one is sought at which the variables without a cost are small. A battery then does not
    /// charge and discharge at once just because power is free.
    pub avoids_waste: bool,
    /// Says whether a ray proves that the program is infeasible, or unbounded.
    pub is_proof: &'l mut dyn FnMut(Point) -> Result<bool>,
}

/// How a run of dual or primal steps ends.
pub(crate) enum Outcome {
    Done,
    Spent,
    /// This basic unknown cannot reach its bounds.
    Infeasible(usize),
    /// Nothing stops this nonbasic one.
    Unbounded(usize),
}

pub(crate) struct Run {
    steps_left: usize,
    stalled_steps: usize,
    /// The effort that it gets anew whenever it has halved the violations.
    renewal: f64,
    /// The effort at which progress is next reviewed, and the most violations since the last review.
    review: f64,
    violations: usize,
}

impl Run {
    fn new(simplex: &Simplex, passes: f64) -> Self {
        let count = simplex.values.len();
        let allowance = passes * (simplex.form.rows.values.len() + count + 10_000) as f64;
        Self {
            steps_left: MAX_STEPS * count + 1000,
            stalled_steps: 0,
            renewal: allowance,
            review: simplex.lu.effort + allowance,
            violations: 0,
        }
    }

    pub(crate) fn may_step(&mut self, simplex: &Simplex, violations: usize) -> Result<bool> {
        self.steps_left = self.steps_left.saturating_sub(1);
        if self.steps_left.is_multiple_of(16) {
            simplex.cancellation.check()?;
        }
        self.violations = self.violations.max(violations);
        if simplex.lu.effort > self.review && 2 * violations < self.violations {
            (self.review, self.violations) = (simplex.lu.effort + self.renewal, violations);
        }
        Ok(self.steps_left > 0 && simplex.lu.effort <= self.review)
    }

    /// Takes note of a step's length.
    pub(crate) fn has_stalled(&mut self, step: f64) -> bool {
        self.stalled_steps = if step > 1e-12 {
            0
        } else {
            self.stalled_steps + 1
        };
        self.stalled_steps % STALLED_STEPS == STALLED_STEPS - 1
    }
}

/// Whether a pivot is the same from its row and from its column.
pub(crate) fn is_consistent(pivot: f64, other: f64) -> bool {
    (pivot - other).abs() <= 1e-7 * pivot.abs()
}

impl Simplex {
    /// Takes steps from the present basis.
    ///
    /// # Errors
    /// If it is cancelled, or memory is short.
    pub fn optimize(
        &mut self,
        Limits {
            passes,
            avoids_waste,
            is_proof,
        }: Limits,
    ) -> Result<End> {
        for k in self.form.rows.rows()..self.values.len() {
            let [lower, upper] = self.form.bounds[k];
            if lower > upper {
                let mut ray = self.unscaled(&self.scratch, &self.scratch);
                ray.y = self.form.short_rows.crossing(k - self.form.rows.rows());
                if lower - upper > self.tolerances[0][k] && is_proof(ray)? {
                    return Ok(End::Ray);
                }
                self.form.bounds[k] = [lower.midpoint(upper); 2];
            }
        }
        // A basis without waste keeps that through a change of bounds, if its steps see the idle costs.
        let is_lean = avoids_waste && {
            self.set_costs(IDLE_COST);
            (0..self.values.len()).all(|k| self.excess(k) == 0.0)
        };
        let end = self.take_rounds(
            if is_lean { IDLE_COST } else { 0.0 },
            Run::new(self, passes),
            is_proof,
        )?;
        match end {
            End::Optimal if is_lean => self.take_rounds(0.0, Run::new(self, passes), is_proof),
            End::Optimal if avoids_waste => self.remove_waste().map(|()| end),
            _ => Ok(end),
        }
    }

    /// Goes from an optimal basis to one without waste, or with as little as the effort allows.
    fn remove_waste(&mut self) -> Result<()> {
        let (optimal, never) = (self.statuses.clone(), &mut |_| Ok(false));
        self.take_rounds(IDLE_COST, Run::new(self, IDLE_PASSES), never)?;
        if self.take_rounds(0.0, Run::new(self, IDLE_PASSES), never)? != End::Optimal {
            self.statuses = optimal;
            self.factor()?;
            self.remove_shifts(0.0, 1.0);
        }
        Ok(())
    }

    fn take_rounds(
        &mut self,
        idle_cost: f64,
        mut run: Run,
        is_proof: &mut dyn FnMut(Point) -> Result<bool>,
    ) -> Result<End> {
        let (count, mut round) = (self.values.len(), 0);
        let mut is_dual = None;
        while round < ROUNDS[1] {
            self.remove_shifts(idle_cost, 4f64.powi(round - ROUNDS[0]).max(1.0));
            let shortfalls = (0..count).filter(|&k| self.shortfall(k) != 0.0).count();
            let excesses = (0..count).filter(|&k| self.excess(k) != 0.0).count();
            let outcome =
                match is_dual.insert(excesses == 0 || shortfalls > 0 && is_dual != Some(true)) {
                    _ if shortfalls + excesses == 0 => return Ok(End::Optimal),
                    true => self.dual_steps(&mut run)?,
                    false => self.primal_steps(&mut run)?,
                };
            let (ray, side, k, violation) = match outcome {
                Outcome::Spent => break,
                Outcome::Infeasible(k) => (self.row_ray(k), 0, k, self.shortfall(k)),
                Outcome::Unbounded(k) => (self.column_ray(k), 1, k, self.excess(k)),
                Outcome::Done => {
                    round += 1;
                    continue;
                }
            };
            if is_proof(ray)? {
                return Ok(End::Ray);
            }
            if violation.abs() > MAX_ALLOWED {
                break;
            }
            self.tolerances[side][k] = 2.0 * violation.abs();
        }
        Ok(End::Unfinished)
    }

    /// Takes the form's bounds and costs, with `idle_cost` on the size of each variable that has a sign and no cost.
    fn set_costs(&mut self, idle_cost: f64) {
        self.bounds.copy_from_slice(&self.form.bounds);
        self.costs.copy_from_slice(&self.form.costs);
        let variables = self
            .costs
            .iter_mut()
            .zip(&self.bounds)
            .skip(self.form.rows.rows());
        for (cost, &[lower, upper]) in variables.filter(|own| *own.0 == 0.0) {
            *cost = idle_cost * (f64::from(lower >= 0.0) - f64::from(upper <= 0.0));
        }
        self.compute_reduced_costs();
    }

    /// The same, with the values, and with `growth` times the usual allowance for rounding.
    fn remove_shifts(&mut self, idle_cost: f64, growth: f64) {
        self.set_costs(idle_cost);
        self.compute_values();
        let sizes = [
            max_norm(&self.values),
            max_norm(&self.reduced_costs[..self.form.rows.rows()]),
        ];
        self.noise = sizes.map(|size| (growth * ROUNDING * size).min(MAX_ALLOWED));
    }

    pub(crate) fn recompute(&mut self) {
        self.compute_values();
        self.compute_reduced_costs();
    }

    pub(crate) fn refresh(&mut self) -> Result<()> {
        self.factor().map(|()| self.recompute())
    }

    /// A row of the tableau, as multipliers. The normals of their constraints are dependent, but no fewer of them are. So
    /// those constraints are an irreducible conflict (Gleeson and Ryan, 1990).
    fn row_ray(&mut self, basic: usize) -> Point {
        let sign = self.shortfall(basic).signum();
        self.reduced_costs.fill(0.0);
        self.reduced_costs[basic] = -sign;
        self.clear_basic_costs(None);
        self.reduced_costs[basic] += sign;
        self.clear_basic_costs(Some(basic));
        self.lu
            .basics()
            .filter(|&k| k != basic)
            .for_each(|k| self.reduced_costs[k] = 0.0);
        (self.reduced_costs.iter_mut())
            .for_each(|cost| *cost *= f64::from(cost.abs() >= 1e-2 * LEAST_PIVOT));
        self.unscaled(&self.scratch, &self.reduced_costs)
    }

    fn column_ray(&mut self, nonbasic: usize) -> Point {
        self.values.fill(0.0);
        self.values[nonbasic] = -self.reduced_costs[nonbasic].signum();
        (0..2).for_each(|_| self.refine_values());
        self.unscaled(&self.values, &self.scratch)
    }
}
