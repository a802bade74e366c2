//! A loop's frequency response as pictures.

use std::f64::consts::TAU;

use nalgebra::{Complex, ComplexField};

use crate::results::{Figure, Line, Panel, Trace};

pub fn bode(curve: &[(f64, Complex<f64>)]) -> Figure {
    let gain = |name, of: fn(Complex<f64>) -> Complex<f64>| {
        Trace::new(name, curve.iter().map(|at| (at.0, 20.0 * of(at.1).modulus().log10())))
    };
    let gains = [
        gain("L", |open| open),
        gain("S", |open| (open + 1.0).recip()),
        gain("T", |open| open / (open + 1.0)),
    ];
    let phases = curve.iter().scan(-TAU / 4.0, |phase: &mut f64, &(frequency, open)| {
        *phase = open.argument() + TAU * ((*phase - open.argument()) / TAU).round();
        Some((frequency, phase.to_degrees()))
    });
    // A dead time's further turns would flatten the part that matters.
    let phase = Trace::new("L", phases.take_while(|at| at.1 > -450.0));
    let limit = Trace::new("−180°", phase.points.iter().map(|at| (at.0, -180.0)));
    let panels = vec![
        Panel::new("gain (dB)", gains).tall().over_decades(),
        Panel::new("phase (deg)", [phase, limit.drawn(Line::Dashed)]),
    ];
    Figure { label: "frequency (rad/s)".into(), panels }
}

pub fn nyquist(curve: &[(f64, Complex<f64>)]) -> Figure {
    let near = curve.iter().skip_while(|at| at.1.modulus() > 3.0);
    let circle = (0..=120).map(|index| (TAU * f64::from(index) / 120.0).sin_cos());
    let traces = [
        Trace::new("L", near.map(|(_, open)| (open.re, open.im))),
        Trace::new("unit circle", circle).drawn(Line::Dashed),
        Trace::new("−1", [(-1.0, 0.0)]),
    ];
    Figure {
        label: "real part".into(),
        panels: vec![Panel::new("imaginary part", traces).tall().true_to_scale()],
    }
}
