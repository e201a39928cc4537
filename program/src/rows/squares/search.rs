//! Finding the squares. With u for a cone's first row and v for another, tools state them in these ways:
//!
//! - in the rows themselves, as (t + 1, t − 1, 2x);
//! - by slack variables, as (u, v, w) with u − t = 1 and v − t = −1;
//! - by variables u and v that other rows hold as u + v or u − v, such as u − v = 2.

use std::collections::HashMap;
use std::ops::Range;

use super::Squares;
use super::mix::{Mix, are_alike};
use crate::matrix::Csr;
use crate::row_list::FREE;
use crate::{Cone, Program};

/// The two roles of a variable: u and v.
const HEAD: usize = 0;
const OTHER: usize = 1;

/// The rows of each cone that could be one.
pub(super) fn cones<'p>(program: &'p Program) -> impl Iterator<Item = Range<usize>> + 'p {
    let plain = program.cones().filter(|block| block.0 == Cone::SecondOrder);
    plain.map(|block| block.1).filter(|rows| rows.len() > 2)
}

/// The rows u and v of each square that shows in the rows of `a`: they have the same variables, and one of those cancels.
pub(super) fn in_rows<'p>(
    program: &'p Program,
    a: &'p Csr,
) -> impl Iterator<Item = [usize; 2]> + 'p {
    cones(program).filter_map(|mut rows| {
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
    for rows in cones(program) {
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
        let definitions = HashMap::from_iter(search.definitions(head));
        let found = rows.skip(1).find_map(|row| {
            let other = (program.singleton(row)).filter(|&(j, _)| {
                j != head.0 && bounds(program, j) == FREE && search.take(j, OTHER)
            })?;
            let mix = Mix {
                pair: [head.0, other.0],
                factors: [head.1, other.1],
            };
            let equalities = search.defining_pair(&definitions, other);
            (equalities.is_some() || search.is_paired(&mix)).then_some((mix, equalities))
        });
        if let Some((mix, equalities)) = found {
            mix.pair
                .iter()
                .for_each(|&j| search.is_open[j] = [false; 2]);
            squares.variables.push(mix);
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

/// An equality that gives a cone's row, and the factor that turns its entry into that row's.
type Definition = (usize, f64);

struct Search<'s> {
    program: &'s Program<'s>,
    a: &'s Csr,
    /// For each variable, its entries in all rows but those of the cones that it is alone in.
    columns: Csr,
    /// For each equality, the one variable that it may define: that of a cone which is in the fewest rows.
    defined: Vec<Option<usize>>,
    /// Whether each variable may yet be tried as u, and as v. One trial of each keeps the search linear.
    is_open: Vec<[bool; 2]>,
}

impl<'s> Search<'s> {
    fn new(program: &'s Program, a: &'s Csr) -> Self {
        let (mut is_alone, mut is_in_cone) = (vec![false; a.rows()], vec![false; a.columns]);
        for row in cones(program).flatten() {
            if let Some((j, _)) = program.singleton(row) {
                (is_alone[row], is_in_cone[j]) = (true, true);
            }
        }
        let mut others = Csr::zeros(0, a.columns);
        for (row, is_alone) in a.rows_from(0).zip(is_alone) {
            others.push_row(row.filter(|&(j, value)| !is_alone && is_in_cone[j] && value != 0.0));
        }
        let (columns, mut defined) = (others.transposed(), vec![None; a.rows()]);
        for row in program
            .bounded_rows()
            .filter(|&row| program.lower[row] == program.upper[row])
        {
            let variables = others
                .row(row)
                .map(|entry| (columns.span(entry.0).len(), entry.0));
            defined[row] = (variables.clone().min())
                .filter(|least| variables.filter(|own| own.0 == least.0).count() == 1)
                .map(|least| least.1);
        }
        let is_linear = |j: usize| program.p.stored().is_some_and(|p| p.span(j).is_empty());
        Self {
            program,
            a,
            columns,
            defined,
            is_open: (0..a.columns).map(|j| [is_linear(j); 2]).collect(),
        }
    }

    fn take(&mut self, variable: usize, role: usize) -> bool {
        std::mem::take(&mut self.is_open[variable][role])
    }

    /// The equalities that define a cone's row, each after its other variables.
    fn definitions(
        &self,
        (variable, coefficient): (usize, f64),
    ) -> impl Iterator<Item = (Vec<usize>, Definition)> {
        let own = (self.columns.row(variable))
            .filter(move |entry| self.defined[entry.0] == Some(variable));
        own.map(move |(row, value)| {
            let others = self
                .a
                .row(row)
                .map(|entry| entry.0)
                .filter(|&j| j != variable);
            (others.collect(), (row, coefficient / value))
        })
    }

    /// One of the `heads` and a definition of the `other` row, if they have the same variables and one of those cancels.
    fn defining_pair(
        &self,
        heads: &HashMap<Vec<usize>, Definition>,
        other: (usize, f64),
    ) -> Option<Mix> {
        self.definitions(other)
            .find_map(|(variables, (row, factor))| {
                let &(first, of_first) = heads.get(&variables)?;
                let cancels = |&j: &usize| {
                    are_alike(of_first * self.a.get(first, j), factor * self.a.get(row, j))
                };
                (variables.iter().any(cancels)).then_some(Mix {
                    pair: [first, row],
                    factors: [of_first, factor],
                })
            })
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
