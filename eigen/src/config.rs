//! An eigensolver's recipe as data.

use std::ops::ControlFlow;

use krylos_core::small::widen;
use krylos_core::{
    Complex64, Error, Named, Number, Preconditioner, Result, Scalar, Stopping, Unpreconditioned,
};

use crate::driver::{self, Found, Pair};
use crate::which::Target;
use crate::{EigenScalar, Eigenpair, Eigenpairs, Eigensolver, Problem, Progress, Which};

pub(crate) type Monitor<'m> = dyn FnMut(&Progress) -> ControlFlow<()> + 'm;

krylos_core::recipe! {
    /// Which eigenpairs to find, by what, and when to stop. The keys are the fields, and all may be left out.
    #[derive(Clone, Debug)]
    pub struct EigenConfig {
        /// The number of eigenpairs; 6 by default.
        pub count: usize = 6,
        /// The end of the spectrum. Without it and without `near`, the smallest are found.
        pub which: Option<Which> = None,
        /// Find the eigenvalues nearest to this number.
        pub near: Option<Number> = None,
        /// The method; `auto` if it is left out.
        pub method: Option<Named<dyn Eigensolver>> = None,
        /// The preconditioner or factorisation of A − σB, where σ is `near`, or else a point outside the spectrum.
        pub preconditioner: Named<dyn Preconditioner> = Unpreconditioned::default().into(),
        /// A pair has converged once ‖Ax − λBx‖ / ‖Bx‖ is at most `rtol`·|λ|, or `atol`, or what rounding leaves; 1e-8 by default.
        pub rtol: f64 = 1e-8,
        /// The absolute tolerance; 0 by default.
        pub atol: f64 = 0.0,
        /// The limit on the method's steps; 10,000 by default.
        pub max_iterations: usize = 10_000,
        /// The limit on the time, set-up included, in seconds.
        pub time_limit: Option<f64> = None,
        /// Whether to make sure that no wanted eigenvalue is missing; true by default.
        pub check_count: bool = true,
    }
}

krylos_core::setters!(EigenConfig { which: Which, preconditioner: impl Into<Named<dyn Preconditioner>>, rtol: f64 });

impl EigenConfig {
    krylos_core::document_methods!();

    /// `count` eigenpairs, with the other keys at their defaults.
    pub fn new(count: usize) -> Self {
        Self {
            count,
            ..Self::default()
        }
    }

    /// Sets [`near`](field@Self::near) to a real or a complex number.
    #[must_use]
    pub fn near(mut self, point: impl Into<Complex64>) -> Self {
        let Complex64 { re, im } = point.into();
        self.near = Some(if im == 0.0 {
            Number::Real(re)
        } else {
            Number::Complex([re, im])
        });
        self
    }

    /// Sets [`method`](field@Self::method).
    #[must_use]
    pub fn method(mut self, method: impl Eigensolver + 'static) -> Self {
        self.method = Some(Named::new(Box::new(method)));
        self
    }

    /// Refuses keys that are out of range, or that contradict each other.
    pub fn validate(&self) -> Result<()> {
        let mut stopping = Stopping::default();
        (stopping.rtol, stopping.atol, stopping.time_limit) =
            (self.rtol, self.atol, self.time_limit);
        stopping.validate()?;
        match self.near {
            _ if self.count == 0 => Err(Error::config("count must be at least 1")),
            Some(_) if self.which.is_some() => Err(Error::config(
                "`which` and `near` both say which eigenvalues are wanted; give one of them",
            )),
            Some(Number::Real(re) | Number::Complex([re, _]) | Number::Complex([_, re]))
                if !re.is_finite() =>
            {
                Err(Error::config(format_args!("near must be finite, not {re}")))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn target<T: Scalar>(&self) -> Result<Target> {
        Ok(match (self.near, self.which.unwrap_or_default()) {
            (Some(point), _) => {
                Target::Near(widen(point.get::<T>().map_err(|error| error.at("near"))?))
            }
            (None, Which::SmallestMagnitude) => Target::Near(Complex64::ZERO),
            (None, end) => Target::End(end),
        })
    }

    /// The real eigenvalues and the orthonormal eigenvectors of a [Hermitian](Problem::is_hermitian) problem.
    pub fn solve_hermitian<T: EigenScalar>(
        &self,
        problem: &Problem<T>,
    ) -> Result<Eigenpairs<f64, T>> {
        self.solve_hermitian_monitored(problem, &mut |_| ControlFlow::Continue(()))
    }

    /// The same, with a `monitor` that is called after each step and can end the search.
    pub fn solve_hermitian_monitored<T: EigenScalar>(
        &self,
        problem: &Problem<T>,
        monitor: &mut Monitor,
    ) -> Result<Eigenpairs<f64, T>> {
        if let Some(cause) = problem.asymmetry {
            return Err(Error::unsupported(format_args!(
                "{cause}, so the eigenvalues may be complex; solve this as a general problem"
            )));
        }
        let found = driver::run(self, problem, monitor)?;
        Ok(collect(found, |pair| {
            (pair.value.re, pair.parts[0].to_vec())
        }))
    }

    /// The eigenpairs of any problem, as complex numbers.
    pub fn solve<T: EigenScalar>(
        &self,
        problem: &Problem<T>,
    ) -> Result<Eigenpairs<Complex64, Complex64>> {
        self.solve_monitored(problem, &mut |_| ControlFlow::Continue(()))
    }

    /// The same, with a `monitor` that is called after each step and can end the search.
    pub fn solve_monitored<T: EigenScalar>(
        &self,
        problem: &Problem<T>,
        monitor: &mut Monitor,
    ) -> Result<Eigenpairs<Complex64, Complex64>> {
        let found = driver::run(self, problem, monitor)?;
        Ok(collect(found, |pair| (pair.value, pair.complex_vector())))
    }
}

fn collect<T, V, U>(
    Found { pairs, report, .. }: Found<T>,
    form: impl Fn(&Pair<T>) -> (V, Vec<U>),
) -> Eigenpairs<V, U> {
    let mut lists = [Vec::new(), Vec::new()];
    for pair in pairs {
        let (value, vector) = form(&pair);
        lists[usize::from(!pair.has_converged())].push(Eigenpair {
            value,
            vector,
            residual: pair.residual,
        });
    }
    let [pairs, unconverged] = lists;
    Eigenpairs {
        pairs,
        unconverged,
        report,
    }
}
