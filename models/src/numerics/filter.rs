//! Analogue filters as cascades of first- and second-order sections, which stay well conditioned
//! at orders where one polynomial does not.

use std::f64::consts::PI;

use fmuloop_fmu::Enumeration;
use nalgebra::Complex;
use serde::{Deserialize, Serialize};

pub const MAX_ORDER: usize = 10;

/// Where a filter's poles lie.
#[derive(Clone, Copy, Enumeration)]
pub enum Family {
    /// The flattest gain in the pass band. A step overshoots.
    Butterworth,
    /// The flattest delay in the pass band, so a signal keeps its shape.
    Bessel,
    /// Equal real poles, so nothing rings.
    CriticallyDamped,
}

/// A lag of gain one. With a damping it is of second order, and its states are its output and that
/// output's rate over the frequency.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Section {
    frequency: f64,
    damping: Option<f64>,
}

impl Section {
    fn order(self) -> usize {
        1 + usize::from(self.damping.is_some())
    }

    /// One over the square of its gain.
    fn attenuation(self, frequency: f64) -> f64 {
        let square = (frequency / self.frequency).powi(2);
        self.damping.map_or(1.0 + square, |it| (1.0 - square).powi(2) + 4.0 * it * it * square)
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Cascade {
    sections: Vec<Section>,
    is_high_pass: bool,
}

impl Cascade {
    /// The gain is `1/√2` at `cutoff`, in rad/s.
    pub fn new(family: Family, order: usize, cutoff: f64, is_high_pass: bool) -> Self {
        let mut sections = prototype(family, order);
        let half_power = half_power_frequency(&sections);
        for section in &mut sections {
            let ratio = section.frequency / half_power;
            section.frequency = if is_high_pass { cutoff / ratio } else { cutoff * ratio };
        }
        Self { sections, is_high_pass }
    }

    /// Sets the states to those that a constant input leads to.
    pub fn settle(&self, input: f64, states: &mut [f64]) {
        let mut first = 0;
        for section in &self.sections {
            states[first] = if self.is_high_pass && first > 0 { 0.0 } else { input };
            first += section.order();
        }
    }

    /// Writes the derivatives of the states, and returns the output.
    pub fn evaluate(&self, input: f64, states: &[f64], rates: &mut [f64]) -> f64 {
        let (mut signal, mut first) = (input, 0);
        for section in &self.sections {
            let mut rest = signal - states[first];
            if let Some(damping) = section.damping {
                rest -= 2.0 * damping * states[first + 1];
                rates[first] = section.frequency * states[first + 1];
            }
            signal = if self.is_high_pass { rest } else { states[first] };
            first += section.order();
            rates[first - 1] = section.frequency * rest;
        }
        signal
    }
}

/// The low-pass filter at some cutoff, with its best damped section first.
fn prototype(family: Family, order: usize) -> Vec<Section> {
    let poles = match family {
        Family::Butterworth => butterworth_poles(order),
        Family::Bessel => bessel_poles(order),
        Family::CriticallyDamped => return vec![Section { frequency: 1.0, damping: None }; order],
    };
    let section = |index: usize| {
        let frequency = poles[index].norm_sqr().sqrt();
        let is_real = 2 * index + 1 == order;
        Section { frequency, damping: (!is_real).then(|| -poles[index].re / frequency) }
    };
    (0..order.div_ceil(2)).rev().map(section).collect()
}

/// From the top of the left half plane to its bottom.
fn butterworth_poles(order: usize) -> Vec<Complex<f64>> {
    let angles = (0..order).map(|index| PI * (index as f64 + 0.5) / order as f64);
    angles.map(|angle| Complex::new(-libm::sin(angle), libm::cos(angle))).collect()
}

/// The roots of the reverse Bessel polynomial, in the same order, by the Aberth-Ehrlich method.
fn bessel_poles(order: usize) -> Vec<Complex<f64>> {
    let one = Complex::new(1.0, 0.0);
    let mut poles = butterworth_poles(order);
    poles.iter_mut().for_each(|pole| *pole *= order as f64);
    // Convergence is cubic, and every order is done in far fewer rounds.
    for _ in 0..30 {
        for index in 0..order {
            let pole = poles[index];
            let (mut lower, mut value) = (one, pole + 1.0);
            for degree in 2..=order {
                (lower, value) = (value, value * (2 * degree - 1) as f64 + pole * pole * lower);
            }
            let newton = value / (value - pole * lower);
            let others = (0..order).filter(|&other| other != index);
            let repulsion: Complex<f64> = others.map(|other| one / (pole - poles[other])).sum();
            poles[index] -= newton / (one - newton * repulsion);
        }
    }
    poles
}

/// By bisection, since the gain of each family only falls.
fn half_power_frequency(sections: &[Section]) -> f64 {
    let (mut below, mut above) = (0.0, MAX_ORDER as f64);
    for _ in 0..60 {
        let middle = 0.5 * (below + above);
        let attenuation: f64 = sections.iter().map(|it| it.attenuation(middle)).product();
        *(if attenuation < 2.0 { &mut below } else { &mut above }) = middle;
    }
    above
}
