//! Jacobians by central differences, whose step is found for each entry.
//!
//! A long step is spoilt by curvature and a short one by rounding, and a model's scales are not known
//! in advance. So steps shrink until two in a row agree, or begin to drift apart again. Where that
//! leaves a slope in doubt, they grow.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::plant::Plant;
use crate::Result;
use crate::error::quoted_list;

/// The first step, as a share of the variable's size.
const FIRST: f64 = 1e-3;
/// From one step to the next. With a round number, two slopes would often be rounded alike.
const RATIO: f64 = PI * PI;
const MAX_STEPS: i32 = 11;
const AGREED: f64 = 1e-9;
/// The share of a row's largest effect that may be in doubt without a warning.
const VAGUE: f64 = 1e-4;

/// One entry of a Jacobian.
#[derive(Clone, Copy)]
struct Slope {
    value: f64,
    /// How far off it may be, as a share of itself.
    doubt: f64,
}

impl Slope {
    const UNKNOWN: Self = Self { value: 0.0, doubt: f64::INFINITY };

    /// Richardson's extrapolation, which takes out the error of second order.
    fn from_steps(long: Self, short: Self) -> Self {
        let change = short.value - long.value;
        let gap = if change == 0.0 {
            0.0
        } else {
            change.abs() / long.value.abs().max(short.value.abs())
        };
        Self { value: short.value + change / (RATIO * RATIO - 1.0), doubt: gap.max(short.doubt) }
    }
}

/// One variable, moved away from a point where the plant's value is `here`.
struct Column<'a> {
    plant: &'a mut Plant,
    point: &'a DVector<f64>,
    here: &'a DVector<f64>,
    index: usize,
}

impl Column<'_> {
    fn at_step(&mut self, step: f64) -> Result<Vec<Slope>> {
        let step = (self.point[self.index] + step) - self.point[self.index];
        let mut change = |steps: f64| -> Result<_> {
            let mut moved = self.point.clone();
            moved[self.index] += steps * step;
            Ok(self.plant.evaluate(&moved)? - self.here)
        };
        // A step across a corner gives the mean of two slopes, however long it is.
        let central = |(up, down): (&f64, &f64)| Slope {
            value: (up - down) / (2.0 * step),
            doubt: if up != down && (up + down).abs() > 0.1 * (up - down).abs() {
                0.5
            } else {
                0.0
            },
        };
        // At a bound, a one-sided formula of the same order.
        let (side, near) = match (change(1.0), change(-1.0)) {
            (Ok(up), Ok(down)) => return Ok(up.iter().zip(&down).map(central).collect()),
            (Ok(up), _) => (1.0, up),
            (_, down) => (-1.0, down?),
        };
        let slopes = (near * 4.0 - change(2.0 * side)?) / (2.0 * side * step);
        Ok(slopes.iter().map(|&value| Slope { value, doubt: 0.0 }).collect())
    }

    fn with_shrinking_steps(&mut self, first: f64) -> Result<Vec<Slope>> {
        let (mut best, mut is_over) =
            (vec![Slope::UNKNOWN; self.here.len()], vec![false; self.here.len()]);
        let (mut longer, mut changes) = (None::<Vec<Slope>>, vec![f64::NAN; self.here.len()]);
        for count in 0..MAX_STEPS {
            let short = match self.at_step(first / RATIO.powi(count)) {
                Err(_) if longer.is_none() && count < MAX_STEPS - 2 => continue,
                short => short?,
            };
            let Some(long) = longer.replace(short.clone()) else { continue };
            for (row, is_over) in is_over.iter_mut().enumerate().filter(|(_, is_over)| !**is_over) {
                let (found, best) = (Slope::from_steps(long[row], short[row]), &mut best[row]);
                let change = short[row].value - long[row].value;
                let growth = change / std::mem::replace(&mut changes[row], change);
                if (growth / RATIO - 1.0).abs() < 1e-4
                    && short[row].value.abs() < long[row].value.abs()
                {
                    // Too regular for rounding: the steps so far have reached across a dead zone.
                    *best = Slope::UNKNOWN;
                    continue;
                }
                if count == MAX_STEPS - 1 && growth.abs() < 0.5 && found.doubt > 0.5 {
                    // It has shrunk with each step, as that of x³ does at zero.
                    *best = Slope { value: 0.0, doubt: 0.0 };
                }
                *is_over = found.doubt <= AGREED || best.doubt < 0.05 && found.doubt > best.doubt;
                if found.doubt < best.doubt {
                    *best = found;
                }
            }
            if !is_over.contains(&false) {
                break;
            }
        }
        Ok(best)
    }

    /// For effects that nearly vanish in the rounding of larger terms.
    fn mend_with_growing_steps(&mut self, first: f64, best: &mut [Slope]) {
        let mut shorter = None::<Vec<Slope>>;
        for count in 0..MAX_STEPS {
            if best.iter().all(|it| it.doubt <= 10.0 * AGREED) {
                return;
            }
            let Ok(long) = self.at_step(first * RATIO.powi(count)) else { return };
            let Some(short) = shorter.replace(long.clone()) else { continue };
            for (row, best) in best.iter_mut().enumerate() {
                let found = Slope::from_steps(long[row], short[row]);
                let is_the_same = (found.value - best.value).abs()
                    <= (30.0 * best.doubt).min(0.9) * best.value.abs();
                if is_the_same && found.doubt < best.doubt {
                    *best = found;
                }
            }
        }
    }

    fn slopes(&mut self, size: f64) -> Result<Vec<Slope>> {
        // Shorter steps would soon agree on a slope of zero.
        if self.plant.single_precision.is_some() {
            let steps = [self.at_step(RATIO * FIRST * size)?, self.at_step(FIRST * size)?];
            let pairs = steps[0].iter().zip(&steps[1]);
            let doubted = pairs.map(|(&long, &short)| Slope {
                value: long.value,
                ..Slope::from_steps(long, short)
            });
            return Ok(doubted.collect());
        }
        let mut best = self.with_shrinking_steps(FIRST * size)?;
        self.mend_with_growing_steps(FIRST * size, &mut best);
        Ok(best)
    }

    /// A value near zero says nothing about the scale, and may be a zero with a rounding error. So
    /// larger sizes are tried, for slopes that the `size` may have been too small to show.
    fn mend_near_zero(&mut self, size: f64, spans: &DVector<f64>, best: &mut [Slope]) {
        for larger in [1.0, 1e6].into_iter().filter(|larger| *larger > size) {
            let Ok(others) = self.slopes(larger) else { return };
            for ((best, other), span) in best.iter_mut().zip(others).zip(spans) {
                let was_hidden = larger == 1.0 || (other.value * FIRST * size).abs() < 1e-11 * span;
                if (best.value == 0.0 || best.doubt > 1e-6) && other.doubt < 1e-6 && was_hidden {
                    *best = other;
                }
            }
        }
    }
}

impl Plant {
    /// With one share of each size as the step, which is enough for a search.
    pub fn rough_jacobian(
        &mut self,
        point: &DVector<f64>,
        here: &DVector<f64>,
        share: f64,
    ) -> Result<DMatrix<f64>> {
        let (sizes, mut jacobian) = (self.sizes(point), DMatrix::zeros(here.len(), point.len()));
        for index in 0..point.len() {
            let slopes =
                Column { plant: self, point, here, index }.at_step(share * sizes[index])?;
            slopes.iter().enumerate().for_each(|(row, slope)| jacobian[(row, index)] = slope.value);
        }
        Ok(jacobian)
    }

    /// The Jacobian, and how far off each entry may be.
    pub fn jacobian(&mut self, point: &DVector<f64>) -> Result<[DMatrix<f64>; 2]> {
        let (sizes, here) = (self.sizes(point), &self.evaluate(point)?);
        let column = |index| Column { plant: self, point, here, index }.slopes(sizes[index]);
        let mut columns: Vec<_> = (0..point.len()).map(column).collect::<Result<_>>()?;
        let terms = |row: usize| {
            columns.iter().zip(&sizes).map(|(it, size)| it[row].value.abs() * size).sum::<f64>()
        };
        let spans = DVector::from_fn(here.len(), |row, _| here[row].abs() + terms(row));
        for (index, slopes) in columns.iter_mut().enumerate().filter(|it| point[it.0].abs() < 1e-6)
        {
            Column { plant: self, point, here, index }.mend_near_zero(sizes[index], &spans, slopes);
        }
        let parts: [fn(Slope) -> f64; 2] = [|it| it.value, |it| it.doubt * it.value.abs()];
        Ok(parts.map(|part| {
            DMatrix::from_fn(here.len(), point.len(), |row, at| part(columns[at][row]))
        }))
    }

    /// The warning that a Jacobian with these errors calls for.
    pub fn doubt_of_slopes(
        &mut self,
        point: &DVector<f64>,
        jacobian: &DMatrix<f64>,
        errors: &DMatrix<f64>,
    ) -> Result<Option<String>> {
        if let Some(port) = self.single_precision {
            let name = self.system.port_name(port);
            return Ok(Some(format!(
                "`{name}` is a Float32, so the slopes have few digits, and a small one may show as 0"
            )));
        }
        let (corners, names) = (self.corners(point, jacobian)?, self.names());
        let listed =
            |positions: &[usize]| quoted_list(positions.iter().take(6).map(|&at| &names[at]));
        if !corners.is_empty() {
            let names = listed(&corners);
            return Ok(Some(format!(
                "the model has a corner or a jump here in {names}, so its slopes hold on neither side"
            )));
        }
        let sizes = DMatrix::from_diagonal(&self.sizes(point));
        let (effects, errors) = (jacobian * &sizes, errors * &sizes);
        let is_vague = |&at: &usize| {
            (0..errors.nrows()).any(|row| errors[(row, at)] > VAGUE * effects.row(row).amax())
        };
        let vague = Vec::from_iter((0..point.len()).filter(is_vague));
        Ok((!vague.is_empty())
            .then(|| format!("the slopes in {} have fewer than four good digits", listed(&vague))))
    }

    /// The columns in which the slope is not the same on both sides of the point.
    fn corners(&mut self, point: &DVector<f64>, jacobian: &DMatrix<f64>) -> Result<Vec<usize>> {
        let (sizes, here) = (self.sizes(point), self.evaluate(point)?);
        let spans = jacobian.abs() * &sizes + here.abs();
        let has_corner = |&column: &usize| {
            let [above, below] = [1e-7, -1e-7].map(|share| {
                let mut moved = point.clone();
                moved[column] += share * sizes[column];
                self.evaluate(&moved).map(|there| there - &here)
            });
            let (Ok(above), Ok(below)) = (above, below) else { return false };
            (0..here.len()).any(|row| {
                (above[row] + below[row]).abs()
                    > 0.01 * (above[row] - below[row]).abs() + 1e-12 * spans[row]
            })
        };
        Ok((0..point.len()).filter(has_corner).collect())
    }
}
