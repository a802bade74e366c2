//! How the two loops answer a load.

use super::cases::{self, Circulation, Control};
use super::{AMBIENT, PER_UNIT, per_unit, plant};
use crate::Result;
use crate::results::{Figure, Line, Panel};
use crate::studies::finding::Finding;
use crate::studies::workbook::Workbook;

pub fn on_the_store(book: &mut Workbook) -> Result {
    let mut system = cases::system(Control::Constant, Circulation::None)?;
    system
        .set("store.temperature", AMBIENT)?
        .set("cascade.when_false", AMBIENT + PER_UNIT)?
        .add_model("pump", "TimeTable")?
        .set("pump.table", [[0.0, 0.0], [5400.0, 0.028], [14400.0, 0.0]])?
        .set("pump.interpolation", "hold")?
        .connect("pump.y", "manifold.pump_flow")?;
    let run = &book.run("store_load", &system)?;

    let temperatures = [
        per_unit(run, "store.temperature", "store")?,
        per_unit(run, "inner.setpoint", "setpoint")?.drawn(Line::Dashed),
    ];
    book.page.heading("A step and a load on the store (figures 42 and 43)");
    book.page.text("The store starts cold. It heats a cold cartridge from 90 to 240 min.");
    book.page.figure(&Figure::over_time(vec![
        Panel::new("temperature (pu)", temperatures),
        Panel::new("duty", [run.trace("inner.y", "heater")?]),
    ]));
    Ok(())
}

/// The heat that lowers the sorbent by the thesis's 0.125 pu if the water stays as it is.
fn production_load() -> Result<f64> {
    const TRIAL: f64 = 150.0;
    let end = |load: f64| {
        plant::cartridge()?.set("desorption_heat", load)?.run()?.last("outer_temperature")
    };
    Ok(TRIAL * 0.125 * PER_UNIT / (end(0.0)? - end(TRIAL)?))
}

pub fn on_the_sorbent(book: &mut Workbook) -> Result {
    let load = production_load()?;
    let mut estimated = cases::system(Control::Cascade, Circulation::None)?;
    estimated
        .add_model("production", "Step")?
        .set("production.height", load)?
        .set("production.start_time", "7 h")?
        .connect("production.y", "receiver.desorption_heat")?
        .set_stop("12 h")?;
    let mut measured = estimated.clone();
    measured.connect("receiver.outer_temperature", "sorbent_error.u[1]")?;
    let runs = book
        .run_all(&[("sorbent_load_measured", measured), ("sorbent_load_estimated", estimated)])?;

    let (mut sorbent, mut store) = (Vec::new(), Vec::new());
    for (run, feedback) in runs.iter().zip(["measured", "estimated"]) {
        book.add(Finding::new(
            format!("load_offset_{feedback}"),
            format!("Sorbent's error 5 h after a load of 0.125 pu, under control of the {feedback} temperature"),
            run.last("receiver.outer_temperature")? - (AMBIENT + PER_UNIT),
            "K",
        ));
        let label = format!("feedback {feedback}");
        sorbent.push(per_unit(run, "receiver.outer_temperature", &label)?);
        store.push(per_unit(run, "store.temperature", &label)?);
    }
    for trace in sorbent.iter_mut().chain(&mut store) {
        trace.points.retain(|&(time, _)| time >= 6.0 * 3600.0);
    }
    book.page.heading("A load on the sorbent (figure 48)");
    book.page.text(&format!(
        "Production takes {load:.0} W from 7 h on. The cascade rejects that if it measures the sorbent. \
         The virtual sensor has no state for a load, and misses it."
    ));
    book.page.figure(&Figure::over_time(vec![
        Panel::new("sorbent (pu)", sorbent),
        Panel::new("store (pu)", store),
    ]));
    Ok(())
}
