//! The approximate minimum mean fill order (Rothberg and Eisenstat, 1998), on the quotient graph of Amestoy, Davis and Duff
//! (1996).
//!
//! An eliminated node becomes an *element*, which lists the clique that it leaves. The next pivot is the node whose neighbours
//! lack the fewest edges, as far as the latest clique shows. On some linear programs that takes a third of the flops of minimum
//! degree.

use krylos_core::{Cancellation, Result};

use super::{Groups, Triangle};
use crate::Buckets;

/// A node with more neighbours than this times the root of the order is left to the end.
const DENSE: usize = 10;
/// The pivots between two looks at the cancellation token.
const CHECK_INTERVAL: usize = 1024;

#[derive(Clone, Copy, Default)]
struct Node {
    /// Its list: for a variable, so many elements and then variables; for an element, variables.
    start: usize,
    length: u32,
    elements: u32,
    /// A bound on the weight of its neighbours or, for an element, the weight of its variables.
    degree: u32,
    /// For an element, the weight of its variables outside the latest pivot's, if it has that pivot's `stamp`.
    outside: u32,
    stamp: u32,
}

/// The variables, in lists by the size of their scores.
struct Queue {
    lists: Buckets,
    least: usize,
}

impl Queue {
    /// Scores share a list if they agree to so many bits.
    const BITS: u32 = 6;

    fn new(count: usize) -> Self {
        Self {
            lists: Buckets::new(count, 70 << Self::BITS),
            least: 0,
        }
    }

    fn insert(&mut self, node: u32, score: f32) {
        let list = ((1.0 + score.max(0.0)).to_bits() - 1_f32.to_bits()) >> (23 - Self::BITS);
        self.lists.insert(node as usize, list as usize);
        self.least = self.least.min(list as usize);
    }

    fn pop(&mut self) -> Option<u32> {
        let (least, node) = self.lists.first_from(self.least)?;
        self.least = least;
        self.lists.remove(node);
        Some(node as u32)
    }
}

/// A variable of the pivot's clique, with what lies outside that.
struct Member {
    node: u32,
    hash: u32,
    outside: u32,
}

struct Graph {
    nodes: Vec<Node>,
    lists: Vec<u32>,
    /// The original nodes that each variable stands for. It is negative in the pivot's clique, and zero for all but variables.
    weights: Vec<i32>,
    /// Those, as a ring.
    twins: Vec<u32>,
    queue: Queue,
    /// The weight of all variables.
    left: u32,
    stamp: u32,
}

/// The order for the graph with these `neighbours`. Once it is sure to take over `allowed_flops`, the rest follow as they stand.
pub(super) fn order(
    neighbours: &Groups<u32>,
    allowed_flops: f64,
    cancellation: &Cancellation,
) -> Result<Vec<u32>> {
    let Triangle { pointers, indices } = neighbours.as_triangle();
    let n = pointers.len() - 1;
    let node = |span: &[usize]| {
        let length = (span[1] - span[0]) as u32;
        Node {
            start: span[0],
            length,
            degree: length,
            ..Node::default()
        }
    };
    let nodes = Vec::from_iter(pointers.windows(2).map(node));
    let weights = Vec::from_iter(
        nodes
            .iter()
            .map(|node| i32::from(node.length as usize <= DENSE * n.isqrt() + 16)),
    );
    let mut dense = Vec::from_iter((0..n as u32).filter(|&i| weights[i as usize] == 0));
    dense.sort_by_key(|&i| nodes[i as usize].length);
    let mut graph = Graph {
        nodes,
        lists: indices.to_vec(),
        weights,
        twins: (0..n as u32).collect(),
        queue: Queue::new(n),
        left: (n - dense.len()) as u32,
        stamp: 0,
    };
    for i in (0..n).filter(|&i| graph.weights[i] > 0) {
        let Node { start, length, .. } = graph.nodes[i];
        let degree = graph.lists[start..][..length as usize]
            .iter()
            .map(|&j| graph.weights[j as usize])
            .sum::<i32>();
        graph.nodes[i].degree = degree as u32;
        graph
            .queue
            .insert(i as u32, degree as f32 * (degree - 1) as f32);
    }
    let (mut order, mut members, mut pivots) = (Vec::with_capacity(n), Vec::new(), 0);
    let (mut flops, mut has_given_up) = (0.0, false);
    while let Some(pivot) = graph.queue.pop() {
        pivots += 1;
        if pivots % CHECK_INTERVAL == 0 {
            cancellation.check()?;
        }
        if !has_given_up {
            graph.eliminate(pivot, &mut members);
        }
        let earlier = order.len();
        let ring = |&node: &u32| Some(graph.twins[node as usize]).filter(|&next| next != pivot);
        order.extend(std::iter::successors(Some(pivot), ring));
        // The pivot's clique is dense in L, whatever follows.
        let clique = f64::from(graph.nodes[pivot as usize].degree);
        flops += (order.len() - earlier) as f64 * clique * clique;
        has_given_up |= flops + clique.powi(3) / 3.0 > allowed_flops;
    }
    order.append(&mut dense);
    Ok(order)
}

impl Graph {
    fn span(&self, node: u32) -> std::ops::Range<usize> {
        let Node { start, length, .. } = self.nodes[node as usize];
        start..start + length as usize
    }

    fn eliminate(&mut self, pivot: u32, members: &mut Vec<Member>) {
        self.left -= std::mem::take(&mut self.weights[pivot as usize]) as u32;
        let start = self.lists.len();
        let mut size = self.gather(pivot);
        self.stamp += 1;
        for at in start..self.lists.len() {
            let node = self.lists[at] as usize;
            let Node {
                start, elements, ..
            } = self.nodes[node];
            for &element in &self.lists[start..][..elements as usize] {
                let own = &mut self.nodes[element as usize];
                if std::mem::replace(&mut own.stamp, self.stamp) != self.stamp {
                    own.outside = own.degree;
                }
                own.outside = own.outside.saturating_add_signed(self.weights[node]);
            }
        }
        members.clear();
        for at in start..self.lists.len() {
            let member = self.prune(self.lists[at], pivot);
            if member.outside > 0 {
                members.push(member);
            } else {
                // It has no other neighbours, and goes with the pivot.
                let weight = std::mem::take(&mut self.weights[member.node as usize]).unsigned_abs();
                (size, self.left) = (size - weight, self.left - weight);
                self.twins.swap(pivot as usize, member.node as usize);
            }
        }
        self.join_twins(members);
        self.lists.truncate(start);
        for &Member { node, outside, .. } in members.iter() {
            let weight = self.weights[node as usize].unsigned_abs();
            if weight > 0 {
                self.weights[node as usize] = weight as i32;
                self.lists.push(node);
                let own = &mut self.nodes[node as usize];
                let bounded = outside.min(own.degree).min(self.left - size);
                own.degree = bounded + size - weight;
                let (beyond, inside) = (bounded as f32, (size - weight) as f32);
                let fill = beyond * (beyond - 1.0 + 2.0 * inside);
                self.queue.insert(node, fill / (weight as f32).sqrt());
            }
        }
        let length = (self.lists.len() - start) as u32;
        self.nodes[pivot as usize] = Node {
            start,
            length,
            degree: size,
            ..Node::default()
        };
    }

    /// Appends the pivot's neighbours to the lists, and absorbs its elements. Gives their weight.
    fn gather(&mut self, pivot: u32) -> u32 {
        let (own, mut size) = (self.span(pivot), 0);
        let first_variable = own.start + self.nodes[pivot as usize].elements as usize;
        for at in own.start..=first_variable {
            let mut span = first_variable..own.end;
            if at < first_variable {
                span = self.span(self.lists[at]);
                self.nodes[self.lists[at] as usize] = Node::default();
            }
            for at in span {
                let node = self.lists[at];
                let weight = self.weights[node as usize];
                if weight > 0 {
                    (self.weights[node as usize], size) = (-weight, size + weight as u32);
                    self.lists.push(node);
                    self.queue.lists.remove(node as usize);
                }
            }
        }
        size
    }

    /// Drops from a variable's list what the pivot's clique covers, which frees a place for the pivot.
    fn prune(&mut self, node: u32, pivot: u32) -> Member {
        let span = self.span(node);
        let first_variable = span.start + self.nodes[node as usize].elements as usize;
        let (mut member, mut end) = (
            Member {
                node,
                hash: 0,
                outside: 0,
            },
            span.start,
        );
        for at in span.start..first_variable {
            let element = self.lists[at];
            let own = &mut self.nodes[element as usize];
            if own.outside == 0 {
                *own = Node::default();
                continue;
            }
            member.outside = member.outside.saturating_add(own.outside);
            member.hash = member.hash.wrapping_add(element);
            (self.lists[end], end) = (element, end + 1);
        }
        let elements = end;
        for at in first_variable..span.end {
            let other = self.lists[at];
            if self.weights[other as usize] > 0 {
                member.outside = member
                    .outside
                    .saturating_add(self.weights[other as usize] as u32);
                member.hash = member.hash.wrapping_add(other);
                (self.lists[end], end) = (other, end + 1);
            }
        }
        self.lists[end] = self.lists[elements];
        self.lists[elements] = pivot;
        let own = &mut self.nodes[node as usize];
        (own.elements, own.length) = (
            (elements + 1 - span.start) as u32,
            (end + 1 - span.start) as u32,
        );
        member
    }

    /// Makes one variable of those with the same list.
    fn join_twins(&mut self, members: &mut [Member]) {
        members.sort_unstable_by_key(|member| member.hash);
        for run in members
            .chunk_by(|a, b| a.hash == b.hash)
            .filter(|run| run.len() > 1)
        {
            for (k, kept) in run.iter().enumerate() {
                let (kept, mut is_marked) = (kept.node, false);
                for other in run[k + 1..].iter().map(|other| other.node) {
                    if [kept, other]
                        .iter()
                        .any(|&own| self.weights[own as usize] == 0)
                        || self.span(kept).len() != self.span(other).len()
                    {
                        continue;
                    }
                    if !std::mem::replace(&mut is_marked, true) {
                        self.stamp += 1;
                        (self.span(kept))
                            .for_each(|at| self.nodes[self.lists[at] as usize].stamp = self.stamp);
                    }
                    if (self.span(other))
                        .all(|at| self.nodes[self.lists[at] as usize].stamp == self.stamp)
                    {
                        self.weights[kept as usize] +=
                            std::mem::take(&mut self.weights[other as usize]);
                        self.twins.swap(kept as usize, other as usize);
                    }
                }
            }
        }
    }
}
