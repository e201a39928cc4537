//! Shift-and-invert: solving with A − σB, placing σ, and counting the eigenvalues below a point.

use std::sync::{Mutex, PoisonError};

use krylos_core::small::widen;
use krylos_core::{
    Error, ErrorKind, FnOperator, Inertia, LinearOperator, Method, Named, NamedScalar, Norm,
    Operator, Preconditioner, Result, Scalar, SolverConfig, Spectrum, Status, Vector,
};
use krylos_precond::{Lu, PivotedLdl, negative_eigenvalues};

use crate::Problem;
use crate::blocks::{Counted, Pool};
use crate::problem::{Sizes, is_hermitian, stored};

/// A shift that makes A − σB singular is moved by these shares of a row, in turn.
const NUDGES: [f64; 3] = [1e-11, 1e-8, 1e-5];
/// No finite eigenvalue is taken to lie beyond this multiple of the largest row.
const FAR: f64 = 1e10;
/// A preconditioner whose residual is below this is used as the inverse.
const EXACT: f64 = 1e-11;
/// An inner solve that ends above this residual has failed.
const USABLE: f64 = 1e-5;
/// The Lanczos steps that estimate an end of the spectrum.
const ESTIMATE_STEPS: usize = 200;
/// A shift is placed within this factor of the least distance that puts it outside the spectrum.
const SLACK: f64 = 8.0;

/// (A − σB)⁻¹.
pub(crate) struct Inverse<'a, T> {
    pub(crate) shift: T,
    shifted: Counted<'a, T>,
    pub(crate) solver: Counted<'a, T>,
    pub(crate) is_factored: bool,
    /// Whether each solve is improved by a step of iterative refinement.
    pub(crate) is_refined: bool,
}

/// How A − σB is inverted.
#[derive(Clone, Copy)]
pub(crate) struct Recipe<'r, 'a, T> {
    pub(crate) problem: &'r Problem<'a, T>,
    pub(crate) preconditioner: Option<&'r Named<dyn Preconditioner>>,
    pub(crate) rtol: f64,
    pub(crate) sizes: Sizes,
}

impl<'a, T: NamedScalar> Recipe<'_, 'a, T> {
    /// What `setup` makes at σ, or else a little to the left of it.
    pub(crate) fn nudged<V>(&self, shift: T, setup: &dyn Fn(T) -> Result<V>) -> Result<V> {
        let mut outcome = setup(shift);
        for nudge in self.nudges(shift.modulus()) {
            if outcome
                .as_ref()
                .is_err_and(|error| error.kind() == ErrorKind::Numerical)
            {
                outcome = setup(shift - T::from_real(nudge)).or(outcome);
            }
        }
        outcome
    }

    /// How far to move a shift of this `size`, with the least first.
    fn nudges(&self, size: f64) -> Vec<f64> {
        let [small, typical] = [self.sizes.small, self.sizes.typical].map(|row| {
            Some(row.max(size))
                .filter(|size| size.is_normal())
                .unwrap_or(1.0)
        });
        let first = Some(NUDGES[0] * small).filter(|_| small < typical);
        first
            .into_iter()
            .chain(NUDGES.map(|share| share * typical))
            .collect()
    }

    /// The inverse at a `shift`, which is moved if it is an eigenvalue.
    pub(crate) fn near(&self, shift: T) -> Result<Inverse<'a, T>> {
        match &self.problem.inverse {
            Some(given) => Ok(Inverse::new(
                shift,
                self.problem.a.clone(),
                given.clone(),
                false,
            )),
            None => self.nudged(shift, &|shift| self.at(shift, None)),
        }
    }

    /// The inverse at a shift just outside the spectrum: below it if `sign` is −1, and above it if that is 1.
    pub(crate) fn beyond(&self, sign: f64) -> Result<Inverse<'a, T>> {
        if !self
            .preconditioner
            .is_some_and(|recipe| recipe.gives_inertia())
        {
            return Err(without_inertia());
        }
        let mut earlier = None;
        let mut factored = |shift: f64| match self.at(T::from_real(shift), earlier.as_ref()) {
            Ok(inverse) => {
                earlier = Some(inverse.solver.operator.clone());
                Ok(Some((
                    inverse.below().ok_or_else(without_inertia)?,
                    inverse,
                )))
            }
            Err(error) if error.kind() == ErrorKind::Numerical => Ok(None),
            Err(error) => Err(error),
        };
        let mut wanted = if sign < 0.0 { 0 } else { self.problem.order };
        let (is_singular, farthest) = (self.sizes.massless > 0, FAR * self.sizes.largest);
        // Massless rows and multipliers give pivots whose signs no shift changes.
        let has_fixed_pivots =
            |a: &Operator<T>| a.diagonal().iter().flatten().any(|entry| entry.re() <= 0.0);
        if is_singular && (sign > 0.0 || has_fixed_pivots(&self.problem.a)) {
            wanted = factored(sign * farthest)?.map_or(wanted, |far| far.0);
        }
        let mut attempt = |shift: f64| {
            factored(shift).map(|made| made.filter(|made| made.0 == wanted).map(|made| made.1))
        };
        // Most matrices are definite or semidefinite.
        let mut nudges = self.nudges(0.0);
        nudges.truncate(nudges.len() + 1 - NUDGES.len());
        for nudge in [0.0].iter().chain(&nudges).filter(|_| sign < 0.0) {
            if let Some(inverse) = attempt(0.0 - nudge)? {
                return Ok(inverse);
            }
        }

        let (inside, mut near, mut far) = if is_singular {
            (0.0, nudges[0], farthest)
        } else {
            let mass_inverse = self.mass_inverse()?;
            let Spectrum { min, max, .. } =
                Spectrum::estimate(&self.problem.a, mass_inverse.as_ref(), 1e-6, ESTIMATE_STEPS)?;
            let size = Some(min.abs().max(max.abs()))
                .filter(|size| size.is_normal())
                .unwrap_or(1.0);
            let inside = if sign < 0.0 { min.min(0.0) } else { max };
            (
                inside,
                1e-9 * size.min(self.sizes.small.max(1e-30 * size)),
                SLACK * size,
            )
        };
        // Bisection on the logarithm of the distance.
        let mut found = None;
        while far > SLACK * near {
            let middle = near.sqrt() * far.sqrt();
            match attempt(inside + sign * middle)? {
                Some(inverse) => (far, found) = (middle, Some(inverse)),
                None => near = middle,
            }
        }
        found.ok_or_else(|| Error::numerical("no shift makes A − σB definite, so B may be singular; give `near` a point at which to look"))
    }

    /// The inverse at `shift`, if no eigenvalue lies between that and the `old` one's.
    pub(crate) fn moved(&self, old: &Inverse<'a, T>, shift: f64) -> Result<Option<Inverse<'a, T>>> {
        match self.at(T::from_real(shift), Some(&old.solver.operator)) {
            Ok(inverse) => Ok(Some(inverse).filter(|inverse| inverse.below() == old.below())),
            Err(error) if matches!(error.kind(), ErrorKind::Numerical | ErrorKind::Limit) => {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// The sign that all eigenvalues share, for a search for those of the greatest magnitude.
    pub(crate) fn common_sign(&self) -> Result<f64> {
        let entries = self.problem.a.diagonal().unwrap_or_default();
        let sign = entries.iter().map(|entry| entry.re()).sum::<f64>().signum();
        let inverse = self.at(T::from_real(-sign * NUDGES[1] * self.sizes.typical), None)?;
        match inverse.below() {
            Some(below) if below == if sign > 0.0 { 0 } else { self.problem.order } => Ok(sign),
            _ => Err(Error::unsupported(
                "the eigenvalues have both signs, so no one shift finds those of the greatest magnitude; leave the preconditioner out",
            )),
        }
    }

    /// B⁻¹, unless B is the identity.
    pub(crate) fn mass_inverse(&self) -> Result<Option<Operator<'a, T>>> {
        match (&self.problem.b, &self.problem.mass_inverse) {
            (Some(b), None) => {
                let remedy = "if B is singular, give `near` a point at which to look";
                self.iterative(b, None, "B", remedy).map(Some)
            }
            (b, given) => Ok(b.as_ref().and(given.clone())),
        }
    }

    fn at(&self, shift: T, earlier: Option<&Operator<'a, T>>) -> Result<Inverse<'a, T>> {
        // A count at another shift can reuse the analysis only if B's entries have their places in it.
        let shifted = match stored(&self.problem.a)
            .and(self.problem.b.as_ref().filter(|b| stored(b).is_some()))
        {
            Some(b) => sum(self.problem, shift, b.clone())?,
            None => shifted(self.problem, shift)?,
        };
        let factored = || match self.problem.is_hermitian() && shift.im() == 0.0 {
            true if is_hermitian(&shifted)? => shifted.precondition(&PivotedLdl::default()),
            _ => shifted.precondition(&Lu::default()),
        };
        let refreshed = earlier
            .map(|earlier| earlier.refreshed(&shifted))
            .transpose()?
            .flatten();
        let preconditioner = match (refreshed, self.preconditioner) {
            (Some(refreshed), _) => Some(refreshed),
            (None, Some(recipe)) => Some(shifted.precondition(recipe)?),
            (None, None) if stored(&shifted).is_some() => match factored() {
                Err(error) if error.kind() == ErrorKind::Limit => None,
                outcome => Some(outcome?),
            },
            (None, None) => None,
        };
        Ok(match preconditioner {
            Some(exact) if self.preconditioner.is_none() || is_exact(&shifted, &exact)? => {
                Inverse::new(shift, shifted, exact, true)
            }
            inexact => {
                let remedy = "move `near` off an eigenvalue, or name a stronger preconditioner";
                let solver = self.iterative(&shifted, inexact, "A − σB", remedy)?;
                Inverse::new(shift, shifted, solver, false)
            }
        })
    }

    /// The inverse of a `matrix` by the linear solver `auto`.
    fn iterative(
        &self,
        matrix: &Operator<'a, T>,
        preconditioner: Option<Operator<'a, T>>,
        name: &'static str,
        remedy: &'static str,
    ) -> Result<Operator<'a, T>> {
        let config = SolverConfig::new("auto".parse::<Named<dyn Method>>()?);
        let rtol = (1e-4 * self.rtol).clamp(16.0 * self.problem.epsilon, 1e-6);
        let mut builder = config.builder().rtol(rtol).norm(Norm::Residual);
        if let Some(preconditioner) = preconditioner {
            builder = builder.preconditioner_operator(preconditioner);
        }
        let solver = Mutex::new(builder.setup(matrix.clone())?);
        let solve = move |b: &[T], x: &mut [T]| {
            x.fill(T::ZERO);
            let report = solver
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .solve(b, x)?;
            match report.status {
                // The driver watches the same token.
                Status::Stopped | Status::TimeLimit => Ok(()),
                _ if report.relative_residual <= USABLE => Ok(()),
                _ => Err(Error::numerical(format_args!(
                    "a solve with {name} ended as {report}; {remedy}"
                ))),
            }
        };
        Operator::new(
            FnOperator::fallible(matrix.nrows(), matrix.nrows(), solve).in_space(matrix.space()),
        )
    }
}

fn without_inertia() -> Error {
    Error::unsupported(
        "inverting at an end of the spectrum takes the preconditioner cholesky or pivoted-ldl, which show where that end \
         is; with any other, use the method davidson, or give `near` a point at which to look",
    )
}

/// A − σB, with the side data of A.
pub(crate) fn shifted<'a, T: Scalar>(
    problem: &Problem<'a, T>,
    shift: T,
) -> Result<Operator<'a, T>> {
    match &problem.b {
        _ if shift == T::ZERO => Ok(problem.a.clone()),
        Some(b) => sum(problem, shift, b.clone()),
        None => sum(problem, shift, Operator::identity(problem.a.nrows())),
    }
}

fn sum<'a, T: Scalar>(
    problem: &Problem<'a, T>,
    shift: T,
    b: Operator<'a, T>,
) -> Result<Operator<'a, T>> {
    let a = &problem.a;
    let sum = Operator::combination([(T::ONE, a.clone()), (-shift, b)])?;
    Ok(stored(&sum).map_or(sum, Operator::wrap).succeeding(a))
}

/// Whether `inverse` solves with `matrix` to rounding error, as a factorisation does.
fn is_exact<T: Scalar>(matrix: &Operator<T>, inverse: &Operator<T>) -> Result<bool> {
    let space = matrix.space();
    if inverse.side_data::<Inertia>().is_some()
        || space.max(inverse.properties().varying.into()) > 0.0
    {
        return Ok(inverse.side_data::<Inertia>().is_some() && space.ranks() == 1);
    }
    let [mut x, mut b, mut image] = [matrix.nrows(); 3].map(Vector::zeros);
    space.randomize(0, &mut x);
    matrix.apply(&x, &mut b)?;
    inverse.apply(&b, &mut x)?;
    matrix.apply(&x, &mut image)?;
    space.axpy(-T::ONE, &b, &mut image);
    Ok(space.norm(&image) <= EXACT * space.norm(&b))
}

impl<'a, T: Scalar> Inverse<'a, T> {
    fn new(shift: T, shifted: Operator<'a, T>, solver: Operator<'a, T>, is_factored: bool) -> Self {
        Self {
            shift,
            shifted: Counted::new(shifted),
            solver: Counted::new(solver).heavy(is_factored),
            is_factored,
            is_refined: false,
        }
    }

    pub(crate) fn solve(&self, pool: &Pool<T>, b: &[Vector<T>]) -> Result<Vec<Vector<T>>> {
        let mut x = self.solver.images(pool, b)?;
        if self.is_refined && self.is_factored {
            let mut residuals = self.shifted.images(pool, &x)?;
            (b.iter().zip(&mut residuals))
                .for_each(|(b, image)| pool.space.axpby(T::ONE, b, -T::ONE, image));
            let corrections = self.solver.images(pool, &residuals)?;
            (corrections.iter().zip(&mut x))
                .for_each(|(correction, x)| pool.space.axpy(T::ONE, correction, x));
            pool.give(residuals.into_iter().chain(corrections));
        }
        Ok(x)
    }

    /// The number of eigenvalues below the shift, if the factorisation shows it.
    pub(crate) fn below(&self) -> Option<usize> {
        self.solver
            .operator
            .side_data::<Inertia>()
            .filter(|_| self.is_factored)
            .map(|inertia| inertia.negative)
    }

    /// The number below any `point`, by Sylvester's law of inertia. It takes a factorisation unless the shift is
    /// outside the spectrum and the point is further out.
    pub(crate) fn count_below(&self, problem: &Problem<'a, T>, point: f64) -> Result<usize> {
        match (self.below(), point <= widen(self.shift).re) {
            (Some(0), true) => return Ok(0),
            (Some(all), false) if all == problem.order => return Ok(all),
            _ => {}
        }
        negative_eigenvalues(
            &shifted(problem, T::from_real(point))?,
            &self.solver.operator,
        )
    }
}
