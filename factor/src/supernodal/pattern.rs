//! Compressed lists: the pattern of a symmetric matrix, and items grouped by key.

use krylos_core::prefault;

/// Where a symmetric matrix has entries: one of (i, j) and (j, i) for each, in compressed form.
#[derive(Clone, Copy, Debug)]
pub struct Triangle<'a> {
    /// Where each line starts in `indices`, and where the last ends.
    pub pointers: &'a [usize],
    /// The other index of each entry, ascending within a line.
    pub indices: &'a [u32],
}

impl Triangle<'_> {
    /// The order of the matrix.
    pub fn order(self) -> usize {
        self.pointers.len() - 1
    }

    /// Each entry's line and index, in the order of storage.
    pub fn positions(self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.pointers
            .windows(2)
            .enumerate()
            .flat_map(move |(line, span)| {
                let indices = self.indices[span[0]..span[1]].iter();
                indices.map(move |&index| (line, index as usize))
            })
    }
}

/// Lists of items, one list for each key, in one array.
#[derive(Debug, Default)]
pub struct Groups<V> {
    starts: Vec<usize>,
    pub(super) items: Vec<V>,
}

impl<V: Copy + Default> Groups<V> {
    /// Sorts (key, item) pairs by their keys, which are below `count`, and keeps their order.
    pub fn new(count: usize, pairs: impl Iterator<Item = (usize, V)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        pairs.clone().for_each(|(key, _)| starts[key + 2] += 1);
        (2..count + 2).for_each(|key| starts[key] += starts[key - 1]);
        let mut items = prefault(vec![V::default(); starts[count + 1]]);
        pairs.for_each(|(key, item)| {
            items[starts[key + 1]] = item;
            starts[key + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// With no key yet.
    pub(crate) fn empty() -> Self {
        Self {
            starts: vec![0],
            items: Vec::new(),
        }
    }

    /// Adds the list of the next key.
    pub(crate) fn push(&mut self, items: impl Iterator<Item = V>) {
        self.items.extend(items);
        self.starts.push(self.items.len());
    }

    /// The items of a key.
    #[inline]
    pub fn of(&self, key: usize) -> &[V] {
        &self.items[self.starts[key]..self.starts[key + 1]]
    }
}

impl Groups<u32> {
    /// Sorts each list, and removes what it repeats.
    pub(crate) fn sort_each(&mut self) {
        let (mut start, mut kept) = (0, 0);
        for end in &mut self.starts[1..] {
            self.items[start..*end].sort_unstable();
            for at in start..*end {
                if at == start || self.items[at] != self.items[kept - 1] {
                    self.items[kept] = self.items[at];
                    kept += 1;
                }
            }
            start = std::mem::replace(end, kept);
        }
        self.items.truncate(kept);
    }

    /// The lists as the lines of a matrix.
    pub(crate) fn as_triangle(&self) -> Triangle<'_> {
        Triangle {
            pointers: &self.starts,
            indices: &self.items,
        }
    }
}
