//! Items in doubly linked lists, one for each key. Orderings and eliminations find their next pivot in them.

const NONE: u32 = u32::MAX;

/// Items and keys are numbered from 0. An item is in one list or in none.
pub struct Buckets {
    heads: Vec<u32>,
    /// Each item's neighbours in its list, and its key.
    links: Vec<[u32; 3]>,
}

impl Buckets {
    /// With every list empty.
    pub fn new(items: usize, keys: usize) -> Self {
        Self {
            heads: vec![NONE; keys],
            links: vec![[NONE; 3]; items],
        }
    }

    /// Puts an item that is in no list first in that of this key.
    #[inline]
    pub fn insert(&mut self, item: usize, key: usize) {
        let next = std::mem::replace(&mut self.heads[key], item as u32);
        self.links[item] = [NONE, next, key as u32];
        if next != NONE {
            self.links[next as usize][0] = item as u32;
        }
    }

    /// Takes an item out of the list that it is in.
    #[inline]
    pub fn remove(&mut self, item: usize) {
        let [previous, next, key] = self.links[item];
        match previous {
            NONE => self.heads[key as usize] = next,
            _ => self.links[previous as usize][1] = next,
        }
        if next != NONE {
            self.links[next as usize][0] = previous;
        }
    }

    /// The items with this key.
    #[inline]
    pub fn with(&self, key: usize) -> impl Iterator<Item = usize> {
        let some = |item: u32| (item != NONE).then_some(item as usize);
        let head = self.heads.get(key).copied().and_then(some);
        std::iter::successors(head, move |&item| some(self.links[item][1]))
    }

    /// The least key from this one on that has an item, with its first.
    #[inline]
    pub fn first_from(&self, key: usize) -> Option<(usize, usize)> {
        let key = key + self.heads[key..].iter().position(|&head| head != NONE)?;
        Some((key, self.heads[key] as usize))
    }
}
