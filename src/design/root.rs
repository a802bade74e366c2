//! The root of a function that is defined only on part of the line.
//!
//! This looks for a bracket, up to the edge of the domain, and has the solver narrow it.

/// Enough to cross the domain and then to narrow down its edge to the resolution of a `f64`.
const MAX_STEPS: usize = 70;
/// Of a root, as a share of its size or of the first step.
const TOLERANCE: f64 = 1e-13;

/// Goes from `start` towards a root, as an integrating controller would, and returns the first.
///
/// `uphill` is a small step in the direction in which the function is expected to rise. There is
/// no root if the function, which must be continuous, keeps its sign to the end of its domain.
pub fn find_root(function: impl Fn(f64) -> Option<f64>, start: f64, uphill: f64) -> Option<f64> {
    let sample = |x: f64| Some((x, function(x).filter(|y| y.is_finite())?));
    let mut here = sample(start)?;
    if here.1 == 0.0 {
        return Some(start);
    }
    let (mut step, mut growth) = (-uphill * here.1.signum(), 2.0);
    for _ in 0..MAX_STEPS {
        match sample(here.0 + step) {
            Some(next) if next.1 * here.1.signum() <= 0.0 => {
                let value = |x| function(x).unwrap_or(f64::NAN);
                let root = root_between(value, [here.0, next.0], uphill.abs());
                return root.filter(|&root| sample(root).is_some());
            }
            Some(next) => here = next,
            // From here on the steps close in on the edge of the domain.
            None => growth = 0.5,
        }
        step *= growth;
    }
    None
}

/// The root between two points at which a function has opposite signs, to a share of `scale`.
pub fn root_between(function: impl Fn(f64) -> f64, ends: [f64; 2], scale: f64) -> Option<f64> {
    let width = TOLERANCE * scale.max(ends[0].abs()).max(ends[1].abs());
    fmuloop_solver::root::root(function, ends, width).filter(|root| root.is_finite())
}
