//! The matrix exponential, by a method that gives the same digits in any units of the states.

use super::linear_model::Matrix;

/// The largest magnitude of an eigenvalue, from a little above, by Gelfand's formula.
pub fn spectral_radius(a: &Matrix) -> f64 {
    let (mut power, mut logarithm, mut share) = (a.clone(), 0.0, 1.0);
    for _ in 0..20 {
        let size = power.amax();
        if size == 0.0 {
            return 0.0;
        }
        logarithm += share * libm::log(size);
        power /= size;
        power = &power * &power;
        share *= 0.5;
    }
    libm::exp(logarithm)
}

/// `e^a` by scaling and squaring a Taylor series, unless it overflows.
pub fn exponential(a: &Matrix) -> Option<Matrix> {
    // A norm would count a change of units as speed, and square far too often.
    let speed = Some(spectral_radius(&a.abs())).filter(|speed| *speed < 1e15)?;
    let squarings = libm::log2(2.0 * speed).ceil().max(0.0) as u32;
    let small = a / (1_u64 << squarings) as f64;
    // The identity is added last, so that slow modes keep their digits beside fast ones.
    let (mut term, mut sum) = (small.clone(), small.clone());
    for order in 2..16 + a.nrows() {
        term = &term * &small / order as f64;
        sum += &term;
    }
    for _ in 0..squarings {
        sum = &sum * &sum + &sum * 2.0;
    }
    sum += Matrix::identity(a.nrows(), a.nrows());
    sum.iter().all(|entry| entry.is_finite()).then_some(sum)
}
