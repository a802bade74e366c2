//! Prices and weather, as the controllers expect them.

use std::f64::consts::TAU;

use nalgebra::DMatrix;

use crate::numerics::curve::{Curve, Interpolation};

pub const HOUR: f64 = 3600.0;
/// One USD/kWh, in USD/J.
pub const PER_KWH: f64 = 1.0 / 3.6e6;
/// Above the price of energy in any currency, and far below a price per kWh without its unit.
pub const MAX_PRICE: f64 = 1e4 * PER_KWH;

pub fn default_prices() -> DMatrix<f64> {
    DMatrix::from_row_slice(
        3,
        2,
        &[0.0, 0.953 * PER_KWH, 6.0 * HOUR, 3.013 * PER_KWH, 12.0 * HOUR, 0.953 * PER_KWH],
    )
}

pub fn default_weather() -> DMatrix<f64> {
    let temperature =
        |hour: f64| (1e3 * (276.8 + libm::cos(TAU * (hour - 14.0) / 24.0))).round() / 1e3;
    DMatrix::from_fn(
        25,
        2,
        |hour, column| if column == 0 { hour as f64 * HOUR } else { temperature(hour as f64) },
    )
}

#[derive(Clone, Copy)]
pub struct Forecast<'a> {
    pub curve: Curve<'a>,
    is_periodic: bool,
}

impl<'a> Forecast<'a> {
    pub fn new(table: &'a DMatrix<f64>, interpolation: Interpolation, is_periodic: bool) -> Self {
        Self { curve: Curve::new(table, 1, interpolation), is_periodic }
    }

    /// The start of the table, and its period if it has one.
    fn cycle(self) -> (f64, Option<f64>) {
        let (first, last) = (self.curve.points[0], self.curve.points[self.curve.points.len() - 1]);
        (first, (self.is_periodic && last > first).then_some(last - first))
    }

    pub fn at(self, time: f64) -> f64 {
        let (first, period) = self.cycle();
        self.curve.at(period.map_or(time, |period| first + (time - first).rem_euclid(period)))
    }

    /// The size of a change that matters: the range of the rows, or for a flat table a tenth of
    /// their value.
    pub fn spread(self) -> f64 {
        let values = || self.curve.points.iter().map(|&row| self.curve.at(row));
        let least = values().fold(f64::INFINITY, f64::min);
        let most = values().fold(f64::NEG_INFINITY, f64::max);
        (most - least).max(0.1 * most.abs()).max(f64::MIN_POSITIVE.sqrt())
    }

    /// The times of the rows that come after `from`, in order.
    pub fn rows_after(self, from: f64) -> impl Iterator<Item = f64> {
        let (first, period) = self.cycle();
        let (period, cycles) = period.map_or((0.0, 0..1), |period| {
            (period, ((from - first) / period).floor() as i64..i64::MAX)
        });
        cycles
            .flat_map(move |cycle| {
                self.curve.points.iter().map(move |row| row + cycle as f64 * period)
            })
            .filter(move |&row| row > from)
    }
}
