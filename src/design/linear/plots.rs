//! A linear model's step and frequency responses as pictures.

use std::f64::consts::TAU;

use nalgebra::{Complex, ComplexField, DMatrix};

use super::Linear;
use crate::results::{Figure, Panel, Trace};

const POINTS: u32 = 300;

/// The slowest and the fastest of the poles that are not zero, in rad/s.
fn speeds(poles: &[Complex<f64>]) -> [f64; 2] {
    let speeds = poles.iter().map(|pole| pole.modulus());
    let fastest = speeds.clone().fold(0.0, f64::max);
    let slowest = speeds.filter(|&speed| speed > 1e-9 * fastest).reduce(f64::min);
    slowest.map_or([1.0; 2], |slowest| [slowest, fastest])
}

impl Linear {
    /// A panel for each pair of an output and an input, since their sizes may differ widely.
    pub fn step_plot(&self) -> Figure {
        let ((states, inputs), poles) = (self.b.shape(), self.poles());
        let lasts = |pole: &Complex<f64>| {
            if pole.re > 0.0 {
                f64::INFINITY
            } else {
                (-6.0 / pole.re).abs().min(60.0 / pole.modulus())
            }
        };
        let growth = poles.first().map_or(0.0, |pole| pole.re).max(0.0);
        let span = poles
            .iter()
            .map(lasts)
            .fold(0.0, f64::max)
            .min(3.0 / growth)
            .clamp(1e-300, 60.0 / speeds(&poles)[0]);
        let span = if states == 0 { 1.0 } else { span };
        let step = span / f64::from(POINTS);
        let mut joined = DMatrix::zeros(states + inputs, states + inputs);
        joined.view_mut((0, 0), (states, states)).copy_from(&self.a);
        joined.view_mut((0, states), (states, inputs)).copy_from(&self.b);
        let advance = (joined * step).exp();
        let at_rest = DMatrix::identity(inputs, inputs).insert_rows(0, states, 0.0);
        let outputs = std::iter::successors(Some(at_rest), |now| Some(&advance * now))
            .take(POINTS as usize + 1);
        let outputs = Vec::from_iter(outputs.map(|now| &self.c * now.rows(0, states) + &self.d));
        let panel = |(at, name): ((usize, usize), String)| {
            let points = outputs
                .iter()
                .zip(0..)
                .map(|(values, count)| (f64::from(count) * step, values[at]));
            Panel::new(&self.signals[2].names[at.0], [Trace::new(&name, points)])
        };
        Figure::over_time(self.pairs().map(panel).collect())
    }

    pub fn bode_plot(&self) -> Figure {
        let [slowest, fastest] = speeds(&self.poles());
        let [a, b, c, d] = self.matrices().map(|(_, matrix)| matrix.map(Complex::from));
        let response = |count: u32| {
            let frequency = 0.01
                * slowest
                * (1e4 * fastest / slowest).powf(f64::from(count) / f64::from(POINTS));
            let resolvent =
                DMatrix::identity(a.nrows(), a.nrows()) * Complex::new(0.0, frequency) - &a;
            Some((
                frequency,
                if a.is_empty() { d.clone() } else { &c * resolvent.lu().solve(&b)? + &d },
            ))
        };
        let curve = Vec::from_iter((0..=POINTS).filter_map(response));
        let (mut gains, mut phases) = (Vec::new(), Vec::new());
        for (at, name) in
            self.pairs().filter(|(at, _)| curve.iter().all(|it| it.1[*at].modulus() > 0.0))
        {
            gains.push(Trace::new(
                &name,
                curve.iter().map(|it| (it.0, 20.0 * it.1[at].modulus().log10())),
            ));
            let unwrapped =
                curve.iter().scan(-TAU / 4.0, |phase: &mut f64, (frequency, values)| {
                    *phase = values[at].argument()
                        + TAU * ((*phase - values[at].argument()) / TAU).round();
                    Some((*frequency, phase.to_degrees()))
                });
            phases.push(Trace::new(&name, unwrapped));
        }
        let panels = vec![
            Panel::new("gain (dB)", gains).tall().over_decades(),
            Panel::new("phase (deg)", phases),
        ];
        Figure { label: "frequency (rad/s)".into(), panels }
    }

    /// Each entry of the transfer matrix, and its name.
    fn pairs(&self) -> impl Iterator<Item = ((usize, usize), String)> {
        let [_, inputs, outputs] = &self.signals;
        outputs.names.iter().enumerate().flat_map(move |(row, output)| {
            inputs
                .names
                .iter()
                .enumerate()
                .map(move |(column, input)| ((row, column), format!("{input} → {output}")))
        })
    }
}
