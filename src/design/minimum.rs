//! The minimum of a function of one variable, and of a sum of squares.

use nalgebra::{DMatrix, DVector};

/// A search looks at this many even intervals, and then narrows the best two by golden section.
const INTERVALS: u8 = 12;
const SECTIONS: u8 = 28;

/// Where between two bounds a function is least.
pub fn minimize(cost: impl Fn(f64) -> f64, lowest: f64, highest: f64) -> f64 {
    const SHORTER_SECTION: f64 = 0.381_966_011_250_105;
    let width = (highest - lowest) / f64::from(INTERVALS);
    let priced = |point: f64| (point, cost(point));
    let better = |a: (f64, f64), b: (f64, f64)| if b.1 < a.1 { b } else { a };
    let mut best = (1..=INTERVALS)
        .map(|index| priced(lowest + f64::from(index) * width))
        .fold(priced(lowest), better);
    let (mut left, mut right) = ((best.0 - width).max(lowest), (best.0 + width).min(highest));
    for _ in 0..SECTIONS {
        let far_end = if best.0 - left > right - best.0 { left } else { right };
        let mut other = priced(best.0 + SHORTER_SECTION * (far_end - best.0));
        if other.1 < best.1 {
            std::mem::swap(&mut best, &mut other);
        }
        *(if other.0 < best.0 { &mut left } else { &mut right }) = other.0;
    }
    best.0
}

/// Levenberg and Marquardt's method. Returns the unknowns and their sum of squares.
pub fn descend(
    residuals: impl Fn(&DVector<f64>) -> DVector<f64>,
    mut unknowns: DVector<f64>,
) -> (DVector<f64>, f64) {
    const NUDGE: f64 = 1e-7;
    let (mut here, mut caution) = (residuals(&unknowns), 1e-3);
    for _ in 0..100 {
        let slope = |index: usize| {
            let mut nudged = unknowns.clone();
            nudged[index] += NUDGE;
            (residuals(&nudged) - &here) / NUDGE
        };
        let jacobian = DMatrix::from_columns(&Vec::from_iter((0..unknowns.len()).map(slope)));
        let mut normal = jacobian.tr_mul(&jacobian);
        normal.set_diagonal(&(normal.diagonal() * (1.0 + caution)));
        let Some(factors) = normal.cholesky() else { break };
        let step = factors.solve(&jacobian.tr_mul(&here));
        let there = residuals(&(&unknowns - &step));
        if there.norm_squared() < here.norm_squared() {
            unknowns -= &step;
            (here, caution) = (there, caution / 5.0);
        } else {
            caution *= 10.0;
        }
        if step.amax() < 1e-8 {
            break;
        }
    }
    (unknowns, here.norm_squared())
}
