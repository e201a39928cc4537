//! The built-in methods.

mod davidson;
mod krylov;

use std::num::NonZeroUsize;

use krylos_core::{LANES, Result, Scalar, recipe, setters};

use self::davidson::{Sizes, Subspace};
use self::krylov::Decomposition;
use crate::{Eigensolver, Iteration, Search, Task};

recipe! {
    /// `lanczos`: block Lanczos with thick restarts (Wu and Simon, 2000), for Hermitian problems.
    #[derive(Clone, Copy, Debug)]
    pub struct Lanczos {
        /// The vectors that a step adds. By default 8 on a factorisation, which takes them in one pass, and otherwise 2.
        pub block: Option<NonZeroUsize> = None,
        /// The vectors that the basis may hold. It is raised if the pairs need more.
        pub dimension: Option<usize> = None,
    }
}

recipe! {
    /// `krylov-schur`: Stewart's restarted Arnoldi method (2001), for any problem.
    #[derive(Clone, Copy, Debug)]
    pub struct KrylovSchur {
        /// The vectors that a step adds. By default 8 on a factorisation, which takes them in one pass, and otherwise 2.
        pub block: Option<NonZeroUsize> = None,
        /// The vectors that the basis may hold. It is raised if the pairs need more.
        pub dimension: Option<usize> = None,
    }
}

recipe! {
    /// `davidson`: the generalised Davidson method GD+k (Stathopoulos, 2007), for an end of a Hermitian problem's
    /// spectrum. It adds preconditioned residuals to its basis, and needs no exact solve with A or B.
    #[derive(Clone, Copy, Debug)]
    pub struct Davidson {
        /// The most vectors that a step adds; 8 by default.
        pub block: Option<NonZeroUsize> = None,
        /// The vectors that the basis may hold. It is raised if the pairs need more.
        pub dimension: Option<usize> = None,
    }
}

recipe! {
    /// `lobpcg`: Knyazev's locally optimal block preconditioned CG (2001). It is [`Davidson`] with every pair in its
    /// block, restarted at every step.
    #[derive(Clone, Copy, Debug)]
    pub struct Lobpcg {}
}

setters!(Lanczos {
    block: NonZeroUsize,
    dimension: usize
});
setters!(KrylovSchur {
    block: NonZeroUsize,
    dimension: usize
});
setters!(Davidson {
    block: NonZeroUsize,
    dimension: usize
});

#[typetag::serde(name = "lanczos")]
impl Eigensolver for Lanczos {}

#[typetag::serde(name = "krylov-schur")]
impl Eigensolver for KrylovSchur {}

#[typetag::serde(name = "davidson")]
impl Eigensolver for Davidson {}

#[typetag::serde(name = "lobpcg")]
impl Eigensolver for Lobpcg {}

fn krylov_block<T: Scalar>(task: &Task<T>, given: Option<NonZeroUsize>) -> usize {
    given.map_or(
        if task.favours_blocks() && task.count() > 2 {
            LANES
        } else {
            2.min(task.count())
        },
        usize::from,
    )
}

impl<T: Scalar> Search<T> for Lanczos {
    fn start<'t>(&self, task: &'t Task<'t, T>) -> Result<Box<dyn Iteration<T> + 't>> {
        Ok(Box::new(Decomposition::new(
            task,
            true,
            krylov_block(task, self.block),
            self.dimension,
        )?))
    }

    fn needs_hermitian(&self) -> bool {
        true
    }
}

impl<T: Scalar> Search<T> for KrylovSchur {
    fn start<'t>(&self, task: &'t Task<'t, T>) -> Result<Box<dyn Iteration<T> + 't>> {
        Ok(Box::new(Decomposition::new(
            task,
            false,
            krylov_block(task, self.block),
            self.dimension,
        )?))
    }
}

impl<T: Scalar> Search<T> for Davidson {
    fn start<'t>(&self, task: &'t Task<'t, T>) -> Result<Box<dyn Iteration<T> + 't>> {
        let (count, block) = (
            task.count(),
            self.block.map_or(LANES, usize::from).min(task.count()),
        );
        let capacity = self
            .dimension
            .unwrap_or(count + count / 2 + 4 * block + 10)
            .clamp(count + 2 * block, task.room() + 3 * count);
        let kept = count + (capacity - count - 2 * block) / 3;
        Ok(Box::new(Subspace::new(
            task,
            Sizes {
                block,
                kept,
                capacity,
            },
        )?))
    }

    fn needs_hermitian(&self) -> bool {
        true
    }

    fn is_preconditioned(&self) -> bool {
        true
    }
}

impl<T: Scalar> Search<T> for Lobpcg {
    fn start<'t>(&self, task: &'t Task<'t, T>) -> Result<Box<dyn Iteration<T> + 't>> {
        Ok(Box::new(Subspace::new(
            task,
            Sizes {
                block: task.count(),
                kept: task.count(),
                capacity: 0,
            },
        )?))
    }

    fn needs_hermitian(&self) -> bool {
        true
    }

    fn is_preconditioned(&self) -> bool {
        true
    }
}
