//! The elimination tree and the column counts of an order: what a factorisation would cost.

use krylos_core::memory::ensure_memory;
use krylos_core::{Cancellation, Result};

use super::graph::Graph;
use super::{Groups, Triangle};
use crate::ordering::invert;

pub(super) const NONE: u32 = u32::MAX;

/// Nested dissection takes as long, for each edge, as about half these flops.
pub(crate) const DISSECTION_FLOPS: f64 = 6e4;

/// An order of elimination, in a postorder of its tree. It takes time and memory in proportion to
/// the matrix, however large the factor.
#[derive(Clone, Debug)]
pub struct Elimination {
    /// The old index of each new one.
    pub(super) order: Vec<u32>,
    pub(super) parents: Vec<u32>,
    /// The entries of each column of L, with the diagonal.
    pub(super) counts: Vec<u32>,
}

impl Elimination {
    /// In approximate minimum degree order, or by nested dissection if that fills less. The second is
    /// tried only if so many `factorizations` could repay its time.
    pub fn new(matrix: Triangle, factorizations: f64, cancellation: &Cancellation) -> Result<Self> {
        let (by_degree, edges) = Self::by_degree(matrix, cancellation)?;
        by_degree.or_dissected(matrix, edges, factorizations, cancellation)
    }

    /// In approximate minimum degree order, with the number of edges in the matrix's graph.
    pub(crate) fn by_degree(
        matrix: Triangle,
        cancellation: &Cancellation,
    ) -> Result<(Self, usize)> {
        ensure_memory(bytes_to_order(matrix), "the order of elimination")?;
        let graph = Graph::of(matrix);
        let order = graph.expand(graph.pattern().minimum_degree(cancellation)?);
        Ok((Self::in_order(matrix, &order), graph.edges()))
    }

    /// This order, or nested dissection if that could repay its time and fills less.
    pub(crate) fn or_dissected(
        self,
        matrix: Triangle,
        edges: usize,
        factorizations: f64,
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let is_nearly_dense = self.entries() < 4.0 * matrix.indices.len() as f64;
        if is_nearly_dense
            || edges == 0
            || factorizations * self.flops() < DISSECTION_FLOPS * edges as f64
        {
            return Ok(self);
        }
        ensure_memory(2 * bytes_to_order(matrix), "nested dissection")?;
        let (graph, by_degree) = (Graph::of(matrix), self);
        let dissected = Self::in_order(
            matrix,
            &graph.expand(graph.pattern().nested_dissection(cancellation)?),
        );
        Ok(if dissected.flops() < by_degree.flops() {
            dissected
        } else {
            by_degree
        })
    }

    /// In an order with the same fill as `order`, which lists the old index of each new one.
    pub fn in_order(matrix: Triangle, order: &[u32]) -> Self {
        let (n, new) = (order.len(), invert(order));
        let edges = matrix.positions().filter(|(i, j)| i != j);
        let edges = edges.map(|(i, j)| (new[i].min(new[j]), new[i].max(new[j])));
        let parents = parents(
            &Groups::new(n, edges.clone().map(|(low, high)| (high as usize, low))),
            n,
        );
        let later = Groups::new(n, edges.map(|(low, high)| (low as usize, high)));
        let counts = column_counts(&later, &parents, &postorder(&parents, 0..n as u32));

        // With the fullest child last, it stands next to its parent and can join its supernode.
        let by_count = Groups::new(n + 1, (0..n).map(|j| (counts[j] as usize, j as u32)));
        let post = postorder(&parents, by_count.items.into_iter());
        let place = invert(&post);
        let parent = |&j: &u32| {
            place
                .get(parents[j as usize] as usize)
                .copied()
                .unwrap_or(NONE)
        };
        Self {
            order: post.iter().map(|&j| order[j as usize]).collect(),
            parents: post.iter().map(parent).collect(),
            counts: post.iter().map(|&j| counts[j as usize]).collect(),
        }
    }

    /// The old index of each new one.
    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// The number of entries of L.
    pub fn entries(&self) -> f64 {
        self.counts.iter().map(|&count| f64::from(count)).sum()
    }

    /// The flops of one factorisation.
    pub fn flops(&self) -> f64 {
        self.counts
            .iter()
            .map(|&count| f64::from(count).powi(2))
            .sum()
    }
}

/// For the graph and its copies, and later the analysis.
pub(super) fn bytes_to_order(matrix: Triangle) -> u64 {
    (48 * matrix.indices.len() + 160 * matrix.order()) as u64
}

/// Liu's algorithm, on each row's earlier neighbours.
fn parents(earlier: &Groups<u32>, n: usize) -> Vec<u32> {
    let (mut parents, mut ancestors) = (vec![NONE; n], vec![NONE; n]);
    for k in 0..n as u32 {
        for &neighbour in earlier.of(k as usize) {
            let mut node = neighbour;
            while node < k {
                let next = std::mem::replace(&mut ancestors[node as usize], k);
                if next == NONE {
                    parents[node as usize] = k;
                }
                node = next;
            }
        }
    }
    parents
}

/// The nodes with each after its subtree, and siblings in the order of `nodes`.
fn postorder(parents: &[u32], nodes: impl DoubleEndedIterator<Item = u32>) -> Vec<u32> {
    let n = parents.len();
    let (mut first_child, mut sibling) = (vec![NONE; n + 1], vec![NONE; n]);
    for node in nodes.rev() {
        let parent = (parents[node as usize] as usize).min(n);
        sibling[node as usize] = std::mem::replace(&mut first_child[parent], node);
    }
    let (mut post, mut node) = (Vec::with_capacity(n), n);
    while post.len() < n {
        match first_child[node] {
            NONE => {
                post.push(node as u32);
                node = (parents[node] as usize).min(n);
            }
            child => {
                first_child[node] = sibling[child as usize];
                node = child as usize;
            }
        }
    }
    post
}

/// The algorithm of Gilbert, Ng and Peyton (1994). Row i of L is a subtree of the elimination tree,
/// which adds one at each of its leaves, and takes one away where two of its paths meet and above i.
fn column_counts(later: &Groups<u32>, parents: &[u32], post: &[u32]) -> Vec<u32> {
    let n = parents.len();
    let mut sizes = vec![1_u32; n];
    let mut weights = vec![0_i64; n];
    // For each row: one past the place of its latest neighbour, and its latest leaf.
    let mut latest = vec![(0_u32, NONE); n];
    let mut sets: Vec<u32> = (0..n as u32).collect();
    for (place, &node) in (1_u32..).zip(post) {
        let j = node as usize;
        weights[j] += i64::from(sizes[j] == 1);
        for &i in later.of(j) {
            let (seen, leaf) = &mut latest[i as usize];
            if std::mem::replace(seen, place) > place - sizes[j] {
                continue;
            }
            weights[j] += 1;
            let mut meeting = std::mem::replace(leaf, node) as usize;
            if meeting < n {
                while sets[meeting] as usize != meeting {
                    sets[meeting] = sets[sets[meeting] as usize];
                    meeting = sets[meeting] as usize;
                }
                weights[meeting] -= 1;
            }
        }
        if parents[j] != NONE {
            let parent = parents[j] as usize;
            sets[j] = parents[j];
            sizes[parent] += sizes[j];
            weights[parent] -= 1;
        }
    }
    for j in (0..n).filter(|&j| parents[j] != NONE) {
        weights[parents[j] as usize] += weights[j];
    }
    weights.into_iter().map(|count| count as u32).collect()
}
