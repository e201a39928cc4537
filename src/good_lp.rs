//! Krylos as a solver of the modelling crate `good_lp`.
//!
//! ```
//! use good_lp::{Solution, SolverModel, constraint, variables};
//!
//! variables! { problem: 0 <= chairs <= 3; 0 <= tables <= 3; }
//! let solution = problem
//!     .maximise(3 * chairs + 2 * tables)
//!     .using(krylos::good_lp::krylos)
//!     .with(constraint!(chairs + tables <= 4))
//!     .solve()?;
//! assert_eq!([solution.value(chairs), solution.value(tables)], [3.0, 1.0]);
//! # Ok::<(), good_lp::ResolutionError>(())
//! ```

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

use good_lp::constraint::ConstraintReference;
use good_lp::solvers::lp_solvers::{self as external, LpSolver, SolverTrait};
use good_lp::solvers::{SolutionStatus, WithTimeLimit};
use good_lp::variable::UnsolvedProblem;
use good_lp::{
    Constraint, Expression, IntoAffineExpression, ProblemVariables, ResolutionError, SolverModel,
    Variable,
};
use krylos_core::{Error, Result};
use krylos_program::matrix::{Csr, Matrix};
use lp_solvers::lp_format::{AsVariable, LpObjective, LpProblem, WriteToLpFileFormat};

use crate::conic::{self, ConicConfig, Problem, Status};

/// The solver, for `using`. Its answer is a vertex, and it refuses integer variables.
pub fn krylos(problem: UnsolvedProblem) -> Model {
    let reader = Reader::default();
    Model {
        external: problem.using(LpSolver(reader.clone())),
        reader,
        constraints: Vec::new(),
        config: ConicConfig::default().vertex(true),
    }
}

/// A model that constraints are added to.
pub struct Model {
    external: external::Model<Reader>,
    reader: Reader,
    constraints: Vec<Constraint>,
    config: ConicConfig,
}

impl Model {
    /// Replaces the settings, which by default ask for a vertex.
    #[must_use]
    pub fn with_config(self, config: ConicConfig) -> Self {
        Self { config, ..self }
    }
}

/// An optimal answer.
pub struct Solution {
    places: HashMap<Variable, usize>,
    inner: conic::Solution,
}

impl Solution {
    /// The whole report. Its objective is minimised, and each of its inequalities is written with ≤.
    pub fn inner(&self) -> &conic::Solution {
        &self.inner
    }
}

impl good_lp::Solution for Solution {
    fn status(&self) -> SolutionStatus {
        SolutionStatus::Optimal
    }

    fn value(&self, variable: Variable) -> f64 {
        self.places
            .get(&variable)
            .map_or(f64::NAN, |&j| self.inner.x[j])
    }
}

impl SolverModel for Model {
    type Solution = Solution;
    type Error = ResolutionError;

    fn solve(self) -> Result<Solution, ResolutionError> {
        self.external.solve()?;
        let columns = self.reader.0.take();
        // Variables are equal if they were made in the same order.
        let variables =
            ProblemVariables::new().add_vector(good_lp::variable(), columns.costs.len());
        let places = HashMap::from_iter(variables.into_iter().zip(0..));
        let solved = columns
            .problem(&self.constraints, &places)
            .and_then(|problem| self.config.solve(problem));
        let inner = solved.map_err(|error| error.to_string())?;
        match inner.status {
            Status::Optimal => Ok(Solution { places, inner }),
            Status::PrimalInfeasible => Err(ResolutionError::Infeasible),
            Status::DualInfeasible if inner.unbounded == Some(true) => {
                Err(ResolutionError::Unbounded)
            }
            status => Err(format!("the solve ended as {status}").into()),
        }
    }

    fn add_constraint(&mut self, constraint: Constraint) -> ConstraintReference {
        self.constraints.push(constraint);
        self.external.add_constraint(Expression::default().leq(0))
    }

    fn name() -> &'static str {
        "Krylos"
    }
}

impl WithTimeLimit for Model {
    fn with_time_limit<T: Into<f64>>(self, seconds: T) -> Self {
        let config = self.config.time_limit(seconds.into());
        Self { config, ..self }
    }
}

/// What a model says of its variables.
#[derive(Default)]
struct Columns {
    names: Vec<String>,
    costs: Vec<f64>,
    bounds: [Vec<f64>; 2],
}

impl Columns {
    fn problem(
        &self,
        constraints: &[Constraint],
        places: &HashMap<Variable, usize>,
    ) -> Result<Problem<'static>> {
        let (mut entries, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
        for (row, constraint) in (0..).zip(constraints) {
            let (expression, locate) = (constraint.expression(), |cause: &str| {
                Error::input(cause).at(format_args!("constraint {}", row + 1))
            });
            for (variable, value) in expression.linear_coefficients() {
                let column = places
                    .get(&variable)
                    .ok_or_else(|| locate("a variable belongs to another problem"))?;
                if !value.is_finite() {
                    return Err(locate("a coefficient is not finite"));
                }
                entries.push((row, *column as u32, value));
            }
            upper.push(-expression.constant());
            lower.push(if constraint.is_equality() {
                -expression.constant()
            } else {
                f64::NEG_INFINITY
            });
        }
        let a = Csr::from_triplets(constraints.len(), self.costs.len(), &entries);
        (Problem::builder(self.costs.len())
            .column_names(&self.names)?
            .linear(&self.costs)?)
        .with_rows(Matrix::Stored(a), &lower, &upper)?
        .bounds(&self.bounds[0], &self.bounds[1])?
        .build()
    }
}

/// `good_lp` shows the variables and the objective only to the solvers that it takes for external programs. This poses as one,
/// and reads them. Such a solver's values would be rounded to single precision, so it gives none.
#[derive(Clone, Default)]
struct Reader(Rc<RefCell<Columns>>);

impl SolverTrait for Reader {
    fn run<'a, P: LpProblem<'a>>(&self, problem: &'a P) -> Result<external::Solution, String> {
        let Columns {
            names,
            costs,
            bounds,
        } = &mut *self.0.borrow_mut();
        for variable in problem.variables() {
            if variable.is_integer() {
                // Of its name, only the letters arrive here.
                let (name, number) = (variable.name(), names.len() + 1);
                return Err(format!(
                    "variable {number}, `{name}`, is integer, but only continuous programs are solved"
                ));
            }
            names.push(variable.name().to_owned());
            bounds[0].push(variable.lower_bound());
            bounds[1].push(variable.upper_bound());
        }
        // It is written as `+3 chairs -2 tables`, with every digit.
        let text = fmt::from_fn(|f| problem.objective().to_lp_file_format(f)).to_string();
        let words = Vec::from_iter(text.split_whitespace());
        let terms = HashMap::<_, _>::from_iter(
            words.as_chunks().0.iter().map(|&[cost, name]| (name, cost)),
        );
        let sign = if problem.sense() == LpObjective::Maximize {
            -1.0
        } else {
            1.0
        };
        for name in &*names {
            let cost = terms
                .get(name.as_str())
                .map_or(Ok(0.0), |cost| cost.parse::<f64>());
            costs.push(sign * cost.map_err(|cause| format!("the cost of `{name}`: {cause}"))?);
        }
        Ok(external::Solution::new(
            external::Status::Optimal,
            HashMap::new(),
        ))
    }
}
