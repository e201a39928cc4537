//! Operators made of operators. Each keeps what capabilities its parts allow.

mod block;
mod diagonal;
mod kronecker;
mod low_rank;
mod product;
mod signs;
mod sum;

use crate::{LinearOperator, Operator, Result, Scalar};

/// Which of A and Aᴴ to apply, so that a composite writes its loop once.
#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Forward,
    Adjoint,
}

impl Direction {
    fn apply<T: Scalar>(self, operator: &Operator<T>, x: &[T], y: &mut [T]) -> Result<()> {
        match self {
            Self::Forward => operator.apply(x, y),
            Self::Adjoint => operator.apply_adjoint(x, y),
        }
    }

    /// `(first, second)` for A, and the reverse for Aᴴ.
    fn order<V>(self, first: V, second: V) -> (V, V) {
        match self {
            Self::Forward => (first, second),
            Self::Adjoint => (second, first),
        }
    }

    fn weight<T: Scalar>(self, weight: T) -> T {
        self.order(weight, weight.conj()).0
    }
}

/// `apply` and `apply_adjoint` for a composite that has `apply_in(direction, x, y)`.
macro_rules! apply_in_both_directions {
    () => {
        fn apply(&self, x: &[T], y: &mut [T]) -> Result<()> {
            self.apply_in(Direction::Forward, x, y)
        }

        fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<()> {
            self.apply_in(Direction::Adjoint, x, y)
        }
    };
}
use apply_in_both_directions;
