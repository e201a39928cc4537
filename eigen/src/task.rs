//! What a method is given: the operators, the ranking, and the vectors to keep away from.

use std::cell::Cell;

use krylos_core::small::widen;
use krylos_core::{Complex64, LinearOperator, Result, Scalar, Space, Vector};

use crate::blocks::{Counted, Pool, views};
use crate::inverse::Inverse;
use crate::orthonormal::Orthonormal;
use crate::problem::{Ranking, Sizes};
use crate::which::Target;
use crate::{Estimate, Problem};

/// A residual is at the rounding floor within this many roundings of its terms.
const FLOOR: f64 = 256.0;

/// The eigenproblem as a method sees it. Vector work goes through [`space`](Self::space).
pub struct Task<'a, T> {
    pub(crate) pool: Pool<T>,
    pub(crate) a: Counted<'a, T>,
    pub(crate) b: Option<Counted<'a, T>>,
    /// A preconditioned method's M⁻¹, or else B⁻¹ unless there is an `inverse`.
    pub(crate) preconditioner: Option<Counted<'a, T>>,
    pub(crate) inverse: Option<Inverse<'a, T>>,
    pub(crate) is_hermitian: bool,
    is_heavy: bool,
    pub(crate) order: usize,
    pub(crate) target: Target,
    pub(crate) ranking: Option<Ranking>,
    pub(crate) count: usize,
    /// The problem's constraints, and then the accepted vectors, all orthonormal.
    pub(crate) locked: Vec<Vector<T>>,
    pub(crate) constraints: usize,
    pub(crate) start: Vec<Vector<T>>,
    pub(crate) rtol: f64,
    pub(crate) atol: f64,
    pub(crate) epsilon: f64,
    pub(crate) sizes: Sizes,
    /// This rank's rows of B that are zero.
    pub(crate) massless: Vec<usize>,
    /// Every residual may keep the rounding errors of a row of this size. It is that of the small rows, until a null
    /// vector shows that zero cannot be told apart so finely.
    pub(crate) least_terms: Cell<f64>,
    /// Below 1 once estimates have proved too hopeful.
    pub(crate) strictness: Cell<f64>,
}

impl<'a, T: Scalar> Task<'a, T> {
    pub(crate) fn new(
        problem: &Problem<'a, T>,
        target: Target,
        [rtol, atol]: [f64; 2],
    ) -> Result<Self> {
        let (sizes, massless) = problem.sizes()?;
        let mut task = Self {
            pool: Pool::new(problem.a.space(), problem.a.nrows()).seeded(problem.seed),
            a: Counted::new(problem.a.clone()).heavy(problem.is_heavy),
            b: problem.b.clone().map(Counted::new),
            preconditioner: None,
            inverse: None,
            is_hermitian: problem.is_hermitian(),
            is_heavy: problem.is_heavy,
            order: problem.order,
            target,
            ranking: problem.ranking.clone(),
            count: 0,
            locked: Vec::new(),
            constraints: 0,
            start: Vec::new(),
            rtol,
            atol,
            epsilon: problem.epsilon,
            sizes,
            massless,
            least_terms: Cell::new(sizes.small),
            strictness: Cell::new(1.0),
        };
        let mut constraints = Vec::from_iter(
            problem
                .constraints
                .iter()
                .map(|vector| task.pool.copy(vector)),
        );
        task.orthonormalize(&mut constraints, 0)?;
        (task.constraints, task.locked) = (constraints.len(), constraints);
        Ok(task)
    }

    /// The number of eigenpairs that this search is for.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Where the vectors live.
    pub fn space(&self) -> &Space {
        &self.pool.space
    }

    /// The lower, the more an eigenvalue is wanted.
    pub fn rank(&self, value: Complex64) -> f64 {
        match self.ranking.as_ref().filter(|_| value.is_finite()) {
            Some(ranking) => ranking(value),
            None => self.target.rank(value, !T::IS_COMPLEX),
        }
    }

    /// How much the rank can change if an eigenvalue moves by this `distance`.
    pub(crate) fn slack(&self, value: Complex64, distance: f64) -> f64 {
        let change = |direction: Complex64| {
            (self.rank(value + direction * distance) - self.rank(value)).abs()
        };
        if self.ranking.is_some() {
            change(Complex64::ONE).hypot(change(Complex64::I))
        } else {
            distance
        }
    }

    /// The residual below which an estimate of this eigenvalue is worth recomputing.
    pub fn tolerance(&self, value: Complex64) -> f64 {
        self.strictness.get() * self.asked(value).max(4.0 * self.rounding(value))
    }

    /// `count` vectors to start from: sums of the guesses, and random ones if those are too few.
    pub fn start(&self, count: usize) -> Vec<Vector<T>> {
        let mut vectors = Vec::from_iter(
            self.start
                .iter()
                .take(count)
                .map(|guess| self.pool.copy(guess)),
        );
        for (k, guess) in self.start.iter().enumerate().skip(count) {
            self.space().axpy(T::ONE, guess, &mut vectors[k % count]);
        }
        vectors.resize_with(count, || self.pool.random());
        vectors
    }

    /// Makes the vectors from `from` on orthonormal, and orthogonal to the earlier ones and to those that the driver
    /// has locked. The inner product is B's if the problem is Hermitian. Dependent vectors are dropped.
    pub fn orthonormalize(&self, basis: &mut Vec<Vector<T>>, from: usize) -> Result<()> {
        self.orthonormal().sift(basis, from, from).map(drop)
    }

    /// Applies (A − σB)⁻¹B to each of `x` under shift-and-invert, and otherwise B⁻¹A.
    #[inline(never)]
    pub fn transform(&self, x: &[Vector<T>]) -> Result<Vec<Vector<T>>> {
        let Some(inverse) = &self.inverse else {
            return self.precondition(self.a.images(&self.pool, x)?);
        };
        let weighted = self.apply_b(x)?;
        let images = inverse.solve(&self.pool, &weighted);
        self.pool.give(weighted);
        images
    }

    /// The estimate that follows from an eigenvalue θ of that transformation, and the residual of its unit vector.
    /// Under shift-and-invert it holds for the vector that has been transformed once more.
    pub fn estimate(&self, theta: Complex64, residual: f64) -> Estimate {
        match &self.inverse {
            Some(inverse) => Estimate {
                value: widen(inverse.shift) + Complex64::ONE.over(theta),
                residual: residual / theta.norm() / theta.norm(),
            },
            None => Estimate {
                value: theta,
                residual,
            },
        }
    }

    /// Applies A to each of `x`.
    pub fn apply_a(&self, x: &[Vector<T>]) -> Result<Vec<Vector<T>>> {
        self.a.images(&self.pool, x)
    }

    /// Applies B to each of `x`.
    pub fn apply_b(&self, x: &[Vector<T>]) -> Result<Vec<Vector<T>>> {
        match &self.b {
            Some(b) => b.images(&self.pool, x),
            None => Ok(x.iter().map(|x| self.pool.copy(x)).collect()),
        }
    }

    /// Applies a [preconditioned](crate::Search::is_preconditioned) method's M⁻¹ to each of `x`.
    pub fn precondition(&self, x: Vec<Vector<T>>) -> Result<Vec<Vector<T>>> {
        let Some(preconditioner) = &self.preconditioner else {
            return Ok(x);
        };
        let images = preconditioner.images(&self.pool, &x);
        self.pool.give(x);
        images
    }

    pub(crate) fn orthonormal(&self) -> Orthonormal<'_, 'a, T> {
        Orthonormal {
            pool: &self.pool,
            metric: self.b.as_ref().filter(|_| self.is_hermitian),
            locked: &self.locked,
        }
    }

    /// The residual that the user's tolerances allow.
    pub(crate) fn asked(&self, value: Complex64) -> f64 {
        (self.rtol * value.norm()).max(self.atol)
    }

    /// The least that one rounding can do to the residual of this eigenvalue.
    pub(crate) fn rounding(&self, value: Complex64) -> f64 {
        self.epsilon * self.least_terms.get().max(value.norm())
    }

    /// The coupling that an eigenvalue of a projected matrix can bear, where that stands for this `estimate` with a
    /// residual of 1.
    pub(crate) fn negligible(&self, Estimate { value, residual }: Estimate) -> f64 {
        0.25 * self.asked(value).max(64.0 * self.rounding(value)) / residual
    }

    /// Takes note of a null vector with this `floor`.
    pub(crate) fn blur_zero(&self, floor: f64) {
        let terms = (floor / (FLOOR * self.epsilon)).min(self.sizes.typical);
        self.least_terms.set(self.least_terms.get().max(terms));
    }

    /// The residual that rounding can leave of the vector with these `parts`, for which ‖Bx‖ = `weight`.
    ///
    /// Random factors on the elements stop the terms of Ax from cancelling, and so show their size.
    pub(crate) fn floor(&self, value: Complex64, parts: &[Vector<T>], weight: f64) -> Result<f64> {
        let (space, mut shaken) = (
            self.space(),
            Vec::from_iter(parts.iter().map(|_| self.pool.random())),
        );
        (shaken.iter_mut().zip(parts))
            .for_each(|(factors, x)| space.update([factors], [x], |[y], [x]| *y *= x));
        let images = [self.apply_a(&shaken)?, self.apply_b(&shaken)?];
        let [of_a, of_b] = images.each_ref().map(|parts| self.norm(parts));
        self.pool.give(images.into_iter().flatten().chain(shaken));
        Ok(FLOOR
            * self.epsilon
            * ((of_a + value.norm() * of_b) / weight).max(self.least_terms.get()))
    }

    pub(crate) fn norm(&self, parts: &[Vector<T>]) -> f64 {
        parts
            .iter()
            .map(|part| self.space().norm(part))
            .fold(0.0, f64::hypot)
    }

    /// Takes from each of the `residuals` the part that the first `locked` vectors account for.
    pub(crate) fn deflate(&self, residuals: &mut [Vector<T>], locked: usize) -> Result<()> {
        if locked > 0 {
            let along = self
                .space()
                .gram(&views(&self.locked[..locked]), &views(residuals));
            let parts = self.pool.combine(&self.locked, &along);
            let weighted = self.apply_b(&parts)?;
            (weighted.iter().zip(residuals))
                .for_each(|(part, residual)| self.space().axpy(-T::ONE, part, residual));
            self.pool.give(parts.into_iter().chain(weighted));
        }
        Ok(())
    }

    /// The number of dimensions that are left to search.
    pub(crate) fn room(&self) -> usize {
        self.order - self.locked.len()
    }

    /// Whether the transformation takes a block of vectors in about the time of two.
    pub(crate) fn favours_blocks(&self) -> bool {
        self.inverse
            .as_ref()
            .map_or(self.is_heavy, |inverse| inverse.is_factored)
    }
}
