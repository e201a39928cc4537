//! Finding the squares. With u for a cone's first row and v for another, tools state them in three ways:
//!
//! - in the rows themselves, as (t + 1, t − 1, 2x);
//! - by slack variables, as (u, v, w) with u − t = 1 and v − t = −1;
//! - by the pair's sum or difference, as (u, v, w) with u − v = 2, and perhaps u + v = 2t.
//!
//! An equality serves at most one cone in each way, so the search and the heads grow only as the data do.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{CANCELLED, Square};
use crate::matrix::Csr;
use crate::{Cone, Program};

/// A cone's row that is one variable.
#[derive(Clone, Copy)]
struct Seat {
    first: usize,
    row: usize,
    coefficient: f64,
}

/// An equality, and the multiple of it that takes variables out of a row or out of a pair.
#[derive(Clone, Copy)]
struct Equality {
    row: usize,
    factor: f64,
}

struct Search<'s> {
    program: &'s Program<'s>,
    a: &'s Csr,
    /// The number of equalities that each variable is in.
    uses: Vec<u32>,
    /// For a cone's row that is a slack variable, its one equality.
    slacks: BTreeMap<usize, Equality>,
    /// For a cone's row v, the equalities that hold u + v and u − v.
    pairs: BTreeMap<usize, [Option<Equality>; 2]>,
}

/// Those of `program`, whose matrix is `a`, in the order of their rows.
pub(super) fn squares(program: &Program, a: &Csr) -> Vec<Square> {
    let cones = (program.cones())
        .filter(|(cone, rows)| *cone == Cone::SecondOrder && rows.len() > 2)
        .map(|block| block.1);
    if cones.clone().next().is_none() {
        return Vec::new();
    }
    let search = Search::new(program, a, cones.clone());
    let square = |rows: Range<usize>| {
        (search.in_rows(&rows))
            .or_else(|| search.by_slacks(&rows))
            .or_else(|| search.by_pair(&rows))
    };
    cones.filter_map(square).collect()
}

fn are_alike(u: f64, v: f64) -> bool {
    u != 0.0 && (u.abs() - v.abs()).abs() <= CANCELLED * u.abs()
}

/// Whether two rows have the same variables, of which one drops out of their sum or their difference.
fn cancel<Row: Iterator<Item = (usize, f64)> + Clone>(u: Row, v: Row) -> bool {
    (u.clone().map(|entry| entry.0)).eq(v.clone().map(|entry| entry.0))
        && u.zip(v).any(|(u, v)| are_alike(u.1, v.1))
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

impl<'s> Search<'s> {
    fn new(program: &'s Program, a: &'s Csr, cones: impl Iterator<Item = Range<usize>>) -> Self {
        let equalities = (program.bounded_rows()).filter(|&i| program.lower[i] == program.upper[i]);
        let entries = |row: usize| a.row(row).filter(|entry| entry.1 != 0.0);
        let (mut uses, mut seats) = (vec![0; a.columns], vec![None; a.columns]);
        (equalities.clone().flat_map(entries)).for_each(|(j, _)| uses[j] += 1);
        for (first, row) in cones.flat_map(|rows| rows.clone().map(move |row| (rows.start, row))) {
            if let Some((j, coefficient)) = program.singleton(row) {
                seats[j] = Some(Seat {
                    first,
                    row,
                    coefficient,
                });
            }
        }
        let (mut slacks, mut pairs) =
            (BTreeMap::new(), BTreeMap::<_, [Option<Equality>; 2]>::new());
        for row in equalities {
            let seated = entries(row).filter_map(|(j, value)| {
                seats[j].map(|seat: Seat| (j, seat, -seat.coefficient / value))
            });
            if let Some((_, seat, factor)) = only(seated.clone().filter(|own| uses[own.0] == 1)) {
                slacks.insert(seat.row, Equality { row, factor });
            }
            let paired = seated.filter_map(|(j, seat, of_other)| {
                let (head, coefficient) =
                    program.singleton(seat.first).filter(|head| head.0 != j)?;
                let factor = -coefficient / a.get(row, head);
                are_alike(of_other, factor).then_some((seat.row, factor, factor * of_other < 0.0))
            });
            if let Some((other, factor, is_difference)) = only(paired) {
                let kept = &mut pairs.entry(other).or_default()[usize::from(is_difference)];
                kept.take_if(|kept| a.span(kept.row).len() > a.span(row).len());
                kept.get_or_insert(Equality { row, factor });
            }
        }
        Self {
            program,
            a,
            uses,
            slacks,
            pairs,
        }
    }

    fn in_rows(&self, rows: &Range<usize>) -> Option<Square> {
        let first = rows.start;
        let offset =
            (1..rows.len()).find(|offset| cancel(self.a.row(first), self.a.row(first + offset)))?;
        Some(Square {
            first,
            offset,
            equalities: [None; 2],
        })
    }

    fn by_slacks(&self, rows: &Range<usize>) -> Option<Square> {
        // A slack variable stands for the rest of its equality.
        let meaning = |own: usize| {
            let equality = self.slacks.get(&own);
            let slack = equality
                .and(self.program.singleton(own))
                .map(|entry| entry.0);
            let (row, factor) = equality.map_or((own, 1.0), |own| (own.row, own.factor));
            let others = self.a.row(row).filter(move |entry| Some(entry.0) != slack);
            others.map(move |(j, value)| (j, factor * value))
        };
        let (first, head) = (rows.start, meaning(rows.start));
        let offset =
            (1..rows.len()).find(|offset| cancel(head.clone(), meaning(first + offset)))?;
        let equalities = [(first, 1.0), (first + offset, -1.0)].map(|(own, sign)| {
            (self.slacks.get(&own)).map(|&Equality { row, factor }| (row, [factor, sign * factor]))
        });
        Some(Square {
            first,
            offset,
            equalities,
        })
    }

    /// Two variables of a cone may meet in an equality by chance. So it must have no others, or they be in no other kind.
    fn by_pair(&self, rows: &Range<usize>) -> Option<Square> {
        let first = rows.start;
        let uses = |row: usize| {
            self.program
                .singleton(row)
                .map_or(0, |(j, _)| self.uses[j] as usize)
        };
        let (other, [sum, difference]) =
            self.pairs.range(rows.clone()).find(|&(&other, own)| {
                let mut own = own.iter().flatten();
                [first, other].map(uses) == [own.clone().count(); 2]
                    || own.any(|equality| self.a.span(equality.row).len() == 2)
            })?;
        Some(Square {
            first,
            offset: other - first,
            equalities: [
                sum.map(|own| (own.row, [own.factor, 0.0])),
                difference.map(|own| (own.row, [0.0, own.factor])),
            ],
        })
    }
}
