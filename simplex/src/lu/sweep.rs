//! Triangular solves whose time follows the nonzeros that they meet, and not the order.

/// The rows, or the columns, of a triangle without its diagonal. Any of them can grow.
#[derive(Default)]
pub(super) struct Lines {
    /// Where each starts and ends.
    spans: Vec<[u32; 2]>,
    /// Where the room of each ends.
    limits: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl Lines {
    /// Becomes `count` lines with these (line, index, value) entries.
    pub(super) fn assign(
        &mut self,
        count: usize,
        entries: impl Iterator<Item = (u32, u32, f64)> + Clone,
    ) {
        self.limits.clear();
        self.limits.resize(count, 0);
        entries
            .clone()
            .for_each(|entry| self.limits[entry.0 as usize] += 1);
        let mut total = 0;
        self.spans.clear();
        self.spans.extend(self.limits.iter_mut().map(|limit| {
            total += *limit;
            [total - std::mem::replace(limit, total); 2]
        }));
        self.indices.resize(total as usize, 0);
        self.values.resize(total as usize, 0.0);
        entries.for_each(|(line, index, value)| self.push(line as usize, index, value));
    }

    pub(super) fn count(&self) -> usize {
        self.spans.len()
    }

    /// The entries that there is room for.
    pub(super) fn size(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub(super) fn line(&self, line: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let span = self.spans[line][0] as usize..self.spans[line][1] as usize;
        (self.indices[span.clone()].iter().zip(&self.values[span]))
            .map(|(&index, &value)| (index as usize, value))
    }

    pub(super) fn push_line(&mut self, entries: impl Iterator<Item = (u32, f64)>) {
        let start = self.size() as u32;
        for (index, value) in entries {
            self.indices.push(index);
            self.values.push(value);
        }
        self.spans.push([start, self.size() as u32]);
        self.limits.push(self.size() as u32);
    }

    /// A line that is full moves to the end, with twice the room.
    #[inline]
    pub(super) fn push(&mut self, line: usize, index: u32, value: f64) {
        let [start, end] = self.spans[line].map(|at| at as usize);
        if end == self.limits[line] as usize {
            let (first, length) = (self.size(), end - start);
            self.indices.extend_from_within(start..end);
            self.values.extend_from_within(start..end);
            self.indices.resize(first + 2 * length + 2, 0);
            self.values.resize(first + 2 * length + 2, 0.0);
            (self.spans[line], self.limits[line]) =
                ([first as u32, (first + length) as u32], self.size() as u32);
        }
        let end = &mut self.spans[line][1];
        (self.indices[*end as usize], self.values[*end as usize]) = (index, value);
        *end += 1;
    }
}

/// A vector, with a bit for each element that a sweep has yet to visit and a bit for each word of those.
#[derive(Default)]
pub(super) struct Work {
    pub(super) values: Vec<f64>,
    bits: Vec<u64>,
    words: Vec<u64>,
    /// The nonzeros that the last sweep left.
    pub(super) found: Vec<u32>,
    /// What a sweep takes for zero.
    pub(super) negligible: f64,
}

impl Work {
    pub(super) fn new(length: usize) -> Self {
        Self {
            values: vec![0.0; length],
            bits: vec![0; length.div_ceil(64)],
            words: vec![0; length.div_ceil(64 * 64)],
            ..Self::default()
        }
    }

    #[inline]
    pub(super) fn add(&mut self, at: usize, value: f64) {
        self.values[at] += value;
        self.mark(at);
    }

    #[inline]
    fn mark(&mut self, at: usize) {
        self.bits[at / 64] |= 1 << (at % 64);
        self.words[at / (64 * 64)] |= 1 << (at / 64 % 64);
    }

    /// Has the next sweep visit what the last one found.
    pub(super) fn mark_found(&mut self) {
        (0..self.found.len()).for_each(|k| self.mark(self.found[k] as usize));
    }

    /// Those nonzeros, which are left zero.
    pub(super) fn drain(&mut self) -> impl Iterator<Item = (usize, f64)> {
        (self.found.drain(..))
            .map(|at| (at as usize, std::mem::take(&mut self.values[at as usize])))
    }

    /// Solves with the triangle whose columns are `lines`, in `ASCENDING` order or the other. Its diagonal has the reciprocals
    /// `scale`. Gives the entries that it has used.
    #[inline]
    pub(super) fn sweep<const ASCENDING: bool>(
        &mut self,
        lines: &Lines,
        scale: impl Fn(usize) -> f64,
    ) -> usize {
        let first = |bits: u64| if ASCENDING { bits.trailing_zeros() } else { bits.ilog2() } as usize;
        let (count, mut used) = (lines.count(), 0);
        self.found.clear();
        for k in 0..self.words.len() {
            let group = if ASCENDING {
                k
            } else {
                self.words.len() - 1 - k
            };
            while self.words[group] != 0 {
                let word = 64 * group + first(self.words[group]);
                while self.bits[word] != 0 {
                    let at = 64 * word + first(self.bits[word]);
                    // Once the vector has filled in, visiting every element is the quicker.
                    if 4 * used > count {
                        self.bits.fill(0);
                        self.words.fill(0);
                        let visit = |at| self.visit::<false>(at, lines, scale(at));
                        return used
                            + count / 2
                            + match ASCENDING {
                                true => (at..count).map(visit).sum::<usize>(),
                                false => (0..=at).rev().map(visit).sum(),
                            };
                    }
                    self.bits[word] ^= 1 << (at % 64);
                    used += 1 + self.visit::<true>(at, lines, scale(at));
                }
                self.words[group] ^= 1 << (word % 64);
            }
        }
        3 * used
    }

    #[inline(always)]
    fn visit<const MARKS: bool>(&mut self, at: usize, lines: &Lines, scale: f64) -> usize {
        let value = self.values[at] * scale;
        if value.abs() <= self.negligible {
            self.values[at] = 0.0;
            return 0;
        }
        self.values[at] = value;
        self.found.push(at as u32);
        let line = lines.line(at);
        let length = line.len();
        for (index, entry) in line {
            self.values[index] -= entry * value;
            if MARKS {
                self.mark(index);
            }
        }
        length
    }
}
