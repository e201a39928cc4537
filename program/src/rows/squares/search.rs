//! Finding the squares. With u for a cone's first row and v for another, tools state them in these ways:
//!
//! - in the rows themselves, as (t + 1, t − 1, 2x);
//! - by slack variables, as (u, v, w) with u − t = 1 and v − t = −1, perhaps by way of copies;
//! - by variables u and v that other rows hold as u + v or u − v, such as u − v = 2.

use super::Squares;
use super::mix::{Mix, are_alike};
use crate::Program;
use crate::matrix::Csr;
use crate::row_list::FREE;

/// The two roles of a variable: u and v.
const HEAD: usize = 0;
const OTHER: usize = 1;

/// A variable is tried with so many of its equalities, and followed through so many copies.
const MAX_TRIED: usize = 4;

/// The rows u and v of each square that shows in the rows of `a`: they have the same variables, and one of those cancels.
pub(super) fn in_rows<'p>(
    program: &'p Program,
    a: &'p Csr,
) -> impl Iterator<Item = [usize; 2]> + 'p {
    program.possible_squares().filter_map(|mut rows| {
        let first = rows.next()?;
        let other = rows.find(|&other| {
            a.indices[a.span(first)] == a.indices[a.span(other)]
                && a.row(first)
                    .zip(a.row(other))
                    .any(|(u, v)| are_alike(u.1, v.1))
        })?;
        Some([first, other])
    })
}

/// The variables and the equalities to mix, so that the other squares show in their rows too.
pub(super) fn in_standard_form(program: &Program, a: &Csr) -> Squares {
    let (mut squares, mut search) = (Squares::default(), None);
    for rows in program.possible_squares() {
        let Some(head) = program
            .singleton(rows.start)
            .filter(|&head| may_be_head(program, rows.start, head))
        else {
            continue;
        };
        let search = search.get_or_insert_with(|| Search::new(program, a));
        if !search.take(head.0, HEAD) {
            continue;
        }
        let first = rows.start;
        let found = rows.skip(1).find_map(|row| {
            let other = (program.singleton(row)).filter(|&(j, _)| {
                j != head.0 && bounds(program, j) == FREE && search.take(j, OTHER)
            })?;
            let mix = Mix::of([head, other]);
            // A constant in these rows would leave the smaller head behind an offset.
            let is_plain = program.lower[first] == 0.0 && program.lower[row] == 0.0;
            (search.defining_steps(mix))
                .or_else(|| (is_plain && search.is_paired(&mix)).then(|| vec![(mix, None)]))
        });
        for (variables, equalities) in found.into_iter().flatten() {
            (variables.pair.iter()).for_each(|&j| search.is_open[j] = [false; 2]);
            (equalities.iter().flat_map(|mix| mix.pair))
                .for_each(|row| search.is_spare[row] = false);
            squares.variables.push(variables);
            squares.rows.extend(equalities);
        }
    }
    squares
}

fn bounds(program: &Program, variable: usize) -> [f64; 2] {
    [&program.lower, &program.upper].map(|bounds| bounds[program.rows() + variable])
}

/// Whether the cone implies the bounds of the variable that is its first `row`.
fn may_be_head(program: &Program, row: usize, (variable, coefficient): (usize, f64)) -> bool {
    let [lower, upper] = bounds(program, variable).map(|bound| coefficient * bound);
    lower.min(upper) <= program.lower[row] && lower.max(upper) == f64::INFINITY
}

/// Two variables to mix, and the equalities that define them.
type Step = (Mix, Option<Mix>);

struct Search<'s> {
    program: &'s Program<'s>,
    a: &'s Csr,
    /// For each variable, its entries in all rows but those of the cones that it is alone in.
    columns: Csr,
    is_in_cone: Vec<bool>,
    /// For each equality, the one variable that it may define: that of a cone which is in the fewest rows.
    defined: Vec<Option<usize>>,
    /// Whether each row is an equality that has not been mixed.
    is_spare: Vec<bool>,
    /// Whether each variable may yet be tried as u, and as v. One trial of each keeps the search linear.
    is_open: Vec<[bool; 2]>,
}

impl<'s> Search<'s> {
    fn new(program: &'s Program, a: &'s Csr) -> Self {
        let (mut is_alone, mut is_in_cone) = (vec![false; a.rows()], vec![false; a.columns]);
        for row in program.possible_squares().flatten() {
            if let Some((j, _)) = program.singleton(row) {
                (is_alone[row], is_in_cone[j]) = (true, true);
            }
        }
        let mut others = Csr::zeros(0, a.columns);
        for (row, is_alone) in a.rows_from(0).zip(is_alone) {
            others.push_row(row.filter(|entry| !is_alone && entry.1 != 0.0));
        }
        let columns = others.transposed();
        let is_spare =
            Vec::from_iter((0..a.rows()).map(|row| program.lower[row] == program.upper[row]));
        let defined = (0..a.rows()).map(|row| {
            let entries = others
                .row(row)
                .filter(|entry| is_spare[row] && is_in_cone[entry.0]);
            let variables = entries.map(|entry| (columns.span(entry.0).len(), entry.0));
            (variables.clone().min())
                .filter(|least| variables.filter(|own| own.0 == least.0).count() == 1)
                .map(|least| least.1)
        });
        let is_linear = |j: usize| program.p.stored().is_some_and(|p| p.span(j).is_empty());
        Self {
            program,
            a,
            defined: defined.collect(),
            columns,
            is_in_cone,
            is_spare,
            is_open: (0..a.columns).map(|j| [is_linear(j); 2]).collect(),
        }
    }

    fn take(&mut self, variable: usize, role: usize) -> bool {
        std::mem::take(&mut self.is_open[variable][role])
    }

    /// The steps from two variables of a cone to a pair of equalities that have the same other variables, of which one cancels.
    fn defining_steps(&self, variables: Mix) -> Option<Vec<Step>> {
        let [of_head, of_other] = variables.pair.map(|j| {
            let rows = self.columns.row(j).map(|entry| entry.0);
            rows.filter(move |&row| self.defined[row] == Some(j))
                .take(MAX_TRIED)
        });
        let mut pairs = of_other.flat_map(|other| of_head.clone().map(move |head| [head, other]));
        pairs.find_map(|rows| self.follow(variables, rows))
    }

    /// The same from these two `rows`. If each has one further variable of its own, the way leads on through those.
    fn follow(&self, mut variables: Mix, mut rows: [usize; 2]) -> Option<Vec<Step>> {
        let (a, mut steps) = (self.a, Vec::<Step>::new());
        for _ in 0..MAX_TRIED {
            let earlier = steps
                .iter()
                .filter_map(|step| step.1)
                .flat_map(|mix| mix.pair);
            let is_new = |row: usize| self.is_spare[row] && earlier.clone().all(|old| old != row);
            if rows[0] == rows[1]
                || !rows.into_iter().all(is_new)
                || a.span(rows[0]).len() != a.span(rows[1]).len()
            {
                return None;
            }
            let factors = [0, 1].map(|k| variables.factors[k] / a.get(rows[k], variables.pair[k]));
            steps.push((
                variables,
                Some(Mix {
                    pair: rows,
                    factors,
                }),
            ));
            let terms = |k: usize| {
                let others = a
                    .row(rows[k])
                    .filter(move |entry| entry.0 != variables.pair[k]);
                others.map(move |(j, value)| (j, factors[k] * value))
            };
            let own = |k: usize| terms(k).filter(move |term| a.find(rows[1 - k], term.0).is_none());
            let copies = match [0, 1]
                .map(|k| Vec::from_iter(own(k).take(2)))
                .each_ref()
                .map(|own| &own[..])
            {
                [[], []] => {
                    let cancels =
                        |(u, v): ((usize, f64), (usize, f64))| u.0 == v.0 && are_alike(u.1, v.1);
                    return terms(0).zip(terms(1)).any(cancels).then_some(steps);
                }
                [[p], [q]] => [*p, *q],
                _ => return None,
            };
            rows = [
                self.source(copies[0].0, rows[0])?,
                self.source(copies[1].0, rows[1])?,
            ];
            variables = Mix::of(copies);
        }
        None
    }

    /// The other row of a free variable that only passes a value on to this `row`.
    fn source(&self, variable: usize, row: usize) -> Option<usize> {
        let is_copy = self.is_open[variable] == [true; 2]
            && !self.is_in_cone[variable]
            && bounds(self.program, variable) == FREE
            && self.columns.span(variable).len() == 2
            && self.columns.find(variable, row).is_some();
        let mut rows = self.columns.row(variable).map(|entry| entry.0);
        rows.find(|&other| is_copy && other != row)
    }

    /// Whether one of the variables occurs only in their sum or their difference, or an equality fixes one of those.
    fn is_paired(
        &self,
        &Mix {
            pair: [u, v],
            factors: [a, b],
        }: &Mix,
    ) -> bool {
        let Program { lower, upper, .. } = self.program;
        let holds_pair =
            |&(row, value): &(usize, f64)| are_alike(value / b, self.a.get(row, u) / a);
        let mut rows = self.columns.row(v).filter(holds_pair);
        let fewest = self.columns.span(u).len().min(self.columns.span(v).len());
        fewest > 0 && fewest == rows.clone().count()
            || rows.any(|(row, _)| self.a.span(row).len() == 2 && lower[row] == upper[row])
    }
}
