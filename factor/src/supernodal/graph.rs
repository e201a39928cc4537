//! The graph of a symmetric matrix, with one node for unknowns that have the same neighbours.

use super::{Groups, Triangle};
use crate::ordering::Pattern;

pub(super) struct Graph {
    /// Each node's neighbours, ascending, without itself.
    pub(super) neighbours: Groups<u32>,
    /// Each node's first unknown, and the order of the matrix.
    starts: Vec<u32>,
}

impl Graph {
    /// Only consecutive unknowns are compared: a mesh's node numbers its own together.
    pub(super) fn of(matrix: Triangle) -> Self {
        let n = matrix.order();
        let edges = matrix.positions().filter(|(i, j)| i != j);
        let mut full = Groups::new(n, edges.flat_map(|(i, j)| [(i, j as u32), (j, i as u32)]));
        full.sort_each();
        let is_twin = |i: u32| {
            let (earlier, own) = (full.of(i as usize - 1), full.of(i as usize));
            let agree = |(&p, &q): (&u32, &u32)| p == q || (p, q) == (i, i - 1);
            earlier.len() == own.len() && earlier != own && earlier.iter().zip(own).all(agree)
        };
        let mut starts: Vec<u32> = (0..n as u32).filter(|&i| i == 0 || !is_twin(i)).collect();
        if 4 * starts.len() > 3 * n {
            return Self {
                neighbours: full,
                starts: (0..=n as u32).collect(),
            };
        }
        let mut nodes = vec![u32::MAX; n];
        (0..)
            .zip(&starts)
            .for_each(|(node, &start)| nodes[start as usize] = node);
        let pairs = starts.iter().enumerate().flat_map(|(node, &start)| {
            let others = full.of(start as usize).iter().map(|&j| nodes[j as usize]);
            others
                .filter(|&other| other != u32::MAX)
                .map(move |other| (node, other))
        });
        let neighbours = Groups::new(starts.len(), pairs);
        starts.push(n as u32);
        Self { neighbours, starts }
    }

    /// The number of edges, each counted from both ends.
    pub(super) fn edges(&self) -> usize {
        self.neighbours.items.len()
    }

    pub(super) fn pattern(&self) -> Pattern {
        Pattern::from_rows((1..self.starts.len()).map(|node| self.neighbours.of(node - 1)))
    }

    /// An order of the nodes as one of the unknowns.
    pub(super) fn expand(&self, order: Vec<u32>) -> Vec<u32> {
        let unknowns = |node: u32| self.starts[node as usize]..self.starts[node as usize + 1];
        order.into_iter().flat_map(unknowns).collect()
    }
}
