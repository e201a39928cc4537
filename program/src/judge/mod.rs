//! Errors and certificates, recomputed on the data as given: the only evidence for a status.
//!
//! There are two settings. A program with a [`Convention`](crate::Convention) has DIMACS's errors, in
//! the Euclidean norm, and any other has those in the max-norm. Under both, an optimal point must
//! also have small errors in the program's own units.

mod balance;
mod certificate;
mod definite;
mod factors;
mod forced_zeros;
mod own;
mod ray_terms;
mod rounding;
mod sizes;
mod snap;
mod sparse_definite;
mod weighted_trace;

use std::sync::Arc;

pub(crate) use certificate::MAX_ERROR as MAX_RAY_ERROR;
pub use forced_zeros::Refutation;
use krylos_core::{Cancellation, Result, Space};
use krylos_dense::simd;
use weighted_trace::WeightedTrace;

use crate::matrix::{max_norm, safe_norm};
use crate::point::{Outside, sample};
use crate::rows::{Problem, Quantity, Squares};
use crate::{Accuracy, Cone, Point, Program, Projection, SlackCheck, Units};

/// Where a point comes from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// From an engine on the program as given, or from polishing.
    Given,
    /// From the path of an interior-point method on the reduced program.
    Path,
    /// From another engine on that. Rounding excuses no error while it can go on, since that may yet remove it.
    Iterate { is_last: bool },
}

/// What the judge makes of a point.
#[derive(Clone, Copy)]
pub(crate) struct Verdict {
    /// It meets the tolerance only if the point is optimal.
    pub(crate) error: f64,
    /// Present if the point was also measured in the program's own units.
    pub(crate) view: Option<own::View>,
    /// Present if it has factors.
    pub(crate) slack_check: Option<SlackCheck>,
}

impl Verdict {
    pub(crate) const NONE: Self = Self {
        error: f64::INFINITY,
        view: None,
        slack_check: None,
    };

    /// The error by which a point that is not optimal is described, rather than ranked.
    pub(crate) fn full_error(&self) -> f64 {
        (self.view).map_or(self.error, |view| self.error.max(view.relative_error))
    }

    /// A point that was measured in both ways goes before one whose reported errors are too large for that.
    pub(crate) fn beats(&self, other: &Self) -> bool {
        let rank = |verdict: &Self| {
            (
                verdict.error == f64::INFINITY,
                verdict.view.is_none(),
                verdict.error,
            )
        };
        rank(self) < rank(other)
    }
}

/// Measures points against a program. After its first full check it allocates only for large blocks.
pub struct Judge {
    /// On all cones but the semidefinite ones, for which a point brings its own slack.
    projection: Projection,
    /// Each constraint's value, and then that less its slack.
    image: Vec<f64>,
    outside: Vec<Outside>,
    shifted: Vec<f64>,
    px: Vec<f64>,
    /// A'y, and then Px + q + A'y, with the bounds among the rows of A.
    force: Vec<f64>,
    /// The latest gap and dual residual, each with the size of its terms.
    dual_errors: [[f64; 2]; 2],
    /// They are found when they are first needed.
    units: Option<Arc<Units>>,
    has_old_ratios: bool,
    /// The [sizes](Units::sizes) that the matrices had when they were found.
    sizes: Vec<f64>,
    own: own::Scales,
    /// The errors are reported with this change undone.
    squares: Arc<Squares>,
    work: Vec<f64>,
    search: forced_zeros::Search,
    checker: sparse_definite::Checker,
    /// They too are found when they are first needed.
    traces: Option<Vec<WeightedTrace>>,
}

impl Judge {
    /// A judge for problems of this one's shape.
    pub fn new(problem: &Problem) -> Result<Self> {
        let program = problem.program();
        let (n, vectors) = (program.variables(), program.cones());
        let projection = Projection::new(vectors.filter(|block| block.0 != Cone::Semidefinite))?;
        Ok(Self {
            projection,
            image: vec![0.0; program.lower.len()],
            outside: Vec::new(),
            shifted: vec![0.0; program.rows()],
            px: vec![0.0; n],
            force: vec![0.0; n],
            dual_errors: Default::default(),
            units: None,
            has_old_ratios: false,
            sizes: Vec::new(),
            own: Default::default(),
            squares: problem.squares.clone(),
            work: Vec::new(),
            search: Default::default(),
            checker: Default::default(),
            traces: None,
        })
    }

    /// Takes note of new vectors, and of new values in the matrices if `matrices`. The units keep their ratios unless those
    /// have changed much.
    pub fn update(&mut self, program: &Program, matrices: bool) {
        self.units.take_if(|units| {
            let units = Arc::make_mut(units);
            let is_kept = !matrices || units.follow_matrices(program, &self.sizes, &mut self.work);
            if is_kept {
                units.follow_vectors(program);
            }
            !is_kept
        });
        (self.has_old_ratios, self.traces) = (self.units.is_some(), None);
    }

    /// The units, found anew if their ratios are those of earlier data.
    pub(crate) fn fresh_units(
        &mut self,
        program: &Program,
        cancellation: &Cancellation,
    ) -> Result<Arc<Units>> {
        if std::mem::take(&mut self.has_old_ratios) {
            self.units = None;
        }
        self.units(program, cancellation)
    }

    /// The units, which may have the ratios of earlier data.
    pub fn units(&mut self, program: &Program, cancellation: &Cancellation) -> Result<Arc<Units>> {
        let find = || {
            let units = Units::of(program, cancellation)?;
            units.sizes(program, &mut self.sizes);
            Ok::<_, krylos_core::Error>(Arc::new(units))
        };
        let units = self.units.take().map_or_else(find, Ok)?;
        Ok(self.units.insert(units).clone())
    }

    /// The point's errors, and the verdict on it. The costly tests are skipped where it cannot beat `best`.
    pub(crate) fn assess(
        &mut self,
        program: &Program,
        point: &mut Point,
        tol: f64,
        best: &Verdict,
        origin: Origin,
    ) -> Result<(Accuracy, Verdict)> {
        let mut accuracy = self.measure(program, point)?;
        if accuracy.dinf > tol && self.absorb_rounding(program, point, accuracy.dinf / tol) {
            accuracy = self.measure(program, point)?;
        }
        let (mut error, mut view) = (accuracy.error(), None);
        let mut is_rounded = false;
        if error > tol
            && error.is_finite()
            && origin != (Origin::Iterate { is_last: false })
            && (accuracy.gap <= tol || accuracy.pinf.max(accuracy.dinf) <= tol)
        {
            let units = self.units(program, &Cancellation::default())?;
            if self.is_within_rounding(program, &units, point, &accuracy, tol) {
                (error, is_rounded) = (0.0, true);
            }
        }
        if error <= tol.sqrt() && (error < best.error || best.view.is_none()) {
            let units = self.units(program, &Cancellation::default())?;
            let measured = own::Measured {
                program,
                units: &units,
                point,
                violations: &self.image,
                outside: &self.outside,
                px: &self.px,
                force: &self.force,
                has_summed_heads: self.squares.has_summed_heads,
                reported: (origin == Origin::Path && !is_rounded).then_some(self.dual_errors),
            };
            let own_error = self.own.error(measured, &mut self.projection, tol)?;
            error = max_norm(&[error, own_error]).min(f64::MAX);
            view = Some(self.own.view());
        }
        if error <= tol && !definite::is_inside_cones(program, point, tol, &mut self.work) {
            error = f64::INFINITY;
        }
        let verdict = Verdict {
            error,
            view,
            ..Verdict::NONE
        };
        Ok((accuracy, verdict))
    }

    /// Completes the verdict on the point that was assessed last, if it has factors. The objective must be within the
    /// tolerance of the bound that x gives, and the errors mean nothing unless the slack is semidefinite.
    pub(crate) fn assess_factors(
        &mut self,
        program: &Program,
        point: &Point,
        verdict: &mut Verdict,
        best: &Verdict,
        cancellation: &Cancellation,
    ) -> Result<()> {
        if point.factors.is_empty() || !verdict.beats(best) {
            return Ok(());
        }
        let units = self.units(program, &Cancellation::default())?;
        let price = factors::price_of_violations(program, &units, point, &self.image);
        let [gap, objective] =
            [self.dual_errors[0][0], simd::inner(&program.q, &point.x)].map(f64::abs);
        verdict.error = max_norm(&[verdict.error, (gap + price) / (1.0 + objective)]);
        verdict.slack_check =
            factors::check_slacks(&point.factors, &mut self.checker, cancellation)?;
        if verdict.slack_check.is_none() {
            *verdict = Verdict::NONE;
        }
        Ok(())
    }

    /// The point's errors, after its y has been put where s(y) is finite, and its slack in the set.
    pub(crate) fn measure(&mut self, program: &Program, point: &mut Point) -> Result<Accuracy> {
        let space = Space::serial();
        self.sample(program, point);
        let image_size = self.primal_residual(program, 1.0, point)?;
        let support = self.support(program, &mut point.y)?;
        program.p.apply(&point.x, &mut self.px)?;
        self.multiply_transposed(program, &point.y)?;
        let force_size = max_norm(
            &[&self.px, &program.q, &self.force]
                .map(|v| max_norm(self.squares.given(Quantity::Costs, v, &mut self.work))),
        );
        space.update(
            [&mut self.force],
            [&self.px, &program.q],
            |[force], [px, q]| *force += px + q,
        );
        let [pinf, dinf] = [self.violation(program), self.force_error(program)];
        let [energy, cost] = [&self.px, &program.q].map(|v| space.dot(&point.x, v));
        if program.convention.is_some() {
            let bounds = program
                .lower
                .iter()
                .copied()
                .filter(|bound| bound.is_finite());
            self.dual_errors = [
                [cost + support, cost.abs() + support.abs()],
                [dinf, space.norm(&program.q)],
            ];
            let errors = [
                pinf / (1.0 + safe_norm(bounds)),
                dinf / (1.0 + self.dual_errors[1][1]),
            ];
            return Ok(program.accuracy([cost, -support], errors));
        }
        let objectives = [
            0.5 * energy + cost + program.constant,
            program.constant - 0.5 * energy - support,
        ];
        let errors = [pinf / (1.0 + image_size), dinf / (1.0 + force_size)];
        let mut accuracy = program.accuracy(objectives, errors);
        let [gap, terms] = [
            (energy + cost + support).abs(),
            max_norm(&[energy, cost, support]),
        ];
        (accuracy.gap, self.dual_errors) =
            (gap / (1.0 + terms), [[gap, terms], [dinf, force_size]]);
        Ok(accuracy)
    }

    /// Takes y and the slack on the rows of semidefinite blocks from their pieces.
    fn sample(&mut self, program: &Program, point: &mut Point) {
        point.slack.resize(point.y.len(), 0.0);
        self.outside.clear();
        for ((pattern, rows), pieces) in program.matrices().zip(&point.matrices) {
            if let [piece] = &pieces[..]
                && piece.indices.len() <= definite::SMALL_ORDER
            {
                // So that a later point with more such entries allocates nothing.
                self.outside.reserve(piece.slack.len());
            }
            let vectors = [&mut point.y[..], &mut point.slack];
            sample(pieces, pattern, rows.start, vectors, &mut self.outside);
        }
        for ((_, rows), factor) in program.matrices().zip(&point.factors) {
            factor.sample(&mut point.y[rows.clone()], &mut point.slack[rows]);
        }
    }

    /// Completes a sampled point's slack as the nearest point of the set, leaves the constraints' values
    /// less that in `image`, and gives the size of those values. With a `reach` of 0 the set is that of
    /// its unbounded directions.
    fn primal_residual(&mut self, program: &Program, reach: f64, point: &mut Point) -> Result<f64> {
        let Point { x, slack, .. } = point;
        self.evaluate(program, x)?;
        let scaled = |bound: f64| match bound.is_finite() {
            true => reach * bound,
            false => bound,
        };
        program.intervals().for_each(|k| {
            slack[k] = (self.image[k].max(scaled(program.lower[k]))).min(scaled(program.upper[k]));
        });
        projected_rows(program)
            .for_each(|i| self.shifted[i] = self.image[i] - reach * program.lower[i]);
        self.projection.apply(&self.shifted, slack)?;
        (program.cones().flat_map(|block| block.1))
            .for_each(|i| slack[i] += reach * program.lower[i]);
        let image_size = max_norm(
            self.squares
                .given(Quantity::Rows, &self.image, &mut self.work),
        );
        Space::serial().axpy(-1.0, slack, &mut self.image);
        Ok(image_size)
    }

    /// `image` ← each constraint's value.
    fn evaluate(&mut self, program: &Program, x: &[f64]) -> Result<()> {
        (program.a).apply(x, &mut self.image[..program.rows()])?;
        program.bounds().for_each(|(k, j)| self.image[k] = x[j]);
        Ok(())
    }

    /// The size of the latest primal residual.
    fn violation(&mut self, program: &Program) -> f64 {
        let outside = self.outside.iter().map(|entry| entry.value);
        let outside = match program.convention {
            Some(_) => safe_norm(outside),
            None => outside.fold(0.0, |most, value| max_norm(&[most, value])),
        };
        let errors = self
            .squares
            .given(Quantity::Rows, &self.image, &mut self.work);
        size(program, &[size(program, errors), outside])
    }

    /// The size of the latest dual residual.
    fn force_error(&mut self, program: &Program) -> f64 {
        size(
            program,
            self.squares
                .given(Quantity::Costs, &self.force, &mut self.work),
        )
    }

    /// `force` ← A'y, with the bounds among the rows of A.
    fn multiply_transposed(&mut self, program: &Program, y: &[f64]) -> Result<()> {
        (program.a).apply_transposed(&y[..program.rows()], &mut self.force)?;
        program.bounds().for_each(|(k, j)| self.force[j] += y[k]);
        Ok(())
    }

    /// Moves `y` to where the set's support function is finite, except on semidefinite blocks, and
    /// gives that function's value.
    fn support(&mut self, program: &Program, y: &mut [f64]) -> Result<f64> {
        self.projection.apply(y, &mut self.shifted)?;
        projected_rows(program).for_each(|i| y[i] -= self.shifted[i]);
        let on_cones = program.cones().map(|block| block.1);
        let on_cones = on_cones.map(|rows| simd::inner(&program.lower[rows.clone()], &y[rows]));
        let mut sum: f64 = on_cones.sum();
        program
            .intervals()
            .for_each(|k| match program.active_bound(k, y[k]) {
                bound if bound.is_finite() => sum += bound * y[k],
                _ => y[k] = 0.0,
            });
        Ok(sum)
    }
}

/// The norm in which the program's errors are reported.
fn size(program: &Program, errors: &[f64]) -> f64 {
    match program.convention {
        Some(_) => Space::serial().norm(errors),
        None => max_norm(errors),
    }
}

/// The rows of the cones that the judge projects on.
fn projected_rows<'p>(program: &'p Program) -> impl Iterator<Item = usize> + 'p {
    let cones = program
        .cones()
        .filter(|block| block.0 != Cone::Semidefinite);
    cones.flat_map(|block| block.1)
}
