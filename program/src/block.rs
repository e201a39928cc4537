//! Consecutive rows that lie in one set.

use std::ops::Range;
use std::sync::Arc;

use krylos_dense::packed;

use crate::{Cone, Pattern};

/// One cone's rows or, with no cone, rows that each have their own bounds.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// Never `Zero` or `Nonnegative`, which bounds express.
    pub cone: Option<Cone>,
    /// Its rows of A.
    pub rows: Range<usize>,
    /// On a semidefinite block, the entry of the matrix that each row is, times √2 off the diagonal.
    /// The other entries are zero.
    pub pattern: Option<Arc<Pattern>>,
}

impl Block {
    /// The number of its rows when a matrix is packed whole.
    pub(crate) fn packed_length(&self) -> usize {
        let pattern = self.pattern.as_ref();
        pattern.map_or(self.rows.len(), |pattern| packed::length(pattern.order()))
    }

    /// Each row of a cone with the two *heads* that bound it, as two entries on a diagonal bound the
    /// one between them. A head is its own pair. The first element of an exponential cone has none.
    pub(crate) fn heads(&self) -> impl Iterator<Item = (usize, [usize; 2])> {
        let first = self.rows.start;
        let of_matrix = self.pattern.iter().flat_map(move |pattern| {
            let heads = move |(i, j)| [i, j].map(|k| first + pattern.diagonal(k));
            (first..).zip(pattern.positions().map(heads))
        });
        let is_vector = self.cone.is_some() && self.pattern.is_none();
        let rows = if is_vector { self.rows.clone() } else { 0..0 };
        let of_vector = rows.filter_map(move |row| match (self.cone?, row - first) {
            (Cone::Exponential, 0) => None,
            (Cone::Exponential, _) => Some((row, [first + 2; 2])),
            (Cone::SecondOrder, _) => Some((row, [first; 2])),
            (_, 0 | 1) => Some((row, [row; 2])),
            _ => Some((row, [first, first + 1])),
        });
        of_matrix.chain(of_vector)
    }
}

/// Appends `count` rows, as one block with those before if both only have bounds. A semidefinite
/// block has the `pattern`, or else is packed whole.
pub(crate) fn push_block(
    blocks: &mut Vec<Block>,
    cone: Option<Cone>,
    count: usize,
    pattern: Option<Arc<Pattern>>,
) {
    let start = blocks.last().map_or(0, |block| block.rows.end);
    let whole = || Arc::new(Pattern::new(packed::positions(packed::order(count))));
    let pattern = (cone == Some(Cone::Semidefinite)).then(|| pattern.unwrap_or_else(whole));
    let block = |rows| Block {
        cone,
        rows,
        pattern: pattern.clone(),
    };
    match (blocks.last_mut(), cone) {
        _ if count == 0 => {}
        (Some(last), None) if last.cone.is_none() => last.rows.end += count,
        (_, Some(Cone::Exponential | Cone::Power(_))) => {
            let firsts = (start..start + count).step_by(3);
            blocks.extend(firsts.map(|first| block(first..first + 3)));
        }
        _ => blocks.push(block(start..start + count)),
    }
}
