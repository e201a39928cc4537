use krylos::{Error, FnOperator, LinearOperator, Operator, Preconditioner, Properties};
use krylos::{Result, Scalar, Setup, SolverConfig};
use serde::{Deserialize, Serialize};

struct Rod {
    points: usize,
    radiation: f64,
}

impl LinearOperator<f64> for Rod {
    fn nrows(&self) -> usize {
        self.points
    }

    fn ncols(&self) -> usize {
        self.points
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let mean = x.iter().sum::<f64>() / self.points as f64;
        for i in 0..self.points {
            // Beyond both ends the temperature is zero.
            let left = if i > 0 { x[i - 1] } else { 0.0 };
            let right = x.get(i + 1).copied().unwrap_or(0.0);
            y[i] = 2.0 * x[i] - left - right + self.radiation * (x[i] - mean);
        }
        Ok(())
    }

    fn properties(&self) -> Properties {
        Properties::default().with_hermitian(true)
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tridiagonal {
    shift: f64,
}

#[typetag::serde(name = "tridiagonal")]
impl Preconditioner for Tridiagonal {}

impl<T: Scalar> Setup<T> for Tridiagonal {
    fn setup<'a>(&self, a: &Operator<'a, T>) -> Result<Operator<'a, T>> {
        let n = a.require_square("tridiagonal")?;
        let matrix = a.require_entries("tridiagonal")?;

        // Copy the entries below, on and above the diagonal.
        let mut bands = vec![[T::ZERO; 3]; n];
        for (i, band) in bands.iter_mut().enumerate() {
            let (columns, values) = matrix.row(i);
            for (&j, &value) in columns.iter().zip(values) {
                if (j as usize).abs_diff(i) <= 1 {
                    band[j as usize + 1 - i] = value;
                }
            }
            band[1] += T::from_real(self.shift);
        }

        // Factor them as LU, in place.
        for i in 0..n {
            if i > 0 {
                let [_, pivot, above] = bands[i - 1];
                let multiplier = bands[i][0] / pivot;
                bands[i] = [multiplier, bands[i][1] - multiplier * above, bands[i][2]];
            }
            if bands[i][1].is_zero() {
                return Err(Error::numerical(format!("tridiagonal: pivot {} is 0", i + 1)));
            }
        }

        // z = M⁻¹r, by a forward and a backward substitution.
        Operator::new(FnOperator::new(n, n, move |r: &[T], z: &mut [T]| {
            let mut last = T::ZERO;
            for i in 0..n {
                last = r[i] - bands[i][0] * last;
                z[i] = last;
            }
            for i in (0..n).rev() {
                last = (z[i] - bands[i][2] * last) / bands[i][1];
                z[i] = last;
            }
        }))
    }
}

fn main() -> Result<()> {
    let rod = Rod { points: 1000, radiation: 1e-4 };
    let heat: Vec<f64> = (0..1000).map(|i| if i < 300 { 1e-3 } else { 0.0 }).collect();

    let configs = [
        "method = 'cg'",
        "method = 'cg'
         preconditioner = 'tridiagonal'",
        "method = 'cg'
         [preconditioner]
         type = 'operator'
         operator = 'poisson:dimensions=1,size=1000'
         through = 'tridiagonal:shift=1e-4'",
    ];
    for text in configs {
        match SolverConfig::from_toml(text)?.setup(&rod) {
            Ok(mut solver) => {
                let mut temperature = vec![0.0; 1000]; // The first guess, and then the solution
                let report = solver.solve(&heat, &mut temperature)?;
                let (status, iterations) = (report.status, report.iterations);
                println!("{status} in {iterations} iterations; the middle is at {:.3}", temperature[500]);
            }
            Err(error) => println!("error: {error}"),
        }
    }
    Ok(())
}
