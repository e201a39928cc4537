//! Orders of elimination. An order lists the old index of each new one.

use faer::Index;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use krylos_core::{Cancellation, Error, Result};

/// A pattern of fewer entries is ordered too soon to be worth cancelling.
const QUICK_ENTRIES: usize = 100_000;

/// Dissection takes a pass over the whole pattern for each connected part, so it gets at most so many.
const MAX_PARTS: usize = 64;

/// Where a square matrix has entries, by rows.
pub struct Pattern {
    pointers: Vec<usize>,
    columns: Vec<u32>,
}

impl Pattern {
    /// Takes each row's columns, ascending.
    pub fn from_rows<'r>(rows: impl Iterator<Item = &'r [u32]>) -> Self {
        let (mut pointers, mut columns) = (vec![0], Vec::new());
        for row in rows {
            columns.extend_from_slice(row);
            pointers.push(columns.len());
        }
        Self { pointers, columns }
    }

    fn order_by(
        self,
        cancellation: &Cancellation,
        order: fn(Self) -> Option<Vec<u32>>,
    ) -> Result<Vec<u32>> {
        let found = match self.columns.len() < QUICK_ENTRIES {
            true => order(self),
            false => cancellation.abandoning(Box::new(move || order(self)))?,
        };
        found.ok_or_else(|| {
            Error::limit(
                "the matrix is too large to order; use an incomplete factorisation, or multigrid",
            )
        })
    }

    /// The approximate minimum degree order of A + Aᵀ. Dense rows come last.
    pub fn minimum_degree(self, cancellation: &Cancellation) -> Result<Vec<u32>> {
        self.order_by(cancellation, |pattern| {
            // Its work is bound by the cache, so narrow indices pay, if they leave it elbow room.
            match i32::try_from(3 * pattern.columns.len() + 2 * pattern.pointers.len()) {
                Ok(_) => pattern.minimum_degree_in::<u32>(),
                Err(_) => pattern.minimum_degree_in::<usize>(),
            }
        })
    }

    fn minimum_degree_in<I: Index>(self) -> Option<Vec<u32>> {
        let n = self.pointers.len() - 1;
        let pointers = Vec::from_iter(self.pointers.into_iter().map(I::truncate));
        let columns = Vec::from_iter(self.columns.into_iter().map(|j| I::truncate(j as usize)));
        let [mut order, mut inverse] = [0; 2].map(|zero| vec![I::truncate(zero); n]);
        let mut memory = MemBuffer::try_new(amd::order_scratch::<I>(n, columns.len())).ok()?;
        amd::order(
            &mut order,
            &mut inverse,
            SymbolicSparseColMatRef::new_checked(n, n, &pointers, None, &columns),
            Default::default(),
            MemStack::new(&mut memory),
        )
        .ok()?;
        Some(order.into_iter().map(|i| i.zx() as u32).collect())
    }

    /// A nested dissection of a symmetric pattern. Its small connected parts come first, by minimum degree.
    pub fn nested_dissection(self, cancellation: &Cancellation) -> Result<Vec<u32>> {
        let sizes = self.part_sizes();
        let (small, large): (Vec<u32>, Vec<u32>) =
            (0..sizes.len() as u32).partition(|&i| MAX_PARTS * sizes[i as usize] < sizes.len());
        if small.is_empty() {
            return self.dissection(cancellation);
        }
        let orders = [
            self.on(&small).minimum_degree(cancellation)?,
            self.on(&large).dissection(cancellation)?,
        ];
        let both = [small, large].into_iter().zip(orders);
        Ok(both
            .flat_map(|(nodes, order)| order.into_iter().map(move |i| nodes[i as usize]))
            .collect())
    }

    fn row(&self, node: u32) -> &[u32] {
        &self.columns[self.pointers[node as usize]..self.pointers[node as usize + 1]]
    }

    /// The size of each node's connected part.
    fn part_sizes(&self) -> Vec<usize> {
        let (mut sizes, mut part) = (vec![0; self.pointers.len() - 1], Vec::new());
        for seed in 0..sizes.len() {
            part.clear();
            part.extend((sizes[seed] == 0).then_some(seed as u32));
            sizes[seed] = sizes[seed].max(1);
            let mut done = 0;
            while let Some(&node) = part.get(done) {
                done += 1;
                part.extend(
                    self.row(node)
                        .iter()
                        .filter(|&&j| std::mem::replace(&mut sizes[j as usize], 1) == 0),
                );
            }
            part.iter().for_each(|&node| sizes[node as usize] = done);
        }
        sizes
    }

    /// The pattern on these `nodes`, which ascend and make whole parts.
    fn on(&self, nodes: &[u32]) -> Self {
        let mut places = vec![0; self.pointers.len()];
        (0..)
            .zip(nodes)
            .for_each(|(place, &node)| places[node as usize] = place);
        let mut pattern = Self::from_rows(nodes.iter().map(|&node| self.row(node)));
        pattern
            .columns
            .iter_mut()
            .for_each(|j| *j = places[*j as usize]);
        pattern
    }

    fn dissection(self, cancellation: &Cancellation) -> Result<Vec<u32>> {
        if self.columns.is_empty() {
            return self.minimum_degree(cancellation);
        }
        self.order_by(cancellation, |Self { pointers, columns }| {
            i32::try_from(columns.len().max(pointers.len())).ok()?;
            let pointers = Vec::from_iter(pointers.into_iter().map(|at| at as i32));
            let columns = Vec::from_iter(columns.into_iter().map(|j| j as i32));
            let pattern = feral_metis::CscPattern::new(pointers.len() - 1, &pointers, &columns)?;
            // On 3-D meshes even halves fill less than the default's.
            let options = feral_metis::MetisOptions {
                max_imbalance: 0.1,
                ..Default::default()
            };
            let (order, ..) = feral_metis::metis_order_full(&pattern, &options).ok()?;
            Some(order.into_iter().map(|i| i as u32).collect())
        })
    }
}

/// The new index of each old one.
pub fn invert(order: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; order.len()];
    for (new, &old) in order.iter().enumerate() {
        inverse[old as usize] = new as u32;
    }
    inverse
}

#[cfg(test)]
mod tests {
    use super::Pattern;

    #[test]
    fn small_parts_are_ordered_before_the_dissected_ones() {
        // A path on the odd nodes, among isolated even ones.
        let rows = Vec::from_iter((0..400_u32).map(|i| {
            Vec::from_iter(
                [i.wrapping_sub(2), i + 2]
                    .into_iter()
                    .filter(|&j| i % 2 == 1 && j < 400),
            )
        }));
        let pattern = Pattern::from_rows(rows.iter().map(Vec::as_slice));
        let mut order = pattern.nested_dissection(&Default::default()).unwrap();
        assert!(order[..200].iter().all(|i| i % 2 == 0), "{order:?}");
        order.sort_unstable();
        assert!(order.into_iter().eq(0..400));
    }

    #[test]
    fn wide_indices_give_the_order_that_narrow_ones_do() {
        let rows: [&[u32]; 4] = [&[0, 1, 2, 3], &[0, 1], &[0, 2], &[0, 3]];
        let star = || Pattern::from_rows(rows.into_iter());
        let order = star().minimum_degree_in::<usize>().unwrap();
        assert!(order[2..].contains(&0), "the hub comes early in {order:?}");
        assert_eq!(Some(order), star().minimum_degree_in::<u32>());
    }
}
