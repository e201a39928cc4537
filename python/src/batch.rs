//! Many programs in one call: a list of them, or a family whose data depend linearly on rows of numbers.

use krylos::conic::{self, ConicConfig, Smoothness, Solver, Status, Update, in_runs};
use krylos::{Cancellation, Error, Result};
use numpy::ndarray::{Array2, ArrayView2, ArrayViewMut1};
use numpy::{PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::answer::{Input, Outcome, Solved};
use crate::convert::exception;
use crate::interrupt::Interrupt;
use crate::pool;
use crate::problem::Problem;

type Table<'py> = PyReadonlyArray2<'py, f64>;
type NewTable<'py> = Bound<'py, PyArray2<f64>>;
/// Each status that is not `optimal`, with its row.
type Statuses = Vec<(usize, String)>;
/// For each row, whether it is at a kink, and its residual.
type Doubts = Vec<(bool, f64)>;

/// Each problem's solution, or else why it has none.
#[pyfunction]
pub(crate) fn solve_batch<'py>(
    py: Python<'py>,
    problems: Vec<Bound<Problem>>,
    config: &str,
) -> PyResult<Vec<(Option<Solved<'py>>, String)>> {
    let (problems, interrupt) = (
        Vec::from_iter(problems.iter().map(Bound::get)),
        [Interrupt::default()],
    );
    let outcomes = pool::run(py, &interrupt, || {
        let (config, inner) = (
            ConicConfig::from_json(config)?,
            Vec::from_iter(problems.iter().map(|problem| &problem.inner)),
        );
        config.validate()?;
        let solutions = config.solve_batch_with(&inner, &interrupt[0].cancellation());
        Ok(Vec::from_iter((solutions.into_iter().zip(&problems)).map(
            |(solution, own)| Outcome::of(solution?, &own.inner, &own.source),
        )))
    })?;
    let convert = |outcome: Result<Outcome>| match outcome {
        Ok(outcome) => Ok((Some(outcome.into_python(py)?), String::new())),
        Err(error) => Ok((None, error.to_string())),
    };
    outcomes.into_iter().map(convert).collect()
}

/// Programs of one pattern. The data of each are its q, its lower bounds, and the values of its P and its A, in turn.
#[pyclass(frozen, module = "krylos._native")]
pub(crate) struct Family {
    template: conic::Problem<'static>,
    /// The lengths of those four.
    lengths: [usize; 4],
    /// For each table of numbers: a place among the data, the column that adds to it, and the factor on that.
    terms: Vec<Vec<(usize, usize, f64)>>,
}

/// What a thread keeps from one program to the next.
struct Run<'r> {
    family: &'r Family,
    config: &'r ConicConfig,
    cancellation: Cancellation,
    solver: Option<Solver<'static>>,
    /// The present data, and those before.
    data: [Vec<f64>; 2],
}

impl Family {
    fn run<'r>(&'r self, config: &'r ConicConfig, interrupt: &Interrupt) -> Run<'r> {
        let data = [(); 2].map(|()| vec![0.0; self.lengths.iter().sum()]);
        Run {
            family: self,
            config,
            cancellation: interrupt.cancellation(),
            solver: None,
            data,
        }
    }

    /// The tables, unless they do not fit the terms or each other.
    fn views<'t>(&self, tables: &'t [Table]) -> PyResult<Vec<ArrayView2<'t, f64>>> {
        let views = Vec::from_iter(tables.iter().map(Table::as_array));
        let fits = |(view, terms): (&ArrayView2<f64>, &Vec<(usize, usize, f64)>)| {
            view.nrows() == views[0].nrows() && terms.iter().all(|term| term.1 < view.ncols())
        };
        match !views.is_empty()
            && views.len() == self.terms.len()
            && views.iter().zip(&self.terms).all(fits)
        {
            true => Ok(views),
            false => Err(PyValueError::new_err("the values do not fit the model")),
        }
    }
}

impl Run<'_> {
    /// The solver, on the program of this row of the tables.
    fn solver(&mut self, tables: &[ArrayView2<f64>], item: usize) -> Result<&mut Solver<'static>> {
        self.data.reverse();
        let ([data, earlier], [n, m, p, _]) = (&mut self.data, self.family.lengths);
        data.fill(0.0);
        for (table, terms) in tables.iter().zip(&self.family.terms) {
            let row = table.row(item);
            terms
                .iter()
                .for_each(|&(place, column, factor)| data[place] += factor * row[column]);
        }
        let mut update = Update::default().q(&data[..n]).lower(&data[n..n + m]);
        if self.solver.is_none() || data[n + m..] != earlier[n + m..] {
            update = update
                .p_values(&data[n + m..][..p])
                .a_values(&data[n + m + p..]);
        }
        let solver = match self.solver.take() {
            Some(mut solver) => solver.update(update).map(|()| solver)?,
            None => {
                let mut problem = self.family.template.clone();
                problem.update(update)?;
                self.config.setup_with(problem, &self.cancellation)?
            }
        };
        Ok(self.solver.insert(solver))
    }
}

fn at_item(item: usize) -> impl Fn(Error) -> Error {
    move |error| error.at(format_args!("the problem at index {item}"))
}

#[pymethods]
impl Family {
    #[new]
    fn new(
        template: &Problem,
        terms: Vec<(PyReadonlyArray1<usize>, PyReadonlyArray1<usize>, Input)>,
    ) -> PyResult<Self> {
        let listed = template.inner.listed().map_err(exception)?;
        let [p, a] =
            [&listed.p, &listed.a].map(|matrix| matrix.stored().map_or(0, |own| own.values.len()));
        let lengths = [listed.variables(), listed.rows(), p, a];
        let terms = Vec::from_iter(terms.iter().map(|(places, columns, factors)| {
            let (places, columns, factors) =
                (places.as_array(), columns.as_array(), factors.as_array());
            Vec::from_iter(
                (places.iter().zip(columns).zip(factors))
                    .map(|((&place, &column), &factor)| (place, column, factor)),
            )
        }));
        match terms
            .iter()
            .flatten()
            .all(|term| term.0 < lengths.iter().sum())
        {
            true => Ok(Self {
                template: template.inner.clone(),
                lengths,
                terms,
            }),
            false => Err(PyValueError::new_err("a term has no place in the program")),
        }
    }

    /// A row of x and one of y for each row of the tables.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        tables: Vec<Table>,
        config: &str,
    ) -> PyResult<([NewTable<'py>; 2], Statuses)> {
        let (tables, interrupt) = (self.views(&tables)?, [Interrupt::default()]);
        let [mut x, mut y] = [0, 1].map(|k| Array2::zeros((tables[0].nrows(), self.lengths[k])));
        let statuses = pool::run(py, &interrupt, || {
            let config = ConicConfig::from_json(config)?;
            config.validate()?;
            let mut items = Vec::from_iter(x.outer_iter_mut().zip(y.outer_iter_mut()).enumerate());
            let statuses = in_runs(&mut items, &|items| {
                let mut run = self.run(&config, &interrupt[0]);
                let solve =
                    |(item, (x, y)): &mut (usize, (ArrayViewMut1<f64>, ArrayViewMut1<f64>))| {
                        let solution = run
                            .solver(&tables, *item)
                            .and_then(Solver::solve)
                            .map_err(at_item(*item))?;
                        (x.iter_mut()
                            .zip(&solution.x)
                            .chain(y.iter_mut().zip(&solution.y)))
                        .for_each(|(own, found)| *own = *found);
                        Ok(solution.status)
                    };
                items.iter_mut().map(solve).collect()
            });
            statuses.into_iter().collect::<Result<Vec<_>>>()
        })?;
        let others = statuses
            .iter()
            .enumerate()
            .filter(|pair| *pair.1 != Status::Optimal);
        Ok((
            [x, y].map(|own| PyArray2::from_owned_array(py, own)),
            others
                .map(|(item, status)| (item, status.to_string()))
                .collect(),
        ))
    }

    /// From the rows of x, y, and a loss's gradients with respect to those, its gradients with respect to the tables.
    fn vjp<'py>(
        &self,
        py: Python<'py>,
        tables: Vec<Table>,
        vectors: [Table; 4],
    ) -> PyResult<(Vec<NewTable<'py>>, Doubts)> {
        let (tables, vectors, interrupt) = (
            self.views(&tables)?,
            vectors.each_ref().map(Table::as_array),
            [Interrupt::default()],
        );
        if (0..4).any(|k| vectors[k].dim() != (tables[0].nrows(), self.lengths[k % 2])) {
            return Err(PyValueError::new_err("the solutions do not fit the model"));
        }
        let mut gradients = Vec::from_iter(tables.iter().map(|table| Array2::zeros(table.dim())));
        let doubts = pool::run(py, &interrupt, || {
            let (config, mut items) = (
                ConicConfig::default(),
                Vec::from_iter((0..tables[0].nrows()).map(|item| (item, Vec::new()))),
            );
            for gradient in &mut gradients {
                items
                    .iter_mut()
                    .zip(gradient.outer_iter_mut())
                    .for_each(|(item, row)| item.1.push(row));
            }
            let doubts = in_runs(&mut items, &|items| {
                let mut run = self.run(&config, &interrupt[0]);
                let differentiate = |(item, rows): &mut (usize, Vec<ArrayViewMut1<f64>>)| {
                    let [x, y, dx, dy] = vectors.each_ref().map(|own| own.row(*item).to_vec());
                    let found = (run.solver(&tables, *item))
                        .and_then(|solver| solver.vjp_at([&x, &y], &dx, Some(&dy)))
                        .map_err(at_item(*item))?;
                    let data = [found.q, found.lower, found.p, found.a].concat();
                    for (row, terms) in rows.iter_mut().zip(&self.terms) {
                        terms.iter().for_each(|&(place, column, factor)| {
                            row[column] += factor * data[place]
                        });
                    }
                    Ok((found.smoothness == Smoothness::Kink, found.residual))
                };
                items.iter_mut().map(differentiate).collect()
            });
            doubts.into_iter().collect::<Result<Vec<_>>>()
        })?;
        Ok((
            gradients
                .into_iter()
                .map(|own| PyArray2::from_owned_array(py, own))
                .collect(),
            doubts,
        ))
    }
}
