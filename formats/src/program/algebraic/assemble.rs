//! From a formulation to a problem. Its rows are the file's, then the bounds of the variables that have any,
//! and then the cones. A quadratic row keeps its place, without entries or bounds, and its cone holds it.

use krylos_core::memory::ensure_memory;
use krylos_core::{Error, ErrorKind, Result};
use krylos_program::matrix::{Csr, Matrix};
use krylos_program::rows::{Problem, checked_bounds};

use super::formulation::{FREE, Formulation, Interval, Monomial};
use super::names::NameStore;
use super::quadratic_rows::restate_rows;
use crate::program::layout::{Layout, Piece, Vector};
use crate::program::options::ReadOptions;
use crate::program::source::Source;
use crate::scan::Lines;

/// The problem, and its source, which is said to be of this `format`.
pub(crate) fn assemble(
    mut given: Formulation,
    format: &'static str,
    options: ReadOptions,
    lines: &Lines,
) -> Result<(Problem<'static>, Source)> {
    let (n, m, file) = (given.variables.len(), given.rows.len(), lines.name());
    let bytes = 100 * (n + m) as u64
        + 16 * given.entries.len() as u64
        + 64 * given.quadratic_costs.len() as u64
        + 2 * (given.column_names.size() + given.row_names.size());
    ensure_memory(bytes, "the program").map_err(|error| error.at(file))?;

    if let Some(row) = given
        .quadratic_rows
        .first()
        .filter(|_| options.rank.is_some())
    {
        let cause = "a program on several ranks cannot have quadratic constraints";
        return Err(lines.locate(row.line, Error::unsupported(cause)));
    }
    let mut rows = checked("row", &given.rows, &given.row_names, lines)?;
    let variables = checked("variable", &given.variables, &given.column_names, lines)?;
    let sign = if given.is_maximised { -1.0 } else { 1.0 };
    let (p, q, mut a) = coefficients(&mut given, sign, lines)?;
    let restated = restate_rows(&mut given, &mut a, &mut rows, &variables, lines)?;
    let bounded = Vec::from_iter((0..n).filter(|&j| variables[j] != FREE));
    let (cones, first_cone_row) = (given.cones, m + bounded.len());
    let cone_rows = cones.vertex.len();

    let build = || {
        let size = a.values.len() + bounded.len() + 2 * cones.entries.len();
        ensure_memory(
            (24 * size + 64 * (first_cone_row + cone_rows)) as u64,
            "the program",
        )?;
        let [lower, upper] = [0, 1].map(|side| Vec::from_iter(rows.iter().map(|row| row[side])));
        let [least, most] =
            [0, 1].map(|side| Vec::from_iter(bounded.iter().map(|&j| variables[j][side])));
        let forms = Csr::from_triplets(cone_rows, n, &cones.entries);
        if !forms.values.iter().all(|value| value.is_finite()) {
            return Err(Error::input("a cone's coefficients overflow"));
        }
        Problem::builder(n)
            .column_names(given.column_names.texts())?
            .row_names(given.row_names.texts())
            .cone_names(
                cones
                    .names
                    .into_iter()
                    .map(|(row, name)| (first_cone_row + row, name)),
            )
            .assume_convex(options.assume_convex)
            .with_quadratic(Matrix::Stored(p))?
            .linear(q)?
            .constant(sign * given.constant + 0.0)?
            .with_rows(Matrix::Stored(a), &lower, &upper)?
            .with_bounds(bounded.iter().copied(), &least, &most)?
            .with_cones(&cones.cones, Matrix::Stored(forms), &cones.vertex)?
            .build()
    };
    let problem = build().map_err(|error| in_files_sense(error, given.is_maximised).at(file))?;
    let problem = problem.negated(given.is_maximised);

    let run = |start, len| Piece::Run { start, len };
    let (mut y, mut z) = (Vec::new(), Vec::new());
    let (mut restated, mut bounds) = (restated.into_iter().peekable(), m..);
    for i in 0..m {
        let scaled = |(_, at, factor)| Piece::Scaled {
            at: first_cone_row + at,
            factor,
        };
        (restated.next_if(|row| row.0 == i).map_or(run(i, 1), scaled)).push_to(&mut y);
    }
    for range in variables {
        let row = (range != FREE).then(|| bounds.next()).flatten();
        row.map_or(Piece::Zeros { len: 1 }, |row| run(row, 1))
            .push_to(&mut z);
    }
    let mut layout = Layout::new(&problem)
        .with("x", 1.0, Vector::X, vec![run(0, n)])
        .with("y", 1.0, Vector::Y, y)
        .with("z", 1.0, Vector::Y, z);
    if cone_rows > 0 {
        layout = layout.with(
            "auxiliary_y",
            1.0,
            Vector::Y,
            vec![run(first_cone_row, cone_rows)],
        );
    }
    let mut source = Source::new(format, layout);
    source.names = Some(problem.names().clone());
    source.warnings = given.warnings.into_sentences(file);
    Ok((problem, source))
}

fn checked(
    kind: &str,
    intervals: &[Interval],
    names: &NameStore,
    lines: &Lines,
) -> Result<Vec<[f64; 2]>> {
    let check = |(number, interval): (u32, &Interval)| {
        let locate = |error: Error| {
            lines.locate(
                interval.line,
                error.at(format_args!("{kind} {}", names.quoted(number))),
            )
        };
        checked_bounds(interval.lower, interval.upper)
            .map(<[f64; 2]>::from)
            .map_err(locate)
    };
    (0..).zip(intervals).map(check).collect()
}

/// `sign` times P and q, and A.
fn coefficients(given: &mut Formulation, sign: f64, lines: &Lines) -> Result<(Csr, Vec<f64>, Csr)> {
    let n = given.variables.len();
    let mut q = vec![0.0; n];
    for (j, cost) in std::mem::take(&mut given.costs) {
        q[j as usize] += sign * cost;
    }
    let terms = std::mem::take(&mut given.quadratic_costs).into_iter();
    let mirrored = |(i, j, value): Monomial| [(i, j, sign * value), (j, i, sign * value)];
    let p = Vec::from_iter(terms.filter(|term| term.2 != 0.0).flat_map(mirrored));
    let p = Csr::from_triplets(n, n, &p);
    let mut entries = std::mem::take(&mut given.entries);
    entries.retain(|entry| entry.2 != 0.0);
    let a = Csr::from_triplets(given.rows.len(), n, &entries);

    let overflow = |values: &[f64]| values.iter().position(|value| !value.is_finite());
    let column = |matrix: &Csr| Some(matrix.indices[overflow(&matrix.values)?] as usize);
    let Some(j) = column(&a).or(column(&p)).or(overflow(&q)) else {
        return Ok((p, q, a));
    };
    let name = given.column_names.quoted(j as u32);
    let cause = format!("the coefficients of variable {name} add up to a value that is not finite");
    Err(lines.locate(given.variables[j].line, Error::input(cause)))
}

/// Words the builder's refusal of a P for a file that maximises, and so holds −P.
fn in_files_sense(error: Error, is_maximised: bool) -> Error {
    let message = error.to_string();
    match message.split_once("semidefinite, but ") {
        Some((_, cause)) if is_maximised && error.kind() == ErrorKind::Input => {
            Error::input(format!(
                "the objective is maximised, but is not concave: the negative of its quadratic matrix must be positive semidefinite, but {cause}"
            ))
        }
        _ => error,
    }
}
