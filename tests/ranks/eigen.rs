//! Ranks find the eigenvalues that one process finds.

use krylos::eigen::{EigenConfig, EigenScalar, Exponential, Problem};
use krylos::mpi::Ranks;
use krylos::{Complex64, gallery};

use crate::layout::{distribute, grid};

pub(crate) fn check(ranks: &Ranks) {
    for (velocity, keys) in [
        (0.0, ""),
        (0.0, "method = 'lanczos'"),
        (0.0, "method = 'lobpcg'\npreconditioner = 'jacobi'"),
        (0.0, "near = 0"),
        (2.0, "which = 'largest'"),
    ] {
        eigenvalues_agree::<f64>(ranks, velocity, keys);
    }
    eigenvalues_agree::<Complex64>(ranks, 0.0, "which = 'largest'");
    functions_agree(ranks);
}

fn eigenvalues_agree<T: EigenScalar>(ranks: &Ranks, velocity: f64, keys: &str) {
    let (config, whole) = (EigenConfig::from_toml(keys).unwrap(), grid::<T>(velocity));
    let serial = config.solve(&Problem::new(&whole).unwrap()).unwrap();
    let spread = config
        .solve(&Problem::new(distribute(ranks, &whole)).unwrap())
        .unwrap();
    assert!(
        serial.report.converged() && spread.report.converged(),
        "{keys}: {}",
        spread.report
    );
    for (own, expected) in spread.values().iter().zip(serial.values()) {
        assert!(
            (own - expected).norm() < 1e-7 * expected.norm(),
            "{keys}: {own} is not {expected}"
        );
    }
}

fn functions_agree(ranks: &Ranks) {
    let whole = gallery::convection_diffusion::<f64>(2, 12, 5.0).unwrap();
    let (matrix, v) = (
        distribute(ranks, &whole),
        Vec::from_iter((0..144).map(|i| f64::from(i).sin())),
    );
    let serial = Exponential::default().apply(&whole, &v, &[-3.0]).unwrap();
    let spread = Exponential::default()
        .apply(&matrix, &v[matrix.rows()], &[-3.0])
        .unwrap();
    assert!(
        spread.vectors[0]
            .iter()
            .zip(&serial.vectors[0][matrix.rows()])
            .all(|(own, expected)| (own - expected).abs() < 1e-8)
    );

    let (serial, spread) = (
        EigenConfig::new(3).svd(&whole).unwrap(),
        EigenConfig::new(3).svd(&matrix).unwrap(),
    );
    assert!((0..3).all(|k| (serial.triplets[k].value - spread.triplets[k].value).abs() < 1e-10));
}
