//! The fused kernels, at lengths on either side of each block and thread boundary.

use krylos_core::{Space, Vector};

#[test]
fn a_pass_visits_every_element_once_at_any_length() {
    for len in [0, 1, 7, 8, 9, 16_384, 16_385, 81_923, 300_000] {
        let (x, mut y): (Vec<f64>, _) = ((0..len).map(|i| i as f64).collect(), Vector::zeros(len));
        Space::serial().update([&mut y], [&x], |[y], [x]| *y += x + 1.0);
        let [sum] = Space::serial().reduce([&mut y], [&x], |[y], [x]| {
            *y += x;
            [*y]
        });
        assert_eq!(sum, (len * len) as f64);
        assert!(y.iter().zip(&x).all(|(y, x)| *y == 2.0 * x + 1.0));
    }
}

#[test]
fn a_pass_takes_any_number_of_sums() {
    let x = vec![2.0; 20_001];
    let powers = |[]: [&mut f64; 0], [x]: [f64; 1]| [0, 1, 2, 3, 4, 5].map(|k| x.powi(k));
    let expected = [1.0, 2.0, 4.0, 8.0, 16.0, 32.0].map(|power| 20_001.0 * power);
    assert_eq!(Space::serial().reduce([], [&x], powers), expected);
    assert_eq!(Space::serial().reduce_locally([], [&x], powers), expected);
}

#[test]
fn sums_have_the_same_bits_on_any_number_of_threads() {
    let x: Vec<f64> = (0..150_000).map(|i| f64::from(i).sin()).collect();
    let norm_on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap().install(|| Space::serial().norm(&x))
    };
    assert_eq!(norm_on(1), norm_on(3));
}

#[test]
fn norms_survive_the_whole_range_of_the_type() {
    let space = Space::serial();
    for size in [1e-305, 1e-170, 1e-150, 1.0, 1e170, 1e307] {
        let norm = space.norm(&[3.0 * size, 4.0 * size]);
        assert!((norm / (5.0 * size) - 1.0).abs() < 1e-15, "{size:e}");
    }
    for size in [1e-36f32, 1e-20, 1e-12, 1.0, 1e20, 1e37] {
        let norm = space.norm(&[3.0 * size, 4.0 * size]);
        assert!(
            (norm / (5.0 * f64::from(size)) - 1.0).abs() < 1e-6,
            "{size:e}"
        );
    }
    assert_eq!(space.norm(&[0.0; 3]), 0.0);
}
