//! Extreme eigenvalues of a Hermitian operator, by the Lanczos process.

use std::array::from_fn;

use crate::{Error, LANES, Lanes, LinearOperator, Operator, Result, Scalar, Vector};

/// Estimates of the least and the greatest eigenvalue. They approach the true ones from inside.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// The least Ritz value.
    pub min: f64,
    /// The greatest Ritz value.
    pub max: f64,
    /// Lanczos steps taken, each one product.
    pub iterations: usize,
    /// Whether both had stopped moving before the limit on steps.
    pub settled: bool,
}

impl Spectrum {
    /// Estimates the ends of the spectrum of a Hermitian A or, given a definite `preconditioner`
    /// M⁻¹, of M⁻¹A. It stops once neither end has moved by `rtol` of itself over the last fifth of
    /// the steps, and stores four vectors.
    #[inline(never)]
    pub fn estimate<T: Scalar>(
        a: &Operator<T>,
        preconditioner: Option<&Operator<T>>,
        rtol: f64,
        max_iterations: usize,
    ) -> Result<Self> {
        let mut spectrum = Spectrum {
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
            iterations: 0,
            settled: false,
        };
        lanczos(
            a,
            preconditioner,
            max_iterations,
            4,
            &mut |tridiagonal, beta| {
                let (min, max) = tridiagonal.extremes([35, 35]);
                let is_still = |new: f64, old: f64| (new - old).abs() <= rtol * new.abs();
                spectrum = Spectrum {
                    min,
                    max,
                    iterations: tridiagonal.0.len(),
                    settled: beta == 0.0
                        || is_still(min, spectrum.min) && is_still(max, spectrum.max),
                };
                spectrum.settled
            },
        )?;
        // An operator of order 0 has no eigenvalues; 1 is harmless to whoever asked.
        if spectrum.iterations == 0 {
            (spectrum.min, spectrum.max, spectrum.settled) = (1.0, 1.0, true);
        }
        Ok(spectrum)
    }
}

/// Two numbers between which the least eigenvalue of a symmetric operator lies.
#[derive(Clone, Copy, Debug)]
pub struct Bracket {
    /// It holds unless the random start all but lacks the eigenvector, which has a chance of about 1 in 10,000.
    pub lower: f64,
    /// The least Ritz value.
    pub upper: f64,
    /// The greatest, to about a hundredth of the spectrum's width.
    pub top: f64,
    /// Lanczos steps taken.
    pub iterations: usize,
}

impl Bracket {
    /// Narrows it until it `is_enough`, which is asked every few steps. The order must not be 0.
    ///
    /// With the Lanczos polynomials pₖ, the squares of the start's parts along all eigenvectors below t sum to at
    /// most 1 / Σ pₖ(t)², by the inequality of Chebyshev, Markov and Stieltjes. A random start has far more.
    pub fn of(
        a: &Operator<f64>,
        max_iterations: usize,
        is_enough: &mut dyn FnMut(&Self) -> bool,
    ) -> Result<Self> {
        const CHANCE: f64 = 1e-4;
        let needed = a.space().locate(a.nrows()).1 as f64 / (CHANCE * CHANCE);
        let mut bracket = None;
        lanczos(a, None, max_iterations, 10, &mut |tridiagonal, beta| {
            let (upper, top) = tridiagonal.extremes([17, 3]);
            // Bisection on the logarithm of the distance.
            let mut near = 4.0 * f64::EPSILON * top.abs().max(upper.abs()).max(beta).max(1e-150);
            let mut far = near * 1e30;
            for _ in 0..13 {
                let middle = near.sqrt() * far.sqrt();
                match tridiagonal.has_grown(upper - middle, beta, needed) {
                    true => far = middle,
                    false => near = middle,
                }
            }
            is_enough(bracket.insert(Self {
                lower: upper - far,
                upper,
                top,
                iterations: tridiagonal.0.len(),
            }))
        })?;
        bracket.ok_or_else(|| Error::shape("an operator of order 0 has no eigenvalues"))
    }
}

/// Is shown the tridiagonal matrix and its next entry, which is 0 once the space is exhausted. It says whether to stop.
type Review<'r> = dyn FnMut(&Tridiagonal, f64) -> bool + 'r;

/// The `review` comes whenever the steps have grown by one part in `rarity`, and at the end.
fn lanczos<T: Scalar>(
    a: &Operator<T>,
    preconditioner: Option<&Operator<T>>,
    max_iterations: usize,
    rarity: usize,
    review: &mut Review,
) -> Result<()> {
    let (identity, space) = (
        Operator::identity(a.require_square("an eigenvalue estimate")?),
        a.space(),
    );
    let m = preconditioner.unwrap_or(&identity).clone().in_space(&space);
    space.in_step(|| recur(a, &m, max_iterations, rarity, review))
}

fn recur<T: Scalar>(
    a: &Operator<T>,
    m: &Operator<T>,
    max_iterations: usize,
    rarity: usize,
    review: &mut Review,
) -> Result<()> {
    let space = a.space();
    let [mut previous, mut v, mut z, mut w] = [a.nrows(); 4].map(Vector::zeros);
    let mut tridiagonal = Tridiagonal::default();
    let (mut sign, mut size, mut next_test) = (0.0, 0.0, 5);
    space.randomize(3, &mut v);
    loop {
        // Scaling to unit 2-norm first keeps the square below in range.
        let length = space.norm(&v);
        if length.is_normal() {
            space.scale(T::from_real(length.recip()), &mut v);
        }
        m.apply(&v, &mut z)?;
        let weight = space.dot(&v, &z).re();
        space.check_failure()?;
        if sign == 0.0 {
            sign = weight.signum();
        }
        let (steps, beta) = (tridiagonal.0.len(), length * weight.abs().sqrt());
        if !beta.is_finite() || (sign * weight < 0.0 && beta > T::EPSILON.sqrt() * size) {
            let message =
                "an eigenvalue estimate needs finite products and a definite preconditioner";
            return Err(Error::numerical(message));
        }
        let exhausted = beta <= 16.0 * T::EPSILON * size;
        let mut is_over = exhausted || steps >= max_iterations.max(1);
        if steps > 0 && (is_over || steps >= next_test) {
            is_over |= review(&tridiagonal, if exhausted { 0.0 } else { beta });
            next_test = steps + 5.max(steps / rarity);
        }
        if is_over {
            return Ok(());
        }

        // v and z = M⁻¹v, scaled so that |⟨v, z⟩| = 1.
        let shrink = weight.abs().sqrt().recip();
        space.update([&mut v, &mut z], [], move |[v, z], []| {
            (*v, *z) = (v.times(shrink), z.times(shrink));
        });
        a.apply(&z, &mut w)?;
        let alpha = sign * space.dot(&z, &w).re();
        let beta = if steps == 0 { 0.0 } else { beta };
        space.update([&mut previous], [&w, &v], move |[next], [w, v]| {
            *next = w - v.times(alpha) - next.times(beta);
        });
        std::mem::swap(&mut previous, &mut v);
        tridiagonal.0.push((alpha, beta));
        size = f64::max(size, alpha.abs() + beta);
    }
}

/// A symmetric tridiagonal matrix, as (diagonal entry, the entry before it) by rows.
#[derive(Default)]
struct Tridiagonal(Vec<(f64, f64)>);

impl Tridiagonal {
    /// The least and the greatest eigenvalue, by Sturm counts. Each of their `passes` gains a factor of nine.
    fn extremes(&self, passes: [usize; 2]) -> (f64, f64) {
        let reach = |&(alpha, beta): &(f64, f64)| alpha.abs() + beta;
        let bound = 2.0 * self.0.iter().map(reach).fold(f64::MIN_POSITIVE, f64::max);
        let eigenvalue = |index: usize, passes: usize| {
            let (mut low, mut high) = (-bound, bound);
            for _ in 0..passes {
                let shifts =
                    from_fn(|k| low + (high - low) * ((k + 1) as f64 / (LANES + 1) as f64));
                let counts = self.count_below(shifts);
                let above = counts
                    .iter()
                    .position(|&count| count > index as f64)
                    .unwrap_or(LANES);
                low = above.checked_sub(1).map_or(low, |k| shifts[k]);
                high = shifts.get(above).copied().unwrap_or(high);
            }
            0.5 * (low + high)
        };
        (
            eigenvalue(0, passes[0]),
            eigenvalue(self.0.len() - 1, passes[1]),
        )
    }

    /// Whether Σ pₖ(t)² reaches `needed`, for a t below every eigenvalue. `last` is the entry after the matrix.
    fn has_grown(&self, t: f64, last: f64, needed: f64) -> bool {
        let (mut pivot, mut value, mut sum) = (1.0, 1.0, 1.0);
        let following = self.0.iter().skip(1).map(|row| row.1).chain([last]);
        self.0.iter().zip(following).any(|(&(alpha, beta), next)| {
            pivot = alpha - t - beta / pivot * beta;
            value *= pivot / next;
            sum += value * value;
            sum >= needed
        })
    }

    /// Several counts take little longer than one, since each waits for its divisions.
    fn count_below(&self, shifts: Lanes<f64>) -> Lanes<f64> {
        let (mut pivots, mut counts) = ([1.0; LANES], [0.0; LANES]);
        for &(alpha, beta) in &self.0 {
            for k in 0..LANES {
                let pivot = alpha - shifts[k] - beta / pivots[k] * beta;
                pivots[k] = if pivot == 0.0 {
                    f64::MIN_POSITIVE
                } else {
                    pivot
                };
                counts[k] += if pivot < 0.0 { 1.0 } else { 0.0 };
            }
        }
        counts
    }
}
