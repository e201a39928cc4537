//! `+`, `-` and `*` on operators, on references to them, and on the results of earlier ones.

use std::ops::{Add, Mul, Neg, Sub};

use crate::{Complex32, Complex64, Operator, Result, Scalar};

macro_rules! binary {
    ($trait:ident, $method:ident, |$a:ident, $b:ident| $body:expr) => {
        impl<'a, T: Scalar> $trait<&Operator<'a, T>> for &Operator<'a, T> {
            type Output = Result<Operator<'a, T>>;

            fn $method(self, $b: &Operator<'a, T>) -> Self::Output {
                let $a = self;
                $body
            }
        }
        binary!(@via $trait, $method, Operator<'a, T>, Operator<'a, T>, |a, b| &a, &b);
        binary!(@via $trait, $method, Operator<'a, T>, &Operator<'a, T>, |a, b| &a, b);
        binary!(@via $trait, $method, &Operator<'a, T>, Operator<'a, T>, |a, b| a, &b);
        binary!(@via $trait, $method, Result<Operator<'a, T>>, Operator<'a, T>, |a, b| &a?, &b);
        binary!(@via $trait, $method, Result<Operator<'a, T>>, &Operator<'a, T>, |a, b| &a?, b);
        binary!(@via $trait, $method, Operator<'a, T>, Result<Operator<'a, T>>, |a, b| &a, &b?);
        binary!(@via $trait, $method, &Operator<'a, T>, Result<Operator<'a, T>>, |a, b| a, &b?);
    };
    (@via $trait:ident, $method:ident, $left:ty, $right:ty, |$a:ident, $b:ident| $x:expr, $y:expr) => {
        impl<'a, T: Scalar> $trait<$right> for $left {
            type Output = Result<Operator<'a, T>>;

            fn $method(self, $b: $right) -> Self::Output {
                let $a = self;
                $trait::$method($x, $y)
            }
        }
    };
}

binary!(Add, add, |a, b| {
    Operator::combination([(T::ONE, a.clone()), (T::ONE, b.clone())])
});
binary!(Sub, sub, |a, b| {
    Operator::combination([(T::ONE, a.clone()), (-T::ONE, b.clone())])
});
binary!(Mul, mul, |a, b| a.product(b));

macro_rules! unary {
    ($($reference:tt)?) => {
        impl<'a, T: Scalar> Neg for $($reference)? Operator<'a, T> {
            type Output = Operator<'a, T>;

            fn neg(self) -> Self::Output {
                self.scaled(-T::ONE)
            }
        }

        // One real factor for every scalar, so that the type of a literal is never in doubt.
        impl<'a, T: Scalar> Mul<$($reference)? Operator<'a, T>> for f64 {
            type Output = Operator<'a, T>;

            fn mul(self, operator: $($reference)? Operator<'a, T>) -> Self::Output {
                operator.scaled(T::from_real(self))
            }
        }
        unary!(@times Complex32, $($reference)?);
        unary!(@times Complex64, $($reference)?);
    };
    (@times $scalar:ty, $($reference:tt)?) => {
        impl<'a> Mul<$($reference)? Operator<'a, $scalar>> for $scalar {
            type Output = Operator<'a, $scalar>;

            fn mul(self, operator: $($reference)? Operator<'a, $scalar>) -> Self::Output {
                operator.scaled(self)
            }
        }
    };
}

unary!();
unary!(&);
