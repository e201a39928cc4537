//! Sets of long vectors: where they come from, and how an operator is applied to them.

use std::cell::{Cell, RefCell};

use krylos_core::small::Matrix;
use krylos_core::{LANES, Lanes, LinearOperator, Operator, Result, Scalar, Space, Vector, memory};

/// Fewer vectors than this are not worth interleaving.
const LEAST_LANES: usize = 3;

pub(crate) fn views<T: Scalar>(vectors: &[Vector<T>]) -> Vec<&[T]> {
    vectors.iter().map(|vector| &**vector).collect()
}

pub(crate) fn views_mut<T: Scalar>(vectors: &mut [Vector<T>]) -> Vec<&mut [T]> {
    vectors.iter_mut().map(|vector| &mut **vector).collect()
}

/// Hands out vectors of one length, and takes them back to spare the page faults of new ones.
pub(crate) struct Pool<T> {
    pub(crate) space: Space,
    len: usize,
    spare: RefCell<Vec<Vector<T>>>,
    lanes: RefCell<[Vector<T>; 2]>,
    seed: Cell<u64>,
}

impl<T: Scalar> Pool<T> {
    pub(crate) fn new(space: Space, len: usize) -> Self {
        Self {
            space,
            len,
            spare: RefCell::default(),
            lanes: RefCell::default(),
            seed: Cell::new(0),
        }
    }

    /// This pool with another sequence of random vectors.
    pub(crate) fn seeded(self, sequence: u64) -> Self {
        self.seed.set(sequence << 32);
        self
    }

    /// Refuses `what` on every rank unless `count` vectors fit, with the small matrices that go with them.
    pub(crate) fn require_room(&self, count: usize, what: &str) -> Result<()> {
        let more = (count + 2 * LANES).saturating_sub(self.spare.borrow().len());
        let elements = more as f64 * self.len as f64 + 6.0 * (count as f64).powi(2);
        let what = format_args!("{what}, with {count} vectors,");
        self.space.agree(memory::ensure_memory(
            (elements * size_of::<T>() as f64) as u64,
            what,
        ))
    }

    /// A vector of unspecified values.
    pub(crate) fn one(&self) -> Vector<T> {
        self.spare
            .borrow_mut()
            .pop()
            .unwrap_or_else(|| Vector::zeros(self.len))
    }

    pub(crate) fn take(&self, count: usize) -> Vec<Vector<T>> {
        (0..count).map(|_| self.one()).collect()
    }

    pub(crate) fn give(&self, vectors: impl IntoIterator<Item = Vector<T>>) {
        self.spare.borrow_mut().extend(vectors);
    }

    pub(crate) fn copy(&self, of: &[T]) -> Vector<T> {
        let mut copy = self.one();
        self.space.copy(of, &mut copy);
        copy
    }

    /// The next of a reproducible sequence of random vectors.
    pub(crate) fn random(&self) -> Vector<T> {
        let mut vector = self.one();
        self.space
            .randomize(100 + self.seed.replace(self.seed.get() + 1), &mut vector);
        vector
    }

    /// The columns of `basis`·`weights`.
    pub(crate) fn combine(&self, basis: &[Vector<T>], weights: &Matrix<T>) -> Vec<Vector<T>> {
        let mut columns = self.take(weights.columns());
        self.space.multiply(
            &views(&basis[..weights.rows()]),
            &mut views_mut(&mut columns),
            weights,
        );
        columns
    }

    /// The same in place of the first vectors of `basis`, as many as `weights` has rows.
    pub(crate) fn rotate(&self, basis: &mut Vec<Vector<T>>, weights: &Matrix<T>) {
        self.space
            .multiply(&[], &mut views_mut(&mut basis[..weights.rows()]), weights);
        self.give(basis.drain(weights.columns()..weights.rows()));
    }
}

/// An operator that counts its products, and takes several vectors in one pass if it can.
pub(crate) struct Counted<'a, T> {
    pub(crate) operator: Operator<'a, T>,
    pub(crate) calls: Cell<usize>,
    least_lanes: usize,
    may_take_lanes: Cell<bool>,
}

impl<'a, T: Scalar> Counted<'a, T> {
    pub(crate) fn new(operator: Operator<'a, T>) -> Self {
        Self {
            operator,
            calls: Cell::new(0),
            least_lanes: LEAST_LANES,
            may_take_lanes: Cell::new(true),
        }
    }

    /// This operator, whose products cost so much that even two are worth interleaving if it `is_heavy`.
    pub(crate) fn heavy(self, is_heavy: bool) -> Self {
        Self {
            least_lanes: if is_heavy { 2 } else { LEAST_LANES },
            ..self
        }
    }

    /// The image of each of `x`, in vectors from `pool`.
    #[inline(never)]
    pub(crate) fn images(&self, pool: &Pool<T>, x: &[Vector<T>]) -> Result<Vec<Vector<T>>> {
        self.calls.set(self.calls.get() + x.len());
        let mut y = pool.take(x.len());
        for (x, y) in x.chunks(LANES).zip(y.chunks_mut(LANES)) {
            if x.len() >= self.least_lanes && self.may_take_lanes.get() {
                self.may_take_lanes.set(self.apply_lanes(pool, x, y)?);
                if self.may_take_lanes.get() {
                    continue;
                }
            }
            x.iter()
                .zip(y)
                .try_for_each(|(x, y)| self.operator.apply(x, y))?;
        }
        Ok(y)
    }

    fn apply_lanes(&self, pool: &Pool<T>, x: &[Vector<T>], y: &mut [Vector<T>]) -> Result<bool> {
        /// The rows whose lanes stay in the level-1 cache.
        const TILE: usize = 256;
        let mut lanes = pool.lanes.borrow_mut();
        for (buffer, len) in lanes.iter_mut().zip([x[0].len(), pool.len]) {
            if buffer.len() != LANES * len {
                *buffer = Vector::zeros(LANES * len);
            }
        }
        let [given, image] = lanes
            .each_mut()
            .map(|flat| -> &mut [Lanes<T>] { flat.as_chunks_mut().0 });
        let columns: [&[T]; LANES] = std::array::from_fn(|k| &x[k % x.len()][..given.len()]);
        for (i, row) in given.iter_mut().enumerate() {
            *row = columns.map(|column| column[i]);
        }
        if !self.operator.apply_lanes(given, image)? {
            return Ok(false);
        }
        for (start, tile) in (0..).step_by(TILE).zip(image.chunks(TILE)) {
            for (k, y) in y.iter_mut().enumerate() {
                (y[start..].iter_mut().zip(tile)).for_each(|(y, row)| *y = row[k % LANES]);
            }
        }
        Ok(true)
    }
}
