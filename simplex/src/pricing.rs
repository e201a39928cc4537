//! Choosing the unknown to step on: that whose violation is the largest beside the length of its edge.

/// No more than so many are compared, or as many as the last step touched. More takes fewer steps, and longer ones.
const MIN_WINDOW: usize = 400;

pub(crate) struct Pricing {
    /// An estimate of each edge's squared length.
    pub(crate) weights: Vec<f64>,
    /// All that are in violation, and some that no longer are.
    listed: Vec<u32>,
    is_listed: Vec<bool>,
    next: usize,
    touched: usize,
}

impl Pricing {
    pub(crate) fn new(count: usize) -> Self {
        Self {
            weights: vec![1.0; count],
            listed: Vec::new(),
            is_listed: vec![false; count],
            next: 0,
            touched: 0,
        }
    }

    /// Takes note of those that have `changed`.
    #[inline]
    pub(crate) fn review(
        &mut self,
        changed: impl Iterator<Item = usize>,
        violation: impl Fn(usize) -> f64,
    ) {
        for k in changed {
            self.touched += 1;
            if !self.is_listed[k] && violation(k) != 0.0 {
                self.is_listed[k] = true;
                self.listed.push(k as u32);
            }
        }
    }

    /// About how many are in violation.
    pub(crate) fn count(&self) -> usize {
        self.listed.len()
    }

    #[inline]
    pub(crate) fn choose(&mut self, violation: impl Fn(usize) -> f64) -> Option<usize> {
        let (window, mut compared) = (MIN_WINDOW.max(std::mem::take(&mut self.touched)), 0);
        let mut best = None::<(f64, usize)>;
        while compared < window.min(self.listed.len()) {
            self.next = if self.next < self.listed.len() {
                self.next
            } else {
                0
            };
            let k = self.listed[self.next] as usize;
            let size = violation(k);
            if size == 0.0 {
                self.is_listed[k] = false;
                self.listed.swap_remove(self.next);
                continue;
            }
            let merit = size * size / self.weights[k];
            if best.is_none_or(|best| merit > best.0) {
                best = Some((merit, k));
            }
            (self.next, compared) = (self.next + 1, compared + 1);
        }
        best.map(|best| best.1)
    }
}
