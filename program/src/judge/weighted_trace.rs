//! Blocks whose trace is bounded by ⟨M, Y⟩ ≤ 1, with an M that is definite but not diagonal.
//!
//! Where M is ill-conditioned a better Y can be far larger than the point's, and a violation that is too small for the
//! errors to show can then hide much of the objective. So the matrix S that proves the bound is taken with its violation,
//! and S + δM must be semidefinite. The bound on the optimum is then true once it is moved by δ.

use krylos_core::{Cancellation, Result};
use krylos_dense::simd;

use super::sparse_definite::{Checker, ROUNDING};
use super::{Judge, Verdict, own};
use crate::trace::signs;
use crate::{Pattern, Point, Program, TraceBounds};

/// M is definite if it stays so with its diagonal lowered by this share.
const MARGIN: f64 = 10.0 * ROUNDING;
/// The ratio between one δ that is tried and the next.
const STEP: f64 = 30.0;

/// One such block.
pub(super) struct WeightedTrace {
    block: usize,
    /// M, on the block's rows.
    weight: Vec<f64>,
    /// Whether Y is the block's value, whose entries are variables, and S its multiplier. If not, it is the reverse.
    is_of_variables: bool,
}

/// What the judge has measured of a point.
struct Residuals<'m> {
    point: &'m Point,
    /// Each constraint's value less its slack.
    violations: &'m [f64],
    /// q + A'y.
    force: &'m [f64],
}

impl Judge {
    /// Completes the verdict on the point that was assessed last, where a constraint that is not diagonal bounds a block's trace.
    pub(crate) fn assess_traces(
        &mut self,
        program: &Program,
        point: &Point,
        (verdict, best): (&mut Verdict, &Verdict),
        tol: f64,
        cancellation: &Cancellation,
    ) -> Result<()> {
        if verdict.error > tol.sqrt() || !verdict.beats(best) {
            return Ok(());
        }
        self.find_traces(program, cancellation)?;
        let floor = self
            .units
            .as_ref()
            .map_or(1.0, |units| units.objective.min(1.0));
        let slack = if point.factors.is_empty() {
            own::ROW_SLACK
        } else {
            1.0
        };
        let size = slack * (floor + simd::inner(&program.q, &point.x).abs());
        let residuals = Residuals {
            point,
            violations: &self.image,
            force: &self.force,
        };
        for trace in self.traces.iter().flatten() {
            let range = [verdict.error.max(tol) * size, size];
            let shift = trace.shift(program, &residuals, range, &mut self.checker, cancellation)?;
            if shift > range[0] {
                verdict.error = shift / size;
            }
        }
        Ok(())
    }

    fn find_traces(&mut self, program: &Program, cancellation: &Cancellation) -> Result<()> {
        if self.traces.is_none() {
            self.traces = Some(WeightedTrace::find(
                program,
                &mut self.checker,
                cancellation,
            )?);
        }
        Ok(())
    }

    /// Clears the blocks of a ray's x, or of its y, that a constraint bounds.
    pub(super) fn clear_bounded(
        &mut self,
        program: &Program,
        ray: &mut Point,
        is_of_variables: bool,
    ) -> Result<()> {
        self.find_traces(program, &Cancellation::default())?;
        WeightedTrace::clear(
            self.traces.as_deref().unwrap_or_default(),
            program,
            ray,
            is_of_variables,
        );
        Ok(())
    }
}

impl WeightedTrace {
    /// All those of `program`.
    fn find(
        program: &Program,
        checker: &mut Checker,
        cancellation: &Cancellation,
    ) -> Result<Vec<Self>> {
        let mut found = Vec::new();
        if program.matrices().next().is_none() || !program.is_linear_or_semidefinite() {
            return Ok(found);
        }
        let sides = [(false, by_columns(program)?), (true, by_rows(program))];
        for (is_of_variables, weights) in sides.iter().filter(|side| !side.1.is_empty()) {
            for (block, (pattern, rows)) in program.matrices().enumerate() {
                let weight = &weights[rows];
                let mut entries = pattern.positions().zip(weight);
                if !entries.any(|((i, j), &value)| i != j && value != 0.0)
                    || (0..pattern.order()).any(|j| weight[pattern.diagonal(j)] <= 0.0)
                {
                    continue;
                }
                let mut lowered = weight.to_vec();
                (0..pattern.order()).for_each(|j| lowered[pattern.diagonal(j)] *= 1.0 - MARGIN);
                if (checker.check((block, pattern), &lowered, cancellation)?).is_some() {
                    found.push(Self {
                        block,
                        weight: weight.to_vec(),
                        is_of_variables: *is_of_variables,
                    });
                }
            }
        }
        Ok(found)
    }

    /// Where every block is bounded, no ray goes along any. So this clears that side of a `ray`, which must stand without it.
    fn clear(all: &[Self], program: &Program, ray: &mut Point, is_of_variables: bool) {
        let count = all
            .iter()
            .filter(|own| own.is_of_variables == is_of_variables)
            .count();
        if count < program.matrices().count() {
            return;
        }
        for piece in ray.matrices.iter_mut().flatten() {
            if is_of_variables {
                &mut piece.slack
            } else {
                &mut piece.multiplier
            }
            .fill(0.0);
        }
        let rows = program
            .matrices()
            .flat_map(|block| block.1)
            .filter(|_| is_of_variables);
        rows.filter_map(|k| program.singleton(k))
            .for_each(|(j, _)| ray.x[j] = 0.0);
    }

    /// The first δ from `least` on that passes, or one that is above `most`.
    fn shift(
        &self,
        program: &Program,
        residuals: &Residuals,
        [least, most]: [f64; 2],
        checker: &mut Checker,
        cancellation: &Cancellation,
    ) -> Result<f64> {
        let Some((pattern, rows)) = program.matrices().nth(self.block) else {
            return Ok(least);
        };
        let mut matrix = Vec::from_iter(rows.clone().map(|k| self.entry(program, residuals, k)[0]));
        for at in (0..pattern.order()).map(|j| pattern.diagonal(j)) {
            matrix[at] += ROUNDING * self.entry(program, residuals, rows.start + at)[1].abs();
        }
        let mut shift = least;
        while shift <= most && !self.passes(pattern, &matrix, shift, checker, cancellation)? {
            shift *= STEP;
        }
        Ok(shift)
    }

    /// The entry of S on row `k`, and the datum that it is a difference from.
    fn entry(&self, program: &Program, residuals: &Residuals, k: usize) -> [f64; 2] {
        let (point, vertex) = (residuals.point, program.lower[k]);
        match program.singleton(k).filter(|_| self.is_of_variables) {
            Some((j, value)) => [
                residuals.force[j] / value - point.y[k],
                program.q[j] / value,
            ],
            None => [residuals.violations[k] + (point.slack[k] - vertex), vertex],
        }
    }

    fn passes(
        &self,
        pattern: &Pattern,
        matrix: &[f64],
        shift: f64,
        checker: &mut Checker,
        cancellation: &Cancellation,
    ) -> Result<bool> {
        let shifted = Vec::from_iter((matrix.iter().zip(&self.weight)).map(|(s, m)| s + shift * m));
        Ok((checker.check((self.block, pattern), &shifted, cancellation)?).is_some())
    }
}

/// On each row, the mean of the columns that may be semidefinite, each divided by its cost. It is empty if those are all
/// diagonal, and zero on the blocks that diagonal ones bound.
fn by_columns(program: &Program) -> Result<Vec<f64>> {
    let signs = signs(program, 0.0);
    // Whether each variable has an entry on a diagonal, one beside it, and one that rules it out.
    let mut kinds = vec![[false; 3]; program.variables()];
    for (k, j, value) in program.triplets().filter(|entry| entry.2 != 0.0) {
        let weight = signs[k] * value / program.q[j];
        kinds[j][match weight {
            0.0 => 1,
            _ if weight > 0.0 && weight.is_finite() => 0,
            _ => 2,
        }] = true;
    }
    if !kinds.contains(&[true, true, false]) {
        return Ok(Vec::new());
    }
    let is_taken = |kind: &[bool; 3]| kind[0] && !kind[2];
    let count = kinds.iter().filter(|kind| is_taken(kind)).count() as f64;
    let share = |(kind, q): (&[bool; 3], &f64)| match is_taken(kind) {
        true => (count * q).recip(),
        false => 0.0,
    };
    let direction = Vec::from_iter(kinds.iter().zip(&program.q).map(share));
    let mut weights = vec![0.0; program.rows()];
    program.a.apply(&direction, &mut weights)?;
    let bounds = TraceBounds::of(program);
    for (pattern, rows) in program.matrices() {
        if (0..pattern.order()).all(|j| bounds.bound_on(rows.start + pattern.diagonal(j)).is_some())
        {
            weights[rows].fill(0.0);
        }
    }
    Ok(weights)
}

/// The same for the constraints on variables that are entries of blocks, or have a lower bound alone.
fn by_rows(program: &Program) -> Vec<f64> {
    let (signs, mut homes) = (signs(program, 0.0), vec![None; program.variables()]);
    for (k, j) in program.bounds().filter(|&(k, _)| signs[k] == 1.0) {
        homes[j] = Some((k, 1.0));
    }
    let mut has_variables = false;
    for (_, rows) in program.matrices().filter(|block| block.0.is_full()) {
        let entries: Option<Vec<_>> = rows.clone().map(|k| program.singleton(k)).collect();
        let mut variables = Vec::from_iter(entries.iter().flatten().map(|entry| entry.0));
        variables.sort_unstable();
        if variables.windows(2).all(|pair| pair[0] != pair[1]) {
            for (k, (j, value)) in rows.zip(entries.into_iter().flatten()) {
                (homes[j], has_variables) = (Some((k, value)), true);
            }
        }
    }
    if !has_variables {
        return Vec::new();
    }
    let (mut weights, mut count) = (vec![0.0; program.lower.len()], 0.0);
    for i in program.bounded_rows() {
        let in_cone = |(j, value): (usize, f64)| homes[j].map(|(k, own)| (k, value / own));
        let Some(terms) = program.entries(i).map(in_cone).collect::<Option<Vec<_>>>() else {
            continue;
        };
        let offset: f64 = terms
            .iter()
            .map(|&(k, value)| value * program.lower[k])
            .sum();
        let mut diagonal = terms
            .iter()
            .filter(|term| signs[term.0] == 1.0 && term.1 != 0.0);
        let Some(sign) = diagonal.next().map(|term| term.1.signum()) else {
            continue;
        };
        let room = program.active_bound(i, sign) - offset;
        if room.is_finite() && sign * room > 0.0 && diagonal.all(|term| sign * term.1 > 0.0) {
            terms
                .iter()
                .for_each(|&(k, value)| weights[k] += value / room);
            count += 1.0;
        }
    }
    weights
        .iter_mut()
        .for_each(|weight| *weight /= f64::max(count, 1.0));
    weights
}
