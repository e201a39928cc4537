//! Truncated singular value decompositions, from the eigenvectors of AᴴA or of AAᴴ, whichever is smaller.
//!
//! Squaring hides the singular values that are far below the largest. So those are found in further rounds, on A with
//! the accepted vectors projected out, and each triplet is judged on A itself.

mod triplets;

use std::time::Instant;

use krylos_core::{Error, LinearOperator, Operator, Result, Status, Vector};
use krylos_precond::Cholesky;

use self::triplets::Triplets;
use crate::problem::stored;
use crate::{Completeness, EigenConfig, EigenScalar, Problem, Report, Which};

/// A residual is at the rounding floor within this many roundings of the largest singular value.
const FLOOR: f64 = 256.0;
/// A sparse matrix with more entries than this for each unknown is applied to blocks, with its adjoint stored.
const HEAVY: usize = 32;
/// The smallest triplets are corrected at most so often.
const CORRECTIONS: usize = 4;
/// A round is trusted down to this share of its largest singular value.
const TRUSTED: f64 = 1e-2;

/// Av = σu, and Aᴴu = σv.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Triplet<T> {
    /// σ.
    pub value: f64,
    /// u, of length 1.
    pub left: Vec<T>,
    /// v, of length 1.
    pub right: Vec<T>,
    /// The larger of ‖Av − σu‖ and ‖Aᴴu − σv‖, recomputed.
    pub residual: f64,
}

/// The outcome of [`EigenConfig::svd`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Svd<T> {
    /// The triplets that converged, with the most wanted first.
    pub triplets: Vec<Triplet<T>>,
    /// How the search ended.
    pub report: Report,
}

impl EigenConfig {
    /// The `count` largest singular values of any operator with an adjoint, and their vectors. With `which` set to
    /// `smallest` it finds the smallest. A residual must be at most `rtol`·σ, or `atol`, or what rounding leaves.
    pub fn svd<T: EigenScalar>(&self, operator: impl LinearOperator<T>) -> Result<Svd<T>> {
        self.svd_with(&Operator::new(operator)?, Vec::new(), T::EPSILON)
    }

    /// The same from guesses on the shorter side, for an operator whose products have this relative error.
    #[doc(hidden)]
    #[inline(never)]
    pub fn svd_with<T: EigenScalar>(
        &self,
        operator: &Operator<T>,
        start: Vec<Vec<T>>,
        epsilon: f64,
    ) -> Result<Svd<T>> {
        let (began, space) = (Instant::now(), operator.space());
        self.validate()?;
        space.agree(operator.require_adjoint("a singular value decomposition"))?;
        let [rows, columns] = [operator.nrows(), operator.ncols()].map(|own| space.locate(own).1);
        let is_largest = match (self.which, self.near) {
            _ if self.count > rows.min(columns) => {
                let cause = format!(
                    "count is {}, but a {rows}×{columns} matrix has only {} singular values",
                    self.count,
                    rows.min(columns)
                );
                return Err(Error::config(cause));
            }
            (None | Some(Which::Largest | Which::LargestMagnitude), None) => true,
            (Some(Which::Smallest | Which::SmallestMagnitude), None) => false,
            _ => {
                return Err(Error::config(
                    "singular values can only be the largest or the smallest",
                ));
            }
        };
        let token = operator.cancellation().clone().time_limit(self.time_limit);
        let operator = operator.clone().with_cancellation(&token);
        let sides = match stored(&operator).filter(|entries| entries.nnz() / rows < columns / 2) {
            Some(entries)
                if entries.nnz() > HEAVY * rows.min(columns)
                    && entries.require_room(1.0, 16, "").is_ok() =>
            {
                Some(
                    [entries.clone(), entries.adjoint().clone()]
                        .map(|side| Operator::wrap(side).with_cancellation(&token)),
                )
            }
            _ => None,
        };
        let is_heavy = sides.is_some();
        let [mut tall, mut wide] = match sides {
            Some(sides) => sides,
            None => [operator.clone(), operator.adjoint()?],
        };
        if rows < columns {
            std::mem::swap(&mut tall, &mut wide);
        }
        let search = Singular {
            config: self,
            tall,
            wide,
            is_heavy,
            is_largest,
            epsilon,
        };
        let mut svd = space.in_step(|| search.run(start))?;
        if rows < columns {
            (svd.triplets.iter_mut())
                .for_each(|triplet| std::mem::swap(&mut triplet.left, &mut triplet.right));
        }
        svd.report.solve_seconds = began.elapsed().as_secs_f64() - svd.report.setup_seconds;
        Ok(svd)
    }
}

struct Singular<'s, 'a, T> {
    config: &'s EigenConfig,
    tall: Operator<'a, T>,
    /// Its adjoint.
    wide: Operator<'a, T>,
    is_heavy: bool,
    is_largest: bool,
    epsilon: f64,
}

impl<T: EigenScalar> Singular<'_, '_, T> {
    fn run(&self, mut start: Vec<Vec<T>>) -> Result<Svd<T>> {
        let epsilon = FLOOR * self.epsilon;
        let mut config = self.config.clone().which(if self.is_largest {
            Which::Largest
        } else {
            Which::Smallest
        });
        let (mut accepted, mut norm, mut earlier) = (
            Vec::<Vec<T>>::new(),
            if self.is_largest {
                0.0
            } else {
                self.rough_norm()?
            },
            None::<Report>,
        );
        (config.rtol, config.atol) = (0.5 * config.rtol, 0.0);
        loop {
            config.count = self.config.count - accepted.len();
            let problem = self
                .normal(&accepted)?
                .with_start(std::mem::take(&mut start))?;
            let found = config.solve_hermitian(&problem)?;
            let mut report = found.report;
            // Each product with AᴴA is two with A.
            report.operator_calls = 2 * (report.operator_calls + self.config.count);
            if let Some(earlier) = &earlier {
                report.iterations += earlier.iterations;
                report.operator_calls += earlier.operator_calls;
            }
            let vectors = found
                .pairs
                .into_iter()
                .chain(found.unconverged)
                .map(|pair| pair.vector);
            let mut candidates = Triplets::new(
                [&self.tall, &self.wide],
                accepted.iter().cloned().chain(vectors),
            )?;
            let mut triplets = candidates.judged()?;
            norm = triplets
                .iter()
                .map(|triplet| triplet.value)
                .fold(norm, f64::max);
            let threshold = |value: f64| {
                (self.config.rtol * value)
                    .max(self.config.atol)
                    .max(epsilon * norm)
            };
            let passes = |triplet: &Triplet<T>| triplet.residual <= threshold(triplet.value);
            if !self.is_largest && report.converged() && !triplets.iter().all(passes) {
                let factor = self.factor(problem.a(), &report, &triplets)?;
                for _ in 0..CORRECTIONS {
                    report.operator_calls += candidates.correct(
                        &threshold,
                        factor.as_ref(),
                        self.config.max_iterations,
                    )?;
                    triplets = candidates.judged()?;
                    if triplets.iter().all(passes) {
                        break;
                    }
                }
            }
            drop(problem);
            let sign = if self.is_largest { -1.0 } else { 1.0 };
            triplets.sort_by(|a, b| (sign * a.value).total_cmp(&(sign * b.value)));

            let top = triplets
                .get(accepted.len())
                .map_or(0.0, |triplet| triplet.value);
            let trusted = triplets
                .iter()
                .take_while(|triplet| passes(triplet) && triplet.value >= TRUSTED * top)
                .count();
            let is_stopped = !matches!(report.status, Status::Converged | Status::Stagnated);
            if triplets.iter().all(passes)
                || trusted <= accepted.len()
                || !self.is_largest
                || is_stopped
            {
                triplets.retain(passes);
                (report.wanted, report.found) = (self.config.count, triplets.len());
                if report.found < report.wanted {
                    (report.status, report.completeness) = (
                        if is_stopped {
                            report.status
                        } else {
                            Status::Stagnated
                        },
                        Completeness::Unchecked,
                    );
                }
                return Ok(Svd { triplets, report });
            }
            // The products still carry the rounding errors of the whole of A.
            config.atol = 0.25 * epsilon * norm * TRUSTED * triplets[trusted].value;
            config.max_iterations = self.config.max_iterations.saturating_sub(report.iterations);
            accepted = triplets
                .into_iter()
                .take(trusted)
                .map(|triplet| triplet.right)
                .collect();
            earlier = Some(report);
        }
    }

    /// A definite inverse of about `normal`, which is AᴴA, if the search has shown that it can be factored.
    fn factor<'n>(
        &self,
        normal: &Operator<'n, T>,
        report: &Report,
        triplets: &[Triplet<T>],
    ) -> Result<Option<Operator<'n, T>>> {
        if report.shift.is_none() || stored(&self.tall).is_none() {
            return Ok(None);
        }
        let last = triplets
            .iter()
            .map(|triplet| triplet.value)
            .fold(0.0, f64::max);
        let shifts = [
            last * last,
            FLOOR * self.epsilon * self.rough_norm()?.powi(2),
        ];
        Ok(shifts.into_iter().find_map(|shift| {
            let definite = normal.shifted(T::from_real(shift)).ok()?;
            definite.precondition(&Cholesky::default()).ok()
        }))
    }

    /// A lower bound on ‖A‖, from one random product.
    fn rough_norm(&self) -> Result<f64> {
        let (space, mut x, mut y) = (
            self.tall.space(),
            Vector::zeros(self.tall.ncols()),
            Vector::zeros(self.tall.nrows()),
        );
        space.randomize(0, &mut x);
        self.tall.apply(&x, &mut y)?;
        self.tall.apply_adjoint(&y, &mut x)?;
        Ok(Some(space.norm(&x) / space.norm(&y))
            .filter(|norm| norm.is_finite())
            .unwrap_or(0.0))
    }

    /// The eigenproblem of AᴴA beside the `accepted` vectors.
    fn normal<'n>(&'n self, accepted: &'n [Vec<T>]) -> Result<Problem<'n, T>> {
        let mut normal = self.wide.product(&self.tall)?;
        // The smallest are found far sooner from the entries, which can be factored.
        if let Some(entries) = stored(&self.tall).filter(|_| !self.is_largest) {
            normal = Operator::new(entries.adjoint().product(&entries)?)?
                .with_cancellation(self.tall.cancellation());
        } else if !accepted.is_empty() {
            let projector = triplets::projector(&self.tall, accepted)?;
            normal = projector.product(&normal)?.product(&projector)?;
        }
        let problem = Problem::new(normal.assumed_hermitian())?.orthogonal_to(accepted.to_vec())?;
        Ok(Problem {
            is_heavy: self.is_heavy,
            is_normwise: true,
            ..problem
        }
        .with_precision(self.epsilon))
    }
}
