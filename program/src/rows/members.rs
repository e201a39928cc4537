//! A problem's constraints one by one: what users call them, and the problem that has only some.

use super::problem::Problem;
use crate::row_list::{FREE, RowList};
use crate::{Block, Member, MemberKind, Share};

#[doc(hidden)]
impl Problem<'_> {
    /// The cone whose first row is this constraint, if there is one.
    fn cone_at(&self, constraint: usize) -> Option<(usize, &Block)> {
        let blocks = &self.program().blocks;
        let at = blocks
            .binary_search_by_key(&constraint, |block| block.rows.start)
            .ok()?;
        blocks[at].cone.map(|_| (at, &blocks[at]))
    }

    /// Describes the constraints that have these shares.
    pub(crate) fn constraint_members(&self, shares: &[Share]) -> Vec<Member> {
        let (program, names) = (self.program(), &self.names);
        let listed = self.layout.listed_rows(program);
        let mut firsts = vec![0; program.blocks.len()];
        self.layout
            .blocks()
            .for_each(|(block, rows)| firsts[block] = rows.start);
        let describe = |&Share { index: k, share }: &Share| {
            let (cone, [lower, upper]) = (self.cone_at(k), [program.lower[k], program.upper[k]]);
            let (kind, index, name) = match (cone, names.bounded_by(listed[k])) {
                (Some((block, _)), _) => {
                    (MemberKind::Cone, firsts[block], names.cone(firsts[block]))
                }
                (_, Some(j)) => (MemberKind::Bounds, j, names.columns.get(j)),
                _ if program.swaps_sides() => (MemberKind::Variable, listed[k], None),
                _ => (MemberKind::Row, listed[k], names.rows.get(listed[k])),
            };
            let is_interval = matches!(kind, MemberKind::Row | MemberKind::Bounds);
            Member {
                kind,
                index,
                name: name.map(str::to_owned),
                lower: (is_interval && (share < 0.0 || lower >= upper)).then_some(lower),
                upper: (is_interval && (share > 0.0 || lower >= upper)).then_some(upper),
                share: if kind == MemberKind::Variable {
                    -share
                } else {
                    share.abs()
                },
            }
        };
        shares.iter().map(describe).collect()
    }

    /// The same for variables. Those of a program in SeDuMi's form are the multipliers of its rows.
    pub(crate) fn variable_members(&self, shares: &[Share]) -> Vec<Member> {
        let is_row = self.program().swaps_sides();
        let describe = |&Share { index, share }: &Share| Member {
            kind: if is_row {
                MemberKind::Row
            } else {
                MemberKind::Variable
            },
            index,
            name: self.names.columns.get(index).map(str::to_owned),
            lower: None,
            upper: None,
            share: if is_row { share.abs() } else { share },
        };
        shares.iter().map(describe).collect()
    }

    /// Every constraint that can fail, with a cone by its first row.
    pub fn members(&self) -> impl Iterator<Item = usize> {
        let program = self.program();
        let intervals = program
            .intervals()
            .filter(|&k| [program.lower[k], program.upper[k]] != FREE);
        intervals.chain(program.cones().map(|cone| cone.1.start))
    }

    /// The problem of meeting only these `members`, in the variables that they have. Also gives this problem's number for each
    /// of its constraints. A must have entries.
    pub fn part(&self, members: &[usize]) -> (Problem<'static>, Vec<usize>) {
        let (program, mut members) = (self.program(), members.to_vec());
        members.sort_unstable();
        let span = |k: usize| self.cone_at(k).map_or(k..k + 1, |cone| cone.1.rows.clone());
        let constraints = Vec::from_iter(members.iter().flat_map(|&k| span(k)));
        let mut variables = Vec::from_iter(
            constraints
                .iter()
                .flat_map(|&k| program.entries(k))
                .map(|entry| entry.0),
        );
        variables.sort_unstable();
        variables.dedup();
        let place = |j: usize| variables.partition_point(|&other| other < j);
        let (m, mut rows, mut bounds) = (
            program.rows(),
            RowList::new(variables.len()),
            vec![FREE; variables.len()],
        );
        for &member in &members {
            let cone = self.cone_at(member).map(|cone| cone.1);
            cone.inspect(|_| rows.close(None, None));
            for k in span(member) {
                let interval = [program.lower[k], program.upper[k]];
                match k.checked_sub(m) {
                    Some(j) => bounds[place(j)] = interval,
                    None => rows.push(
                        program.entries(k).map(|(j, value)| (place(j), value)),
                        interval,
                    ),
                }
            }
            cone.inspect(|block| rows.close(block.cone, block.pattern.clone()));
        }
        let count = rows.len();
        let part = rows.into_program(None, vec![0.0; variables.len()], 0.0, bounds);
        let numbers = (constraints[..count].iter().copied()).chain(variables.iter().map(|j| m + j));
        (Problem::new(part, count, Vec::new()), numbers.collect())
    }
}
