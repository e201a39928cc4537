//! Fixed-point maps, and the handle through which an accelerator calls one.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use krylos_core::{Result, Space};

/// A map T whose fixed point is wanted, such as one step of an ADMM. A closure `|w, image|` that sets
/// `image` to T(w) is one.
///
/// The guarantees of convergence need T to be firmly nonexpansive in the Euclidean norm. A step of
/// ADMM is, in the variable w = z + u, where u is the scaled multiplier.
pub trait FixedPointMap: Send {
    /// f ← F(w) = w − T(w).
    fn residual(&mut self, w: &[f64], f: &mut [f64]) -> Result<()>;

    /// out ← F′(w)·d, where `w` is the last point given to [`residual`](Self::residual). At a kink any
    /// one-sided derivative will do. `Ok(false)`, the default, asks for finite differences.
    fn derivative(&mut self, _w: &[f64], _d: &[f64], _out: &mut [f64]) -> Result<bool> {
        Ok(false)
    }

    /// The same for F′(w)ᵀ, which a few inner methods need. `Ok(false)` says that there is none.
    fn derivative_adjoint(&mut self, _w: &[f64], _d: &[f64], _out: &mut [f64]) -> Result<bool> {
        Ok(false)
    }
}

impl<F: FnMut(&[f64], &mut [f64]) + Send> FixedPointMap for F {
    fn residual(&mut self, w: &[f64], f: &mut [f64]) -> Result<()> {
        self(w, f);
        Space::serial().axpby(1.0, w, -1.0, f);
        Ok(())
    }
}

/// A point with its residual.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Iterate {
    /// The point.
    pub w: Vec<f64>,
    /// F(w).
    pub f: Vec<f64>,
    /// ‖F(w)‖.
    pub norm: f64,
}

impl Iterate {
    /// Room for a point of this length.
    pub fn zeros(order: usize) -> Self {
        Self {
            w: vec![0.0; order],
            f: vec![0.0; order],
            norm: 0.0,
        }
    }
}

/// A map as an accelerator sees it. Clones share it, and calls made through them are counted.
#[derive(Clone)]
pub struct SharedMap<'a> {
    map: Arc<Mutex<dyn FixedPointMap + 'a>>,
    state: Arc<Mutex<State>>,
    order: usize,
}

#[derive(Default)]
struct State {
    evaluations: usize,
    products: usize,
    /// The point at which derivatives are taken.
    base: Option<Iterate>,
    probe: Vec<f64>,
}

pub(crate) fn lock<T: ?Sized>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> SharedMap<'a> {
    /// Shares a map on vectors of length `order` with its owner.
    #[doc(hidden)]
    pub fn new(map: Arc<Mutex<dyn FixedPointMap + 'a>>, order: usize) -> Self {
        Self {
            map,
            state: Arc::default(),
            order,
        }
    }

    /// The length of a point.
    pub fn order(&self) -> usize {
        self.order
    }

    /// Sets the residual of `iterate.w`, and its norm.
    pub fn evaluate(&self, iterate: &mut Iterate) -> Result<()> {
        lock(&self.state).evaluations += 1;
        lock(&self.map).residual(&iterate.w, &mut iterate.f)?;
        iterate.norm = Space::serial().norm(&iterate.f);
        Ok(())
    }

    /// The plain step w ← w − relaxation·F(w), evaluated.
    pub fn relax(&self, iterate: &mut Iterate, relaxation: f64) -> Result<()> {
        Space::serial().axpy(-relaxation, &iterate.f, &mut iterate.w);
        self.evaluate(iterate)
    }

    /// out ← F′(w)·d at `iterate`, which must be the point evaluated last.
    pub fn derivative(&self, iterate: &mut Iterate, d: &[f64], out: &mut [f64]) -> Result<()> {
        self.linearized(iterate, || self.product(false, d, out).map(drop))
    }

    /// The evaluations of F so far, and the products with its derivative.
    #[doc(hidden)]
    pub fn counts(&self) -> [usize; 2] {
        let state = lock(&self.state);
        [state.evaluations, state.products]
    }

    /// Runs `work`, in which derivatives are taken at `iterate`, the point evaluated last.
    pub(crate) fn linearized<R>(&self, iterate: &mut Iterate, work: impl FnOnce() -> R) -> R {
        lock(&self.state).base = Some(std::mem::replace(iterate, Iterate::zeros(0)));
        let outcome = work();
        if let Some(base) = lock(&self.state).base.take() {
            *iterate = base;
        }
        outcome
    }

    /// out ← F′d, or F′ᵀd if `adjoint`. Says whether there is such a product.
    pub(crate) fn product(&self, adjoint: bool, d: &[f64], out: &mut [f64]) -> Result<bool> {
        let (mut map, state) = (lock(&self.map), &mut *lock(&self.state));
        let Some(base) = &state.base else {
            return Ok(false);
        };
        state.products += 1;
        if adjoint {
            return map.derivative_adjoint(&base.w, d, out);
        }
        if !map.derivative(&base.w, d, out)? {
            let function = &mut |w: &[f64], f: &mut [f64]| map.residual(w, f);
            finite_difference(function, [&base.w, &base.f], d, &mut state.probe, out)?;
        }
        Ok(true)
    }
}

type Function<'f> = dyn FnMut(&[f64], &mut [f64]) -> Result<()> + 'f;

/// out ← (function(point + hd) − value)/h, for an hd of about half the digits of the point.
pub(crate) fn finite_difference(
    function: &mut Function,
    [point, value]: [&[f64]; 2],
    d: &[f64],
    probe: &mut Vec<f64>,
    out: &mut [f64],
) -> Result<()> {
    let space = Space::serial();
    let size = Some(space.norm(point) + space.norm(value)).filter(|&size| size > 0.0);
    let h = f64::EPSILON.sqrt() * size.unwrap_or(1.0) / space.norm(d);
    if !h.is_finite() {
        out.fill(0.0);
        return Ok(());
    }
    probe.clear();
    probe.extend(point.iter().zip(d).map(|(w, d)| w + h * d));
    function(probe, out)?;
    out.iter_mut()
        .zip(value)
        .for_each(|(out, value)| *out = (*out - value) / h);
    Ok(())
}
