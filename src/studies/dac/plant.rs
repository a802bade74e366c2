//! The cartridge without control.

use super::cases::{self, Cases, Circulation, Control};
use super::{AMBIENT, PER_UNIT, per_unit};
use crate::results::{Figure, Line, Panel, Trace};
use crate::studies::finding::{Basis, Finding};
use crate::studies::workbook::Workbook;
use crate::{Recording, Result, Simulation, System};

/// A cold cartridge that gets water at 1 pu.
pub fn cartridge() -> Result<System> {
    let mut cartridge = System::open("DacCartridge")?;
    cartridge.set_step("30 s")?;
    Ok(cartridge)
}

/// When the sorbent has made this share of its whole rise.
fn rise_time(run: &Recording, share: f64) -> Result<f64> {
    let (times, values) = (run.times(), run.values("outer_temperature")?);
    let level = AMBIENT + share * (run.last("outer_temperature")? - AMBIENT);
    let after = values.partition_point(|&value| value < level);
    let excess = (values[after] - level) / (values[after] - values[after - 1]);
    Ok(times[after] - excess * (times[after] - times[after - 1]))
}

pub fn step(book: &mut Workbook) -> Result {
    let mut cold_wall = cartridge()?;
    cold_wall.set("wall_gain", 0.0)?;
    let runs = book.run_all(&[("step", cartridge()?), ("step_cold_wall", cold_wall)])?;

    let critical = Simulation::new(&cartridge()?)?.get("critical_reynolds_number")?;
    let description = "Reynolds number at which the coil's flow turns turbulent";
    let critical = Finding::new("critical_reynolds_number", description, critical, "");
    book.add(critical.against(8000.0, 500.0, Basis::Calibrated));

    let traces = [
        per_unit(&runs[0], "outer_profile[10]", "node 10, at the inlet")?,
        per_unit(&runs[0], "outer_profile[1]", "node 1, at the outlet")?,
        per_unit(&runs[0], "wall_temperature", "chamber wall")?,
        per_unit(&runs[1], "outer_temperature", "mean, if the wall stayed cold")?
            .drawn(Line::Dashed),
    ];
    book.plot(
        "A step of the inlet water to 1 pu (figures 26 and 30)",
        [Panel::new("temperature (pu)", traces)],
    );
    Ok(())
}

pub fn flow(book: &mut Workbook) -> Result {
    const FLOWS: [f64; 5] = [0.83, 0.9, 1.0, 1.07, 1.13];
    let nominal = Simulation::new(&cartridge()?)?.get("mass_flow")?;
    let case = |flow: &f64| {
        Ok((format!("flow_{flow}"), cartridge()?.set("mass_flow", flow * nominal)?.clone()))
    };
    let runs = book.run_all(&FLOWS.iter().map(case).collect::<Result<Vec<_>>>()?)?;
    let point = |(flow, run)| Ok((flow, rise_time(run, 0.9)? / 60.0));
    let points: Vec<_> = FLOWS.into_iter().zip(&runs).map(point).collect::<Result<_>>()?;

    let gained = points[0].1 - points[FLOWS.len() - 1].1;
    let description = "Time to 90 % that a flow of 1.13 pu gains over one of 0.83 pu";
    book.add(Finding::new("flow_effect", description, gained, "min").against(
        2.0,
        0.5,
        Basis::Calibrated,
    ));

    let trace = Trace::new("sorbent", points);
    let panels = vec![Panel::new("time to 90 % (min)", [trace])];
    book.page.heading("The flow hardly matters (figure 31)");
    book.page.figure(&Figure { label: "flow (pu)".into(), panels });
    Ok(())
}

pub fn circulation(book: &mut Workbook, cases: &Cases) -> Result {
    let mut endless = cases::system(Control::Constant, Circulation::None)?;
    endless.set("manifold.circulating", true)?.set_stop("120 min")?.set_record_interval("5 s")?;
    let run = &book.run("circulation", &endless)?;

    let rows = run.times().iter().zip(run.values("receiver.outer_temperature")?);
    let (time, peak) = rows.max_by(|a, b| a.1.total_cmp(b.1)).expect("a run has rows");
    let peak = 100.0 * (peak - AMBIENT) / PER_UNIT;
    let description = "Highest temperature that circulation gives the receiver, of 1 pu";
    book.add(Finding::new("circulation_peak", description, peak, "%").against(
        20.0,
        2.0,
        Basis::Calibrated,
    ));
    let description = "Time at which circulation has warmed the receiver most";
    let time = Finding::new("circulation_peak_time", description, time / 60.0, "min");
    book.add(time.against(50.0, 5.0, Basis::Calibrated));

    let curves = [
        per_unit(run, "donor.outer_temperature", "donor")?,
        per_unit(run, "receiver.outer_temperature", "receiver")?,
    ];
    let mut traces = curves.to_vec();
    for (label, case) in [("process point", "II"), ("energy point", "III")] {
        let end = cases.named(case).last("selector.duration")?;
        let points = curves.iter().filter_map(|curve| curve.points.iter().find(|at| at.0 >= end));
        traces.push(Trace::new(label, points.copied()).drawn(Line::Markers));
    }
    book.plot(
        "Circulation from a hot chamber to a cold one, and where it ends (figures 34 and 54)",
        [Panel::new("sorbent (pu)", traces).tall()],
    );
    Ok(())
}
