//! Stability margins of the two loops, on the models by which the thesis tunes them.

use super::{AMBIENT, PER_UNIT, plant};
use crate::design::margins::{OpenLoop, Pulse};
use crate::studies::finding::{Basis, Finding};
use crate::studies::workbook::Workbook;
use crate::{Error, Result, Simulation, System};

/// Equation 5.29: with its pump off, the store integrates after a dead time.
fn store_loop() -> Result<OpenLoop> {
    let mut heating = System::open("dac-heating")?;
    heating.set("manifold.pump_flow", 0.0)?.set("cascade.condition", false)?;
    heating.set_stop("100 min")?;
    OpenLoop::measure(&heating, "store.duty", &Pulse::default())
}

/// Equation 5.39: the sorbent as a first-order lag, read from its step response, behind the
/// store's closed loop. The signals are deviations from rest.
fn sorbent_loop() -> Result<OpenLoop> {
    let mut heating = Simulation::new(&System::open("dac-heating")?)?;
    let mut cascade = System::new("cascade");
    for controller in ["inner", "outer"] {
        cascade.add_model(controller, "Pid")?;
        for parameter in ["gain", "integral_time", "sample_time"] {
            let name = format!("{controller}.{parameter}");
            cascade.set(&name, heating.get(&name)?)?;
        }
    }
    // A lag this long is an integrator at every frequency that matters.
    let (lag, power) = (1e7, heating.get("store.heater_power")?);
    cascade.add_model("store", "Fopdt")?.set("store.time_constant", lag)?;
    cascade.set("store.gain", lag * power / heating.get("store.heat_capacity")?)?;
    cascade.set("store.dead_time", heating.get("store.dead_time")?)?;

    let step = plant::cartridge()?.run()?;
    cascade.add_model("sorbent", "FirstOrder")?;
    cascade.set("sorbent.gain", (step.last("outer_temperature")? - AMBIENT) / PER_UNIT)?;
    cascade.set("sorbent.time_constant", plant::rise_time(&step, 0.632)?)?;

    cascade.connect("outer.y", "inner.setpoint")?.connect("inner.y", "store.u")?;
    cascade.connect("store.y", "inner.measurement")?.connect("store.y", "sorbent.u")?;
    cascade.connect("sorbent.y", "outer.measurement")?.set_step(1.0)?.set_stop(0.0)?;
    let pulse = Pulse { size: Some(1.0), duration: Some(40_000.0), ..Pulse::default() };
    OpenLoop::measure(&cascade, "inner.setpoint", &pulse)
}

pub fn compute(book: &mut Workbook) -> Result {
    for (name, open_loop, [published_gain, published_phase]) in
        [("store", store_loop()?, [16.5, 56.0]), ("sorbent", sorbent_loop()?, [19.5, 78.0])]
    {
        let margins = open_loop.margins();
        let (gain, phase) = (margins.gain.zip(margins.phase))
            .ok_or_else(|| Error::simulation(format!("the {name}'s loop has no crossover")))?;
        let finding = |kind: &str, value, unit| {
            let description = format!("The {kind} margin of the {name}'s temperature loop");
            Finding::new(format!("{name}_{kind}_margin"), description, value, unit)
        };
        let (gain, phase) =
            (finding("gain", gain.value, "dB"), finding("phase", phase.value, "deg"));
        book.add(gain.against(published_gain, 0.5, Basis::Calibrated));
        book.add(phase.against(published_phase, 2.0, Basis::Calibrated));
    }
    Ok(())
}
