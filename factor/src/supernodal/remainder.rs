//! What is left of a symmetric matrix's pattern once some of its rows have been eliminated, and orders that start with those.

use krylos_core::memory::ensure_memory;
use krylos_core::{Cancellation, Result};

use super::graph::Graph;
use super::tree::{Elimination, NONE, bytes_to_order};
use super::{Groups, Triangle};

/// A way to order a graph.
#[derive(Clone, Copy, Debug)]
pub enum Heuristic {
    /// Approximate minimum degree.
    Degree,
    /// Approximate minimum fill. It gives up, with a poor order, once that is sure to take more than so many flops.
    Fill(f64),
    /// Nested dissection.
    Dissection,
}

impl Heuristic {
    /// The old index of each new one.
    pub fn order(self, matrix: Triangle, cancellation: &Cancellation) -> Result<Vec<u32>> {
        ensure_memory(2 * bytes_to_order(matrix), "the order of elimination")?;
        let graph = Graph::of(matrix);
        Ok(graph.expand(match self {
            Self::Degree => graph.pattern().minimum_degree(cancellation)?,
            Self::Fill(flops) => {
                super::minimum_fill::order(&graph.neighbours, flops, cancellation)?
            }
            Self::Dissection => graph.pattern().nested_dissection(cancellation)?,
        }))
    }
}

/// The pattern of a Schur complement.
pub struct Remainder {
    /// The rows that were eliminated, in order, and the others.
    first: Vec<u32>,
    rest: Vec<u32>,
    lower: Groups<u32>,
}

impl Remainder {
    /// That after the rows `first`, unless finding it takes over `budget` steps.
    pub fn of(matrix: Triangle, first: Vec<u32>, budget: f64) -> Option<Self> {
        let n = matrix.order();
        let mut places = vec![0; n];
        first.iter().for_each(|&i| places[i as usize] = NONE);
        let rest = Vec::from_iter((0..n as u32).filter(|&i| places[i as usize] != NONE));
        (0..)
            .zip(&rest)
            .for_each(|(place, &i)| places[i as usize] = place);

        // Each connected part of the eliminated rows leaves a clique on its neighbours.
        let mut parents = Vec::from_iter(0..n as u32);
        let (mut edges, mut borders) = (Vec::new(), Vec::new());
        matrix
            .positions()
            .for_each(|(i, j)| match [places[i], places[j]] {
                _ if i == j => {}
                [NONE, NONE] => {
                    let [a, b] = [i, j].map(|k| root(&mut parents, k));
                    parents[a.max(b)] = a.min(b) as u32;
                }
                [NONE, place] => borders.push((i as u32, place)),
                [place, NONE] => borders.push((j as u32, place)),
                [a, b] => edges.push((a.max(b), a.min(b))),
            });
        borders
            .iter_mut()
            .for_each(|border| border.0 = root(&mut parents, border.0 as usize) as u32);
        let mut cliques = Groups::new(
            n,
            borders
                .into_iter()
                .map(|(part, place)| (part as usize, place)),
        );
        cliques.sort_each();
        if (0..n)
            .map(|part| (cliques.of(part).len() as f64).powi(2))
            .sum::<f64>()
            > 2.0 * budget
        {
            return None;
        }
        let members = (0..n).flat_map(|part| {
            cliques
                .of(part)
                .iter()
                .map(move |&place| (place as usize, part as u32))
        });
        let parts = Groups::new(rest.len(), members);
        let edges = Groups::new(
            rest.len(),
            edges.iter().map(|&(high, low)| (high as usize, low)),
        );
        let (mut lower, mut marks, mut row) = (Groups::empty(), vec![NONE; rest.len()], Vec::new());
        for i in 0..rest.len() as u32 {
            let through = parts
                .of(i as usize)
                .iter()
                .map(|&part| cliques.of(part as usize));
            for list in through.chain([edges.of(i as usize)]) {
                let earlier = list.iter().copied().take_while(|&k| k < i);
                row.extend(earlier.filter(|&k| std::mem::replace(&mut marks[k as usize], i) != i));
            }
            row.sort_unstable();
            lower.push(row.drain(..));
        }
        Some(Self { first, rest, lower })
    }

    /// The entries below its diagonal.
    pub fn edges(&self) -> usize {
        self.lower.items.len()
    }

    /// Its order.
    pub fn order(&self) -> usize {
        self.rest.len()
    }

    /// The elimination of the whole `matrix` that ends with this in the order of a `heuristic`.
    pub fn eliminate(
        &self,
        matrix: Triangle,
        heuristic: Heuristic,
        cancellation: &Cancellation,
    ) -> Result<Elimination> {
        let order = heuristic.order(self.lower.as_triangle(), cancellation)?;
        let rest = order.into_iter().map(|place| self.rest[place as usize]);
        Ok(Elimination::in_order(
            matrix,
            &Vec::from_iter(self.first.iter().copied().chain(rest)),
        ))
    }
}

fn root(parents: &mut [u32], mut node: usize) -> usize {
    while parents[node] as usize != node {
        parents[node] = parents[parents[node] as usize];
        node = parents[node] as usize;
    }
    node
}

impl Elimination {
    /// The rows, in order, of the subtrees in which no column of L has more than so many `entries`.
    pub fn thin_rows(&self, entries: u32) -> Vec<u32> {
        let mut is_thin = Vec::from_iter(self.counts.iter().map(|&count| count <= entries));
        for (j, &parent) in self
            .parents
            .iter()
            .enumerate()
            .filter(|pair| *pair.1 != NONE)
        {
            is_thin[parent as usize] &= is_thin[j];
        }
        (self.order.iter().zip(is_thin))
            .filter_map(|(&row, is_thin)| is_thin.then_some(row))
            .collect()
    }
}
