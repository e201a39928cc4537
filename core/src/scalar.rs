//! The four number types that Krylos computes with.

use std::fmt::{Debug, Display};
use std::iter::Sum;
use std::ops::Neg;

use num_complex::{Complex32, Complex64};
use num_traits::NumAssign;

/// `f32`, `f64`, [`Complex32`] or [`Complex64`].
///
/// Norms, tolerances and other real quantities are `f64` whatever the scalar.
pub trait Scalar:
    sealed::Sealed
    + NumAssign
    + Neg<Output = Self>
    + Sum
    + Copy
    + Default
    + Debug
    + Display
    + Send
    + Sync
    + 'static
{
    /// Zero.
    const ZERO: Self;
    /// One.
    const ONE: Self;
    /// The machine epsilon of the underlying real type.
    const EPSILON: f64;
    /// Whether there is an imaginary part.
    const IS_COMPLEX: bool;

    /// `re + i·im`; a real type drops `im`.
    fn from_parts(re: f64, im: f64) -> Self;
    /// The real part.
    fn re(self) -> f64;
    /// The imaginary part.
    fn im(self) -> f64;
    /// The complex conjugate.
    fn conj(self) -> Self;
    /// The product with a real number.
    fn times(self, factor: f64) -> Self;
    /// The squared modulus, as a scalar so that a kernel can sum it.
    fn abs2(self) -> Self;

    /// The real number `re`.
    #[inline(always)]
    fn from_real(re: f64) -> Self {
        Self::from_parts(re, 0.0)
    }

    /// The modulus, free of overflow and underflow.
    #[inline]
    fn modulus(self) -> f64 {
        if Self::IS_COMPLEX {
            self.re().hypot(self.im())
        } else {
            self.re().abs()
        }
    }

    /// Whether neither part is infinite or NaN.
    #[inline]
    fn is_finite(self) -> bool {
        self.re().is_finite() && self.im().is_finite()
    }

    /// `self / divisor`, without squaring a complex divisor, which could overflow or underflow.
    #[inline]
    fn over(self, divisor: Self) -> Self {
        if Self::IS_COMPLEX {
            let shrink = divisor.re().abs().max(divisor.im().abs()).recip();
            self.times(shrink) / divisor.times(shrink)
        } else {
            self / divisor
        }
    }
}

mod sealed {
    #[allow(unreachable_pub)]
    pub trait Sealed: bytemuck::Pod {}
}

macro_rules! real_and_complex {
    ($real:ty, $complex:ty) => {
        impl sealed::Sealed for $real {}
        impl sealed::Sealed for $complex {}

        impl Scalar for $real {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: f64 = <$real>::EPSILON as f64;
            const IS_COMPLEX: bool = false;

            #[inline(always)]
            fn from_parts(re: f64, _: f64) -> Self {
                re as $real
            }
            #[inline(always)]
            fn re(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn im(self) -> f64 {
                0.0
            }
            #[inline(always)]
            fn conj(self) -> Self {
                self
            }
            #[inline(always)]
            fn times(self, factor: f64) -> Self {
                self * factor as $real
            }
            #[inline(always)]
            fn abs2(self) -> Self {
                self * self
            }
        }

        impl Scalar for $complex {
            const ZERO: Self = Self::new(0.0, 0.0);
            const ONE: Self = Self::new(1.0, 0.0);
            const EPSILON: f64 = <$real>::EPSILON as f64;
            const IS_COMPLEX: bool = true;

            #[inline(always)]
            fn from_parts(re: f64, im: f64) -> Self {
                Self::new(re as $real, im as $real)
            }
            #[inline(always)]
            fn re(self) -> f64 {
                self.re.into()
            }
            #[inline(always)]
            fn im(self) -> f64 {
                self.im.into()
            }
            #[inline(always)]
            fn conj(self) -> Self {
                Self::new(self.re, -self.im)
            }
            #[inline(always)]
            fn times(self, factor: f64) -> Self {
                self * factor as $real
            }
            #[inline(always)]
            fn abs2(self) -> Self {
                Self::new(self.norm_sqr(), 0.0)
            }
        }
    };
}

real_and_complex!(f32, Complex32);
real_and_complex!(f64, Complex64);
