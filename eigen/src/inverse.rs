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
use crate::problem::stored;

/// A shift that makes A − σB singular is moved by these shares of a typical row, in turn.
const NUDGES: [f64; 4] = [0.0, 1e-11, 1e-8, 1e-5];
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
    pub(crate) typical_size: f64,
}

impl<'a, T: NamedScalar> Recipe<'_, 'a, T> {
    /// What `setup` makes at σ, or else a little to the left of it.
    pub(crate) fn nudged<V>(&self, shift: T, setup: &dyn Fn(T) -> Result<V>) -> Result<V> {
        let size = Some(self.typical_size.max(shift.modulus()))
            .filter(|size| size.is_normal())
            .unwrap_or(1.0);
        let mut outcome = setup(shift);
        for nudge in &NUDGES[1..] {
            if outcome
                .as_ref()
                .is_err_and(|error| error.kind() == ErrorKind::Numerical)
            {
                outcome = setup(shift - T::from_real(nudge * size)).or(outcome);
            }
        }
        outcome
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
        let wanted = if sign < 0.0 { 0 } else { self.problem.order };
        let mut earlier = None;
        let mut attempt = |shift: f64| match self.at(T::from_real(shift), earlier.as_ref()) {
            Ok(inverse) => {
                let below = inverse.below().ok_or_else(without_inertia)?;
                earlier = Some(inverse.solver.operator.clone());
                Ok((below == wanted).then_some(inverse))
            }
            Err(error) if error.kind() == ErrorKind::Numerical => Ok(None),
            Err(error) => Err(error),
        };
        // Most matrices are definite or semidefinite.
        for nudge in NUDGES.iter().take(if sign < 0.0 { 2 } else { 0 }) {
            if let Some(inverse) = attempt(-nudge * self.typical_size)? {
                return Ok(inverse);
            }
        }

        let mass_inverse = self.mass_inverse()?;
        let Spectrum { min, max, .. } =
            Spectrum::estimate(&self.problem.a, mass_inverse.as_ref(), 1e-6, ESTIMATE_STEPS)?;
        let inside = if sign < 0.0 { min.min(0.0) } else { max };
        let size = Some(min.abs().max(max.abs()))
            .filter(|size| size.is_normal())
            .unwrap_or(1.0);
        // Bisection on the logarithm of the distance.
        let (mut near, mut far, mut found) = (1e-9 * size, SLACK * size, None);
        while far > SLACK * near {
            let middle = near.sqrt() * far.sqrt();
            match attempt(inside + sign * middle)? {
                Some(inverse) => (far, found) = (middle, Some(inverse)),
                None => near = middle,
            }
        }
        found.ok_or_else(|| Error::numerical("no shift makes A − σB definite, so B may be singular; give `near` a point at which to look"))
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
            true => shifted.precondition(&PivotedLdl::default()),
            false => shifted.precondition(&Lu::default()),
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
