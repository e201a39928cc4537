//! Small random linear and quadratic programs.

use fastrand::Rng;
use krylos::Result;
use krylos::conic::Problem;
use ndarray::Array2;

const INF: f64 = f64::INFINITY;

/// Small integers, with lines that repeat, so that ties are common. About half of these programs have a solution.
pub(crate) fn random_problem(seed: u64) -> Result<Problem<'static>> {
    let random = &mut Rng::with_seed(seed);
    let (m, n) = (random.usize(1..7), random.usize(2..8));
    let entry = |random: &mut Rng| f64::from(random.i8(-2..4)) * f64::from(random.bool());
    let mut a = Array2::from_shape_fn((m, n), |_| entry(random));
    let mut q = Vec::from_iter((0..n).map(|_| entry(random)));
    let factor = [1.0, -1.0, 2.0, -0.5][random.usize(..4)];
    match random.usize(..5) {
        0 => {
            let row = &a.row(m - 1) * factor;
            a.row_mut(0).assign(&row);
        }
        1 => {
            let row = &a.row(m - 1) * factor + a.row(m / 2);
            a.row_mut(0).assign(&row);
        }
        2 | 3 => {
            let column = &a.column(n - 1) * factor;
            a.column_mut(0).assign(&column);
            q[0] = factor * q[n - 1] + entry(random);
        }
        _ => {}
    }
    let x = ndarray::Array1::from_shape_fn(n, |_| entry(random));
    let mut around = |value: f64| {
        let value = value + 3.0 * f64::from(random.u8(..12) == 0);
        let [below, above] =
            [(); 2].map(|()| [0.0, 0.0, 0.0, 1.0, 3.0, INF, INF][random.usize(..7)]);
        (value - below, value + above)
    };
    let (lower, upper): (Vec<_>, Vec<_>) = a.dot(&x).into_iter().map(&mut around).unzip();
    let (least, most): (Vec<_>, Vec<_>) = x
        .iter()
        .map(|&x| around(x))
        .map(|own| {
            if own.0 == own.1 && !seed.is_multiple_of(4) {
                (-INF, INF)
            } else {
                own
            }
        })
        .unzip();
    let root = Array2::from_shape_fn((1, n), |(_, j)| {
        f64::from(seed.is_multiple_of(3) && j % 3 == 1) * entry(random)
    });
    let builder = Problem::builder(n)
        .quadratic(root.t().dot(&root))?
        .linear(q)?;
    builder.rows(a, lower, upper)?.bounds(least, most)?.build()
}
