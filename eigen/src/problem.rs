//! An eigenproblem, and what kind it is.

use std::sync::Arc;

use krylos_core::{
    Complex64, Error, LinearOperator, Operator, Result, Scalar, Spectrum, Symmetry, Vector, check,
};

/// The Lanczos steps that look for a negative eigenvalue of B. One that they miss shows when the method meets it.
const DEFINITENESS_STEPS: usize = 16;
/// The typical size of a row is that which this share of them fall below. Penalised rows are far above it.
const TYPICAL_SHARE: f64 = 0.1;
/// Rows within this factor of the smallest count as small.
const SMALL: f64 = 16.0;
/// The random products that show the sizes of an operator's rows.
const PROBES: u64 = 6;

pub(crate) type Ranking = Arc<dyn Fn(Complex64) -> f64 + Send + Sync>;

/// Ax = λx, or Ax = λBx.
#[derive(Clone)]
pub struct Problem<'a, T> {
    pub(crate) a: Operator<'a, T>,
    pub(crate) b: Option<Operator<'a, T>>,
    /// That of the whole problem, over all ranks.
    pub(crate) order: usize,
    /// Why the problem is not Hermitian.
    pub(crate) asymmetry: Option<&'static str>,
    pub(crate) start: Vec<Vec<T>>,
    pub(crate) constraints: Vec<Vec<T>>,
    pub(crate) preconditioner: Option<Operator<'a, T>>,
    pub(crate) inverse: Option<Operator<'a, T>>,
    pub(crate) mass_inverse: Option<Operator<'a, T>>,
    /// Whether a product takes a block in one pass, and costs far more than orthogonalising it.
    pub(crate) is_heavy: bool,
    pub(crate) ranking: Option<Ranking>,
    /// The relative rounding error of a product.
    pub(crate) epsilon: f64,
    /// Whether every residual may keep the rounding errors of a typical row, however small its own rows are.
    pub(crate) is_normwise: bool,
    /// Whether only the vectors matter, so that sensitive values need not be confirmed.
    pub(crate) is_for_vectors: bool,
    /// Which sequence of random vectors a search draws.
    pub(crate) seed: u64,
}

/// How large A's rows are beside B's, among those that are zero in neither.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub(crate) small: f64,
    /// In the lower part of their range.
    pub(crate) typical: f64,
    pub(crate) largest: f64,
    /// The number of B's rows that are zero. Each takes a finite eigenvalue away.
    pub(crate) massless: usize,
}

impl<'a, T: Scalar> Problem<'a, T> {
    /// Ax = λx, for any square operator.
    pub fn new(a: impl LinearOperator<T> + 'a) -> Result<Self> {
        Self::of(Operator::new(a)?, None)
    }

    /// Ax = λBx. For vibration modes, A is the stiffness matrix and B the mass matrix.
    pub fn generalized(
        a: impl LinearOperator<T> + 'a,
        b: impl LinearOperator<T> + 'a,
    ) -> Result<Self> {
        Self::of(Operator::new(a)?, Some(Operator::new(b)?))
    }

    #[inline(never)]
    fn of(a: Operator<'a, T>, b: Option<Operator<'a, T>>) -> Result<Self> {
        let space = a.space();
        let (_, order) = space.locate(space.agree(a.require_square("an eigenproblem"))?);
        let b = b.map(|b| b.in_space(&space));
        let mut asymmetry = (!is_hermitian(&a)?).then_some("A is not Hermitian");
        if let Some(b) = &b {
            let (rows, columns) = (space.locate(b.nrows()).1, space.locate(b.ncols()).1);
            if space.max(((b.nrows(), b.ncols()) != (a.nrows(), a.ncols())).into()) > 0.0 {
                return Err(Error::shape(format_args!(
                    "A is {order}×{order}, but B is {rows}×{columns}"
                )));
            }
            asymmetry = match asymmetry {
                None if !is_hermitian(b)? => Some("B is not Hermitian"),
                None if !is_semidefinite(b)? => Some("B has a negative eigenvalue"),
                known => known,
            };
        }
        Ok(Self {
            a,
            b,
            order,
            asymmetry,
            start: Vec::new(),
            constraints: Vec::new(),
            preconditioner: None,
            inverse: None,
            mass_inverse: None,
            is_heavy: false,
            ranking: None,
            epsilon: T::EPSILON,
            is_normwise: false,
            is_for_vectors: false,
            seed: 0,
        })
    }

    /// Whether A and B are Hermitian, and B has no negative eigenvalue. The eigenvalues are then real.
    pub fn is_hermitian(&self) -> bool {
        self.asymmetry.is_none()
    }

    /// The order of A, over all ranks.
    pub fn order(&self) -> usize {
        self.order
    }

    /// A.
    pub fn a(&self) -> &Operator<'a, T> {
        &self.a
    }

    /// B, unless it is the identity.
    pub fn b(&self) -> Option<&Operator<'a, T>> {
        self.b.as_ref()
    }

    /// A's entries, if A and B are both stored in this process.
    #[doc(hidden)]
    pub fn entries(&self) -> Option<krylos_core::SparseMatrix<T>> {
        self.b
            .as_ref()
            .is_none_or(is_stored)
            .then(|| stored(&self.a))
            .flatten()
    }

    /// Starts from these guesses of eigenvectors, and not from random vectors alone.
    pub fn with_start(mut self, vectors: Vec<Vec<T>>) -> Result<Self> {
        self.start = self.checked("a starting vector", vectors)?;
        Ok(self)
    }

    /// Looks only among the vectors that are B-orthogonal to these. The problem must be Hermitian.
    pub fn orthogonal_to(mut self, vectors: Vec<Vec<T>>) -> Result<Self> {
        self.constraints = self.checked("a constraint", vectors)?;
        Ok(self)
    }

    /// Gives `davidson` and `lobpcg` a preconditioner that is set up already, in place of the config's.
    pub fn with_preconditioner(mut self, inverse: impl LinearOperator<T> + 'a) -> Result<Self> {
        self.preconditioner = Some(self.fitting("the preconditioner", inverse)?);
        Ok(self)
    }

    /// Gives (A − σB)⁻¹, where σ is the config's `near`.
    pub fn with_inverse(mut self, inverse: impl LinearOperator<T> + 'a) -> Result<Self> {
        self.inverse = Some(self.fitting("the inverse", inverse)?);
        Ok(self)
    }

    /// Gives B⁻¹, which `lanczos` and `krylov-schur` need unless they invert A − σB.
    pub fn with_mass_inverse(mut self, inverse: impl LinearOperator<T> + 'a) -> Result<Self> {
        self.mass_inverse = Some(self.fitting("the inverse of B", inverse)?);
        Ok(self)
    }

    /// Wants the eigenvalues of least `rank`, while the config's `near` only places the shift. For SciPy's modes.
    #[doc(hidden)]
    #[must_use]
    pub fn ranked_by(mut self, rank: impl Fn(Complex64) -> f64 + Send + Sync + 'static) -> Self {
        self.ranking = Some(Arc::new(rank));
        self
    }

    /// Gives the relative error of a product, such as `f32::EPSILON`, so that no more is asked of the residuals.
    #[must_use]
    pub fn with_precision(mut self, epsilon: f64) -> Self {
        self.epsilon = T::EPSILON.max(epsilon);
        self
    }

    fn fitting(
        &self,
        what: &str,
        operator: impl LinearOperator<T> + 'a,
    ) -> Result<Operator<'a, T>> {
        let (space, rows) = (self.a.space(), self.a.nrows());
        space.agree(match (operator.nrows(), operator.ncols()) {
            shape if shape == (rows, rows) => {
                Operator::new(operator).map(|operator| operator.in_space(&space))
            }
            (m, n) => Err(Error::shape(format_args!(
                "A is {rows}×{rows}, but {what} is {m}×{n}"
            ))),
        })
    }

    fn checked(&self, what: &str, vectors: Vec<Vec<T>>) -> Result<Vec<Vec<T>>> {
        let checks = vectors
            .iter()
            .try_for_each(|vector| require_vector(&self.a, what, vector));
        self.a.space().agree(checks).map(|()| vectors)
    }

    /// The rows' sizes, and this rank's massless rows.
    pub(crate) fn sizes(&self) -> Result<(Sizes, Vec<usize>)> {
        let (space, mut sizes, mut massless) = (self.a.space(), row_sizes(&self.a)?, Vec::new());
        if let Some(b) = &self.b {
            let weights = row_sizes(b)?;
            massless.extend((0..weights.len()).filter(|&i| weights[i] == 0.0));
            (sizes.iter_mut().zip(weights)).for_each(|(size, weight)| *size /= weight);
        }
        sizes.retain(|size| size.is_normal());
        let mut at_share = |share: f64| {
            let own = match sizes.len() {
                0 => f64::INFINITY,
                len => {
                    *sizes
                        .select_nth_unstable_by((share * len as f64) as usize, f64::total_cmp)
                        .1
                }
            };
            Some(-space.max(-own))
                .filter(|least| least.is_finite())
                .unwrap_or(0.0)
        };
        let (least, typical) = (at_share(0.0), at_share(TYPICAL_SHARE));
        let sizes = Sizes {
            small: if self.is_normwise {
                typical
            } else {
                typical.min(SMALL * least)
            },
            typical,
            largest: space.max(sizes.into_iter().fold(0.0, f64::max)),
            massless: space.locate(massless.len()).1,
        };
        Ok((sizes, massless))
    }
}

/// Refuses a vector that does not fit `a`, or is not finite.
pub(crate) fn require_vector<T: Scalar>(a: &Operator<T>, what: &str, vector: &[T]) -> Result<()> {
    if vector.len() != a.nrows() {
        return Err(Error::shape(format_args!(
            "A has {} rows, but {what} has length {}",
            a.nrows(),
            vector.len()
        )));
    }
    match vector.iter().position(|element| !element.is_finite()) {
        Some(at) => Err(Error::input(format_args!(
            "{what} has {} in row {}; it must be finite",
            vector[at],
            at + 1
        ))),
        None => Ok(()),
    }
}

/// The entries, if they are stored in this process and so cost nothing to get.
pub(crate) fn stored<T: Scalar>(a: &Operator<T>) -> Option<krylos_core::SparseMatrix<T>> {
    is_stored(a).then(|| a.entries()).flatten()
}

fn is_stored<T: Scalar>(a: &Operator<T>) -> bool {
    a.space().ranks() == 1 && a.row_sizes().is_some()
}

pub(crate) fn is_hermitian<T: Scalar>(a: &Operator<T>) -> Result<bool> {
    if a.space().max((!a.properties().hermitian).into()) == 0.0 {
        return Ok(true);
    }
    Ok(match stored(a) {
        Some(entries) => matches!(*Symmetry::of(&entries)?, Symmetry::Hermitian),
        None => check::hermitian_error(a)? <= T::EPSILON.powf(0.75),
    })
}

fn is_semidefinite<T: Scalar>(b: &Operator<T>) -> Result<bool> {
    let (space, diagonal) = (b.space(), b.diagonal());
    let is_impossible = |(entry, size): (&T, f64)| entry.re() <= 0.0 && size > 0.0;
    let mut rows = diagonal.iter().flatten().zip(row_sizes(b)?);
    if space.max(rows.any(is_impossible).into()) > 0.0 {
        return Ok(false);
    }
    let inverse = |entry: &T| {
        T::from_real(
            Some(entry.re().recip())
                .filter(|inverse| inverse.is_finite())
                .unwrap_or(0.0),
        )
    };
    let scaling =
        diagonal.map(|diagonal| Operator::from_diagonal(diagonal.iter().map(inverse).collect()));
    let spectrum = Spectrum::estimate(b, scaling.as_ref(), 0.0, DEFINITENESS_STEPS)?;
    Ok(spectrum.min >= -T::EPSILON.sqrt() * spectrum.max.abs())
}

/// The sums of the rows' moduli, or else their sizes from random products.
fn row_sizes<T: Scalar>(a: &Operator<T>) -> Result<Vec<f64>> {
    let (space, known) = (a.space(), a.row_sizes());
    if space.max(known.is_none().into()) == 0.0 {
        return Ok(known.unwrap_or_default());
    }
    let [mut probe, mut image] = [a.nrows(); 2].map(Vector::zeros);
    let mut sizes = vec![0.0_f64; a.nrows()];
    for seed in 0..PROBES {
        space.randomize(seed, &mut probe);
        a.apply(&probe, &mut image)?;
        (sizes.iter_mut().zip(image.iter()))
            .for_each(|(size, y)| *size += y.modulus() * 2.0 / PROBES as f64);
    }
    Ok(sizes)
}
