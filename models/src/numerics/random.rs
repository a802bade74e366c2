//! Random numbers that depend on a seed and a count alone, so that they need no memory.

use std::f64::consts::TAU;

use rand_pcg::Pcg64Mcg;
use rand_pcg::rand_core::{Rng, SeedableRng};

/// Number `count` of the standard normal sequence that `seed` picks.
pub fn normal(seed: i32, count: i64) -> f64 {
    let mut generator = Pcg64Mcg::seed_from_u64((seed as u64).rotate_left(40) ^ count as u64);
    let mut uniform = || ((generator.next_u64() >> 11) + 1) as f64 / (1_u64 << 53) as f64;
    libm::sqrt(-2.0 * libm::log(uniform())) * libm::cos(TAU * uniform())
}
