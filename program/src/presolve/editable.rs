//! A sparse matrix whose entries can be changed, and read by row or by column.

use crate::matrix::Csr;

#[derive(Clone, Copy, Default)]
struct Entry {
    value: f64,
    /// The line that crosses here, and this entry's place in that.
    index: u32,
    twin: u32,
}

#[derive(Clone, Copy, Default)]
struct Span {
    start: usize,
    count: u32,
    room: u32,
}

/// Rows or columns in one array. The entries of a line are in no order, so an edit moves at most one of them.
struct Lines {
    spans: Vec<Span>,
    entries: Vec<Entry>,
}

impl Lines {
    fn with_room(counts: impl Iterator<Item = u32>) -> Self {
        let mut end = 0;
        let spans = counts.map(|room| {
            end += room as usize;
            Span {
                start: end - room as usize,
                count: 0,
                room,
            }
        });
        Self {
            spans: spans.collect(),
            entries: vec![Entry::default(); end],
        }
    }

    #[inline]
    fn of(&self, line: usize) -> &[Entry] {
        let Span { start, count, .. } = self.spans[line];
        &self.entries[start..start + count as usize]
    }

    #[inline]
    fn at(&mut self, line: usize, place: u32) -> &mut Entry {
        &mut self.entries[self.spans[line].start + place as usize]
    }

    #[inline]
    fn push(&mut self, line: usize, entry: Entry) {
        let span = &mut self.spans[line];
        if span.count == span.room {
            let start = self.entries.len();
            (self.entries).extend_from_within(span.start..span.start + span.count as usize);
            (span.start, span.room) = (start, span.count + span.count / 2 + 2);
            (self.entries).resize(start + span.room as usize, Entry::default());
        }
        self.entries[span.start + span.count as usize] = entry;
        span.count += 1;
    }

    /// Puts the line's last entry in that place, and tells the `crossing` lines.
    #[inline]
    fn remove(&mut self, line: usize, place: u32, crossing: &mut Self) {
        self.spans[line].count -= 1;
        if place < self.spans[line].count {
            let last = *self.at(line, self.spans[line].count);
            *self.at(line, place) = last;
            crossing.at(last.index as usize, last.twin).twin = place;
        }
    }
}

/// The matrix that presolve edits. It holds no zeros.
pub struct EditableMatrix {
    rows: Lines,
    columns: Lines,
}

impl EditableMatrix {
    /// A copy of `matrix`.
    pub fn new(matrix: &Csr) -> Self {
        let mut counts = vec![0; matrix.columns];
        (matrix.indices.iter()).for_each(|&j| counts[j as usize] += 1);
        let mut copy = Self {
            rows: Lines::with_room((0..matrix.rows()).map(|i| matrix.span(i).len() as u32)),
            columns: Lines::with_room(counts.into_iter()),
        };
        let nonzeros = matrix.triplets().filter(|entry| entry.2 != 0.0);
        nonzeros.for_each(|(i, j, value)| copy.insert(i, j, value));
        copy
    }

    /// The columns and the values of a row, in no order.
    #[inline]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        (self.rows.of(row).iter()).map(|entry| (entry.index as usize, entry.value))
    }

    /// The rows and the values of a column, in no order.
    #[inline]
    pub fn column(&self, column: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        (self.columns.of(column).iter()).map(|entry| (entry.index as usize, entry.value))
    }

    /// An entry's places in its row and in its column, from a search of the shorter.
    #[inline]
    fn find(&self, row: usize, column: usize) -> Option<[u32; 2]> {
        let search = |line: &[Entry], index: usize| {
            let place = line
                .iter()
                .position(|entry| entry.index as usize == index)?;
            Some([place as u32, line[place].twin])
        };
        let (across, down) = (self.rows.of(row), self.columns.of(column));
        match across.len() <= down.len() {
            true => search(across, column),
            false => search(down, row).map(|[down, across]| [across, down]),
        }
    }

    /// An entry, which may be zero.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        (self.find(row, column)).map_or(0.0, |[place, _]| self.rows.of(row)[place as usize].value)
    }

    /// Changes, adds or, with a zero, removes an entry.
    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        match self.find(row, column) {
            None if value == 0.0 => {}
            None => self.insert(row, column, value),
            Some([across, down]) if value == 0.0 => {
                self.rows.remove(row, across, &mut self.columns);
                self.columns.remove(column, down, &mut self.rows);
            }
            Some([across, down]) => {
                self.rows.at(row, across).value = value;
                self.columns.at(column, down).value = value;
            }
        }
    }

    #[inline]
    fn insert(&mut self, row: usize, column: usize, value: f64) {
        let [across, down] = [self.rows.spans[row].count, self.columns.spans[column].count];
        let entry = |index: usize, twin| Entry {
            value,
            index: index as u32,
            twin,
        };
        self.rows.push(row, entry(column, down));
        self.columns.push(column, entry(row, across));
    }

    /// Frees the columns. From then on only the rows can be read.
    pub(super) fn forget_columns(&mut self) {
        self.columns = Lines::with_room(std::iter::empty());
    }

    /// Removes all entries of a row.
    pub fn clear_row(&mut self, row: usize) {
        clear(&mut self.rows, row, &mut self.columns);
    }

    /// Removes all entries of a column.
    pub fn clear_column(&mut self, column: usize) {
        clear(&mut self.columns, column, &mut self.rows);
    }
}

fn clear(lines: &mut Lines, line: usize, crossing: &mut Lines) {
    for place in 0..std::mem::take(&mut lines.spans[line].count) {
        let Entry { index, twin, .. } = *lines.at(line, place);
        crossing.remove(index as usize, twin, lines);
    }
}
