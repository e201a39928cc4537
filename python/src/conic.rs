//! The solver of a program.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use krylos::conic::io::Source;
use krylos::conic::{self, ConicConfig, Update};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::answer::{self, Input, Outcome, Output, Solved};
use crate::callable::Callable;
use crate::convert::{exception, exclusive, to_json};
use crate::entries::{Entries, Target};
use crate::interrupt::Interrupt;
use crate::operator::Operator;
use crate::problem::Problem;
use crate::{findings, inline};

/// A set-up or an update is short with up to so many entries and rows.
const SHORT_SIZE: usize = 100_000;
/// A solve is taken to be short with up to so many variables and rows, and then if the last one took less than the second.
const SHORT_ORDER: usize = 1000;
const SHORT_SECONDS: f64 = 0.005;

/// Vectors, the solution's smoothness as JSON, and the residual.
type Derived<'py, const N: usize> = ([Output<'py>; N], String, f64);

/// A solver set up on its own copy of a program.
#[pyclass(frozen, module = "krylos._native")]
pub(crate) struct ConicSolver {
    inner: Mutex<conic::Solver<'static>>,
    source: Option<Arc<Source>>,
    interrupt: [Interrupt; 1],
    is_small: bool,
    is_quick: AtomicBool,
}

fn slices<'s, const N: usize>(vectors: &'s [Option<Input>; N]) -> PyResult<[Option<&'s [f64]>; N]> {
    let mut slices = [None; N];
    for (slice, vector) in slices.iter_mut().zip(vectors) {
        *slice = vector.as_ref().map(Input::as_slice).transpose()?;
    }
    Ok(slices)
}

/// The bounds of all rows, with what is given for the `first` of them and for the `last`.
fn spliced<'s>(
    old: &[f64],
    first: Option<&'s [f64]>,
    last: Option<&[f64]>,
) -> Option<Cow<'s, [f64]>> {
    if last.is_none() && first.is_none_or(|first| first.len() == old.len()) {
        return first.map(Cow::Borrowed);
    }
    let [first, last] = [first, last].map(Option::unwrap_or_default);
    let kept = old
        .get(first.len()..old.len().saturating_sub(last.len()))
        .unwrap_or_default();
    Some([first, kept, last].concat().into())
}

fn with_vectors<'u>([q, lower, upper]: [Option<&'u [f64]>; 3]) -> Update<'u> {
    let mut update = q.map_or_else(Update::default, |q| Update::default().q(q));
    update = lower.map_or(update, |lower| update.lower(lower));
    upper.map_or(update, |upper| update.upper(upper))
}

#[pymethods]
impl ConicSolver {
    #[new]
    fn new(py: Python, problem: &Problem, config: Option<&str>) -> PyResult<Self> {
        let config = config
            .map_or_else(|| Ok(ConicConfig::default()), ConicConfig::from_json)
            .map_err(exception)?;
        let (interrupt, inner) = ([Interrupt::default()], &problem.inner);
        let order = inner.variables() + inner.rows();
        let is_small = (inner.program().stored())
            .is_some_and(|(p, a)| p.values.len() + a.values.len() + order <= SHORT_SIZE);
        let setup = || {
            inner
                .program()
                .require_room(1, 6, "a copy of the program")?;
            let solver = config.setup_with(inner.clone(), &interrupt[0].cancellation())?;
            Ok(if answer::is_put_off(inner) {
                solver.without_rows()
            } else {
                solver
            })
        };
        let is_quick = is_small && order <= SHORT_ORDER;
        Ok(Self {
            inner: Mutex::new(inline::run(py, &interrupt, is_quick, setup)?),
            source: problem.source.clone(),
            interrupt,
            is_small,
            is_quick: is_quick.into(),
        })
    }

    /// Replaces what is given of q, of the lower and the upper bounds of the rows and of x, and of P and A.
    fn update(
        &self,
        py: Python,
        vectors: [Option<Input>; 5],
        p: Option<(Entries, bool)>,
        a: Option<(Entries, usize)>,
    ) -> PyResult<()> {
        let solver = &mut *exclusive(&self.inner)?;
        let [q, lower, upper, least, most] = slices(&vectors)?;
        let p = p
            .as_ref()
            .map(|(p, is_upper)| p.borrow().map(|p| (p, Target::P(*is_upper))));
        let a = a
            .as_ref()
            .map(|(a, bounds)| a.borrow().map(|a| (a, Target::A(*bounds))));
        let matrices = [p.transpose()?, a.transpose()?];
        inline::run(py, &self.interrupt, self.is_small, || {
            let problem = solver.problem();
            let [lower, upper] = [
                spliced(problem.lower(), lower, least),
                spliced(problem.upper(), upper, most),
            ];
            let [p, a] = matrices.map(|given| {
                given
                    .map(|(entries, target)| entries.values(problem, target))
                    .transpose()
            });
            let (p, a, mut update) = (
                p?,
                a?,
                with_vectors([q, lower.as_deref(), upper.as_deref()]),
            );
            update = p.as_ref().map_or(update, |p| update.p_values(p));
            solver.update(a.as_ref().map_or(update, |a| update.a_values(a)))
        })
    }

    fn warm_start(&self, x: Input, y: Input) -> PyResult<()> {
        let mut solver = exclusive(&self.inner)?;
        (solver.warm_start(x.as_slice()?, y.as_slice()?)).map_err(exception)
    }

    fn warm_start_basis(&self, numbers: [PyReadonlyArray1<u8>; 2]) -> PyResult<()> {
        let basis = findings::basis(numbers)?;
        exclusive(&self.inner)?
            .warm_start_basis(&basis)
            .map_err(exception)
    }

    fn warm_start_factors(
        &self,
        x: Input,
        scalar_y: Input,
        factors: Vec<PyReadonlyArray2<f64>>,
    ) -> PyResult<()> {
        let factors = factors
            .iter()
            .map(|factor| factor.as_array().to_shared())
            .collect();
        let mut solver = exclusive(&self.inner)?;
        (solver.warm_start_factors(x.as_slice()?, scalar_y.as_slice()?, factors)).map_err(exception)
    }

    fn solve<'py>(&self, py: Python<'py>, monitor: Option<Py<PyAny>>) -> PyResult<Solved<'py>> {
        let (solver, monitor) = (&mut *exclusive(&self.inner)?, monitor.map(Callable::new));
        let is_short = self.is_quick.load(Relaxed) && monitor.is_none();
        let outcome = inline::run(py, &self.interrupt, is_short, || {
            let solution = match &monitor {
                Some(monitor) => solver.solve_monitored(|progress| monitor.monitor(progress))?,
                None => solver.solve()?,
            };
            (self.is_quick).store(
                self.is_small && solution.solve_seconds < SHORT_SECONDS,
                Relaxed,
            );
            Outcome::of(solution.clone(), solver.problem(), &self.source)
        })?;
        outcome.into_python(py)
    }

    /// The solution's x and y, and the gradients with respect to q and to the lower and the upper bounds.
    fn vjp<'py>(&self, dx: Input<'py>, dy: Option<Input>) -> PyResult<Derived<'py, 5>> {
        let (py, solver, dy) = (dx.py(), &mut *exclusive(&self.inner)?, [dy]);
        let (dx, [dy]) = (dx.as_slice()?, slices(&dy)?);
        let ([x, y], gradient) =
            inline::run(py, &self.interrupt, self.is_quick.load(Relaxed), || {
                let [x, y] = solver.point()?;
                solver
                    .vjp_of_vectors([&x, &y], dx, dy)
                    .map(|gradient| ([x, y], gradient))
            })?;
        let vectors = [x, y, gradient.q, gradient.lower, gradient.upper]
            .map(|own| PyArray1::from_vec(py, own));
        Ok((
            vectors,
            to_json(&gradient.smoothness).map_err(exception)?,
            gradient.residual,
        ))
    }

    /// The rates of x and y, for those of q, the lower and the upper bounds, P and A.
    fn jvp<'py>(
        &self,
        py: Python<'py>,
        vectors: [Option<Input>; 3],
        p: Option<&Operator>,
        a: Option<&Operator>,
    ) -> PyResult<Derived<'py, 2>> {
        let (solver, vectors) = (&mut *exclusive(&self.inner)?, slices(&vectors)?);
        let [p, a] = [p, a].map(|matrix| matrix.map(Operator::get::<f64>).transpose());
        let (p, a) = (p?, a?);
        let tangent = inline::run(py, &self.interrupt, self.is_quick.load(Relaxed), || {
            let direction = p
                .as_ref()
                .map_or(with_vectors(vectors), |p| with_vectors(vectors).p(p));
            solver.jvp(a.as_ref().map_or(direction, |a| direction.a(a)))
        })?;
        let vectors = [tangent.x, tangent.y].map(|own| PyArray1::from_vec(py, own));
        Ok((
            vectors,
            to_json(&tangent.smoothness).map_err(exception)?,
            tangent.residual,
        ))
    }
}
