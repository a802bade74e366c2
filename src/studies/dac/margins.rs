//! Stability margins of the two loops, on the simple models by which the thesis tunes them.

use std::f64::consts::PI;

use super::{AMBIENT, PER_UNIT, plant};
use crate::studies::workbook::{Basis, Finding, Workbook};
use crate::{Result, Simulation, System};

/// A frequency response at one frequency, with a phase that does not wrap.
#[derive(Clone, Copy)]
struct Response {
    gain: f64,
    phase: f64,
}

impl Response {
    fn of(real: f64, imaginary: f64) -> Self {
        Self { gain: real.hypot(imaginary), phase: imaginary.atan2(real) }
    }

    fn times(self, other: Self) -> Self {
        Self { gain: self.gain * other.gain, phase: self.phase + other.phase }
    }

    fn over(self, other: Self) -> Self {
        Self { gain: self.gain / other.gain, phase: self.phase - other.phase }
    }

    /// `L / (1 + L)`.
    fn closed(self) -> Self {
        self.over(Self::of(1.0 + self.gain * self.phase.cos(), self.gain * self.phase.sin()))
    }
}

/// The gain margin in dB and the phase margin in degrees, of a loop that crosses over once.
fn margins(open_loop: impl Fn(f64) -> Response) -> [f64; 2] {
    let responses = (0..50_000).map(|step| open_loop(1e-5 * 1.0003_f64.powi(step)));
    let mut responses = responses.skip_while(|response| response.gain > 1.0);
    let phase = responses.next().map_or(f64::NAN, |response| response.phase);
    let gain = responses.find(|response| response.phase < -PI).map_or(f64::NAN, |found| found.gain);
    [-20.0 * gain.log10(), (PI + phase).to_degrees()]
}

/// A `Pid` without derivative action. The hold delays its output by half a tick.
fn controller(heating: &mut Simulation, name: &str) -> Result<impl Fn(f64) -> Response + use<>> {
    let mut setting = |parameter| heating.get(&format!("{name}.{parameter}"));
    let (gain, integral_time, tick) =
        (setting("gain")?, setting("integral_time")?, setting("sample_time")?);
    Ok(move |frequency: f64| {
        let hold = Response { gain, phase: -frequency * tick / 2.0 };
        Response::of(1.0, -1.0 / (frequency * integral_time)).times(hold)
    })
}

pub fn compute(book: &mut Workbook) -> Result {
    let mut heating = Simulation::new(&System::open("dac-heating")?)?;
    let (inner, outer) = (controller(&mut heating, "inner")?, controller(&mut heating, "outer")?);

    // Equation 5.29: with its pump off, the store integrates after a dead time.
    let slope = heating.get("store.heater_power")? / heating.get("store.heat_capacity")?;
    let dead_time = heating.get("store.dead_time")?;
    let store_loop = |frequency: f64| {
        let delayed = Response { gain: slope, phase: -frequency * dead_time };
        inner(frequency).times(delayed).over(Response::of(0.0, frequency))
    };

    // Equation 5.39: the sorbent as a first-order lag, read from its step response.
    let step = plant::cartridge()?.run()?;
    let gain = (step.last("outer_temperature")? - AMBIENT) / PER_UNIT;
    let lag = plant::rise_time(&step, 0.632)?;
    let sorbent_loop = |frequency: f64| {
        let sorbent = Response::of(gain, 0.0).over(Response::of(1.0, frequency * lag));
        outer(frequency).times(store_loop(frequency).closed()).times(sorbent)
    };

    for (name, [gain, phase], [published_gain, published_phase]) in [
        ("store", margins(store_loop), [16.5, 56.0]),
        ("sorbent", margins(sorbent_loop), [19.5, 78.0]),
    ] {
        let finding = |kind: &str, value, unit| {
            let description = format!("The {kind} margin of the {name}'s temperature loop");
            Finding::new(format!("{name}_{kind}_margin"), description, value, unit)
        };
        book.add(finding("gain", gain, "dB").against(published_gain, 0.5, Basis::Calibrated));
        book.add(finding("phase", phase, "deg").against(published_phase, 2.0, Basis::Calibrated));
    }
    Ok(())
}
