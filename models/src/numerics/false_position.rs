//! The zero of a function of one variable, between two points at which its signs differ.

/// Far more than a continuous function needs.
const MAX_ITERATIONS: usize = 200;

/// A zero between `ends`, to within `tolerance`, or `None` if the signs there are the same.
///
/// This is false position in its Illinois form: an end that stays has its value halved, so that
/// both ends close in.
pub fn root(mut function: impl FnMut(f64) -> f64, ends: [f64; 2], tolerance: f64) -> Option<f64> {
    let [mut older, mut newer] = ends.map(|end| (end, function(end)));
    let product = older.1 * newer.1;
    if product > 0.0 || product.is_nan() {
        return None;
    }
    for _ in 0..MAX_ITERATIONS {
        if newer.1 == 0.0 || (newer.0 - older.0).abs() <= tolerance {
            break;
        }
        let point = newer.0 - newer.1 * (newer.0 - older.0) / (newer.1 - older.1);
        let value = function(point);
        older = if value * newer.1 < 0.0 { newer } else { (older.0, 0.5 * older.1) };
        newer = (point, value);
    }
    Some(newer.0)
}
