//! The root of a function that is defined only on part of the line.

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
                return narrow(sample, here, next, uphill.abs());
            }
            Some(next) => here = next,
            // From here on the steps close in on the edge of the domain.
            None => growth = 0.5,
        }
        step *= growth;
    }
    None
}

type Sample = (f64, f64);

/// False position between samples of opposite sign, in the Illinois variant.
fn narrow(
    sample: impl Fn(f64) -> Option<Sample>,
    mut old: Sample,
    mut new: Sample,
    scale: f64,
) -> Option<f64> {
    for _ in 0..200 {
        if new.1 == 0.0 || (new.0 - old.0).abs() <= TOLERANCE * scale.max(new.0.abs()) {
            return Some(new.0);
        }
        let next = sample(new.0 - new.1 * (new.0 - old.0) / (new.1 - old.1))?;
        old = if (next.1 < 0.0) == (new.1 < 0.0) { (old.0, 0.5 * old.1) } else { new };
        new = next;
    }
    None
}
