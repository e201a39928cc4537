//! Between a program as it is stored, and the same program with its rows listed.

use std::ops::Range;

use krylos_core::Result;
use krylos_core::memory::ensure_memory;
use krylos_dense::packed;

use crate::matrix::{Csr, Matrix};
use crate::row_list::{FREE, RowList};
use crate::{Block, Piece, Point, Program, Units};

/// What some consecutive listed rows are.
#[derive(Clone, Debug)]
enum Segment {
    /// These stored rows, of this block.
    Rows(usize, Range<usize>),
    Bounds,
    /// This block, which is semidefinite.
    Matrix(usize),
}

/// The listed rows, in order.
#[derive(Clone, Debug)]
pub(super) struct Layout(Vec<(Range<usize>, Segment)>);

impl Layout {
    /// The bounds are listed before the stored row `bounds_at`.
    pub(super) fn new(program: &Program, bounds_at: usize) -> Self {
        let (mut segments, mut end) = (Vec::new(), 0);
        let mut push = |count: usize, segment: Segment| {
            segments.extend((count > 0).then_some((end..end + count, segment)));
            end += count;
        };
        for (number, block) in program.blocks.iter().enumerate() {
            let mut rows = block.rows.clone();
            if rows.contains(&bounds_at) {
                push(
                    bounds_at - rows.start,
                    Segment::Rows(number, rows.start..bounds_at),
                );
                push(program.bounded.len(), Segment::Bounds);
                rows.start = bounds_at;
            }
            match block.pattern {
                Some(_) => push(block.packed_length(), Segment::Matrix(number)),
                None => push(rows.len(), Segment::Rows(number, rows)),
            }
        }
        if bounds_at == program.rows() {
            push(program.bounded.len(), Segment::Bounds);
        }
        Self(segments)
    }

    pub(super) fn rows(&self) -> usize {
        self.0.last().map_or(0, |segment| segment.0.end)
    }

    pub(super) fn bound_rows(&self) -> Range<usize> {
        let bounds = self
            .0
            .iter()
            .find(|segment| matches!(segment.1, Segment::Bounds));
        bounds.map_or(0..0, |segment| segment.0.clone())
    }

    /// Each block with its listed rows. One that the bounds divide comes twice.
    pub(super) fn blocks(&self) -> impl Iterator<Item = (usize, Range<usize>)> + Clone {
        self.0
            .iter()
            .filter_map(|(listed, segment)| match *segment {
                Segment::Rows(block, _) | Segment::Matrix(block) => Some((block, listed.clone())),
                Segment::Bounds => None,
            })
    }

    /// Calls `visit` with each listed row that is not in a matrix, and its stored constraint.
    pub(super) fn for_each_vector_row(
        &self,
        m: usize,
        bounded: &[u32],
        mut visit: impl FnMut(usize, usize),
    ) {
        for (listed, segment) in &self.0 {
            match segment {
                Segment::Rows(_, rows) => listed
                    .clone()
                    .zip(rows.clone())
                    .for_each(|(i, k)| visit(i, k)),
                Segment::Bounds => listed
                    .clone()
                    .zip(bounded)
                    .for_each(|(i, &j)| visit(i, m + j as usize)),
                Segment::Matrix(_) => {}
            }
        }
    }

    /// The listed row of each stored constraint that is in no semidefinite block.
    pub(super) fn listed_rows(&self, program: &Program) -> Vec<usize> {
        let mut listed = vec![0; program.lower.len()];
        self.for_each_vector_row(program.rows(), &program.bounded, |row, k| listed[k] = row);
        listed
    }

    /// Each semidefinite block's listed rows, with the stored row and the listed one of each of its entries.
    fn matrices<'m>(
        &'m self,
        blocks: &'m [Block],
    ) -> impl Iterator<Item = (Range<usize>, impl Iterator<Item = (usize, usize)>)> {
        self.blocks().filter_map(|(block, listed)| {
            let (block, first) = (&blocks[block], listed.start);
            let pattern = block.pattern.as_ref()?;
            let places = pattern
                .positions()
                .map(move |(i, j)| first + packed::index(pattern.order(), i, j));
            Some((listed, block.rows.clone().zip(places)))
        })
    }

    /// The program in which every listed row is stored.
    pub(super) fn expand(&self, program: &Program) -> Result<Program<'static>> {
        let count = self.rows();
        ensure_memory(
            (count as u64).saturating_mul(200),
            format_args!("listing {count} rows"),
        )?;
        let mut rows = RowList::new(program.variables());
        for (listed, segment) in &self.0 {
            let cone = match *segment {
                Segment::Rows(block, ref own) => {
                    own.clone().for_each(|row| rows.copy(program, row));
                    program.blocks[block].cone
                }
                Segment::Bounds => {
                    program.bounds().for_each(|(k, _)| rows.copy(program, k));
                    None
                }
                Segment::Matrix(block) => {
                    let (block, n) = (&program.blocks[block], packed::order(listed.len()));
                    for (i, j) in packed::positions(n) {
                        match block
                            .pattern
                            .as_ref()
                            .and_then(|pattern| pattern.find(i, j))
                        {
                            Some(place) => rows.copy(program, block.rows.start + place),
                            None => rows.push(std::iter::empty(), [0.0, FREE[1]]),
                        }
                    }
                    block.cone
                }
            };
            rows.close(cone, None);
        }
        Ok(finish(rows, program, []))
    }

    /// Takes a `listed` program's vectors over, and its matrices if `has_matrices`. Says whether they fit: a
    /// bound may have got another coefficient than 1, or a matrix a vertex outside its pattern.
    pub(super) fn gather(
        &self,
        listed: &Program,
        has_matrices: bool,
        program: &mut Program,
    ) -> bool {
        let (m, mut fits) = (program.rows(), true);
        program.q.copy_from_slice(&listed.q);
        if let (true, Matrix::Stored(from), Matrix::Stored(to)) =
            (has_matrices, &listed.p, &mut program.p)
        {
            to.pointers.clone_from(&from.pointers);
            to.indices.clone_from(&from.indices);
            to.values.clone_from(&from.values);
        }
        let mut take = |i: usize, k: usize| {
            (program.lower[k], program.upper[k]) = (listed.lower[i], listed.upper[i]);
            if let (true, Matrix::Stored(from), Matrix::Stored(to)) =
                (has_matrices, &listed.a, &mut program.a)
            {
                let values = &from.values[from.span(i)];
                match k < m {
                    true => to.values[to.pointers[k]..to.pointers[k + 1]].copy_from_slice(values),
                    false => fits &= values == [1.0],
                }
            }
        };
        self.for_each_vector_row(m, &program.bounded, &mut take);
        let mut outside = 0;
        for (rows, places) in self.matrices(&program.blocks) {
            outside += listed.lower[rows]
                .iter()
                .filter(|&&value| value != 0.0)
                .count();
            for (k, i) in places {
                outside -= usize::from(listed.lower[i] != 0.0);
                take(i, k);
            }
        }
        fits && outside == 0
    }

    /// The unit of each listed row. An entry of a matrix has the mean of those of its two heads.
    pub(super) fn units(&self, program: &Program, units: &Units) -> Vec<f64> {
        let mut listed = vec![1.0; self.rows()];
        self.for_each_vector_row(program.rows(), &program.bounded, |i, k| {
            listed[i] = units.of_constraint(k)
        });
        for (block, rows) in self.blocks() {
            let Block {
                pattern: Some(pattern),
                rows: own,
                ..
            } = &program.blocks[block]
            else {
                continue;
            };
            let root = |i: usize| units.rows[own.start + pattern.diagonal(i)].sqrt();
            (listed[rows]
                .iter_mut()
                .zip(packed::positions(pattern.order())))
            .for_each(|(unit, (i, j))| *unit = root(i) * root(j));
        }
        listed
    }

    /// Sets a point's multipliers and matrices from listed ones, whose `slack` has the vertices `reach` times.
    pub(super) fn import(
        &self,
        program: &Program,
        [y, slack]: [&[f64]; 2],
        reach: f64,
        point: &mut Point,
    ) {
        point.y.resize(program.lower.len(), 0.0);
        point.factors.clear();
        self.for_each_vector_row(program.rows(), &program.bounded, |i, k| point.y[k] = y[i]);
        point
            .matrices
            .resize_with(program.matrices().count(), Vec::new);
        for ((rows, places), pieces) in self.matrices(&program.blocks).zip(&mut point.matrices) {
            pieces.resize_with(1, Piece::default);
            let piece = &mut pieces[0];
            piece.indices.clear();
            piece.indices.extend(0..packed::order(rows.len()) as u32);
            piece.multiplier.clear();
            piece.multiplier.extend(y[rows.clone()].iter().map(|y| -y));
            slack[rows.clone()].clone_into(&mut piece.slack);
            places.for_each(|(k, i)| piece.slack[i - rows.start] -= reach * program.lower[k]);
        }
    }

    /// The reverse, for a point that has been judged.
    pub(super) fn export(
        &self,
        program: &Program,
        point: &Point,
        reach: f64,
        [y, slack]: [&mut [f64]; 2],
    ) {
        let copy = |i: usize, k: usize| (y[i], slack[i]) = (point.y[k], point.slack[k]);
        self.for_each_vector_row(program.rows(), &program.bounded, copy);
        for (block, (rows, places)) in self.matrices(&program.blocks).enumerate() {
            let n = packed::order(rows.len());
            point.whole_multipliers(block, n, &mut y[rows.clone()]);
            point.whole_slack(block, n, &mut slack[rows]);
            places.for_each(|(k, i)| slack[i] += reach * program.lower[k]);
        }
    }
}

/// The stored form of a `listed` program, unless that is the same. Its `bound_rows` become bounds, and its
/// matrices lose the rows that have no data. Also gives the stored row before which the bounds were listed.
pub(super) fn compact(
    listed: &Program,
    bound_rows: Range<usize>,
) -> Option<(Program<'static>, usize)> {
    let (_, a) = listed.stored()?;
    let is_bound = |row: usize| a.values[a.span(row)] == [1.0];
    let bound_rows = if bound_rows.clone().all(is_bound) {
        bound_rows
    } else {
        0..0
    };
    let is_empty = |row: usize| a.span(row).is_empty() && listed.lower[row] == 0.0;
    if bound_rows.is_empty() && !listed.matrices().flat_map(|block| block.1).any(is_empty) {
        return None;
    }
    let (mut rows, mut bounds_at) = (RowList::new(a.columns), 0);
    let (mut bounds, mut bounded) = (vec![FREE; a.columns], Vec::new());
    for block in &listed.blocks {
        if let Some(pattern) = &block.pattern {
            let own = pattern.positions().zip(block.rows.clone());
            rows.push_matrix(own.map(|(position, row)| (position, a.row(row), listed.lower[row])));
            continue;
        }
        for row in block.rows.clone() {
            if bound_rows.contains(&row) {
                let variable = a.indices[a.pointers[row]];
                bounds[variable as usize] = [listed.lower[row], listed.upper[row]];
                bounded.push(variable);
                bounds_at = rows.len();
            } else {
                rows.copy(listed, row);
            }
        }
        rows.close(block.cone, None);
    }
    Some((
        Program {
            bounded,
            ..finish(rows, listed, bounds)
        },
        bounds_at,
    ))
}

/// The program with these rows and bounds, and with the objective and the words of `like`.
fn finish(
    rows: RowList,
    like: &Program,
    bounds: impl IntoIterator<Item = [f64; 2]>,
) -> Program<'static> {
    let p: Option<Csr> = like.p.stored().cloned();
    Program {
        is_negated: like.is_negated,
        convention: like.convention,
        ..rows.into_program(p, like.q.clone(), like.constant, bounds)
    }
}
