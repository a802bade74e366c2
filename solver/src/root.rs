//! The zero of a function of one variable, between two points at which its signs differ.

/// Far more than bisection alone needs for the resolution of a `f64`.
const MAX_ITERATIONS: usize = 400;
/// The bracket has to halve within this many iterations, or the next one bisects it.
const PATIENCE: usize = 4;

/// A point and the function's value there.
pub type Sample = (f64, f64);

/// A zero between `ends`, to within `tolerance`, or `None` if the signs there are the same.
pub fn root(mut function: impl FnMut(f64) -> f64, ends: [f64; 2], tolerance: f64) -> Option<f64> {
    let ends = ends.map(|end| (end, function(end)));
    let [one, other] = ends.map(|(_, value)| value);
    let is_bracket = one <= 0.0 && other >= 0.0 || one >= 0.0 && other <= 0.0;
    is_bracket.then(|| narrow(function, ends, tolerance)[1].0)
}

/// Narrows a bracket to `tolerance`, or until it finds an exact zero. The second of the two ends
/// that it returns is the point that it tried last. Their values are good only for their signs.
///
/// This is false position in its Illinois form: an end that stays has its value halved, so that
/// both ends close in. Bisection takes over where the function is far from a line.
pub fn narrow(
    mut function: impl FnMut(f64) -> f64,
    ends: [Sample; 2],
    tolerance: f64,
) -> [Sample; 2] {
    let [mut older, mut newer] = if ends[0].1 == 0.0 { [ends[1], ends[0]] } else { ends };
    let mut widths = [f64::INFINITY; PATIENCE];
    for iteration in 0..MAX_ITERATIONS {
        let reach = older.0 - newer.0;
        if newer.1 == 0.0 || newer.1.is_nan() || reach.abs() <= tolerance {
            break;
        }
        let earlier = std::mem::replace(&mut widths[iteration % PATIENCE], reach.abs());
        let share = if reach.abs() > 0.5 * earlier { 0.5 } else { newer.1 / (newer.1 - older.1) };
        // Some way from either end, so that a zero right at one ends the search.
        let margin = 0.5 * tolerance / reach.abs();
        let point = newer.0 + share.clamp(margin, 1.0 - margin) * reach;
        let point =
            if point == newer.0 || point == older.0 { newer.0 + 0.5 * reach } else { point };
        if point == newer.0 || point == older.0 {
            break;
        }
        let value = function(point);
        let has_crossed = (value > 0.0) != (newer.1 > 0.0);
        older = if has_crossed {
            newer
        } else {
            (older.0, (0.5 * older.1.abs()).max(f64::MIN_POSITIVE).copysign(older.1))
        };
        newer = (point, value);
    }
    [older, newer]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_smooth_function_takes_few_calls_and_a_jump_no_more_than_a_few_bisections() {
        let mut calls = 0;
        let cubic = |x: f64| {
            calls += 1;
            x * x * x - 2.0
        };
        assert!((root(cubic, [0.0, 2.0], 1e-14).unwrap() - 2_f64.cbrt()).abs() < 1e-14);
        assert!(calls < 20, "{calls}");
        let jump = |x: f64| if x > 0.3 { 1e9 } else { -1e-9 };
        assert!((root(jump, [1.0, 0.0], 1e-12).unwrap() - 0.3).abs() <= 1e-12);
        assert_eq!(root(f64::exp, [0.0, 1.0], 1e-9), None);
        assert_eq!(root(|x| x, [0.0, 1.0], 1e-9), Some(0.0));
    }
}
