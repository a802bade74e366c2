//! The nine cases of table 4.

use rayon::prelude::*;

use super::{balance_error, estimation_error, heat_taken, per_unit};
use crate::results::{Figure, Line, Panel};
use crate::studies::finding::{Basis, Finding};
use crate::studies::runs::{worst, worst_of};
use crate::studies::workbook::Workbook;
use crate::{Recording, Result, System};

#[derive(Clone, Copy)]
pub enum Control {
    Constant,
    Cascade,
    Fuzzy,
}

/// Where circulation ends.
#[derive(Clone, Copy)]
pub enum Circulation {
    None,
    ProcessPoint,
    EnergyPoint,
}

const CASES: [(&str, Control, Circulation); 9] = [
    ("I", Control::Constant, Circulation::None),
    ("II", Control::Constant, Circulation::ProcessPoint),
    ("III", Control::Constant, Circulation::EnergyPoint),
    ("IV", Control::Cascade, Circulation::None),
    ("V", Control::Fuzzy, Circulation::None),
    ("VI", Control::Cascade, Circulation::EnergyPoint),
    ("VII", Control::Fuzzy, Circulation::EnergyPoint),
    ("VIII", Control::Cascade, Circulation::ProcessPoint),
    ("IX", Control::Fuzzy, Circulation::ProcessPoint),
];

/// `dac-heating` with the settings of one case.
pub fn system(control: Control, circulation: Circulation) -> Result<System> {
    let switch_point = match circulation {
        Circulation::None => 0.0,
        Circulation::ProcessPoint => 0.6,
        Circulation::EnergyPoint => 0.91,
    };
    let mut system = System::open("dac-heating")?;
    system
        .set("cascade.condition", !matches!(control, Control::Constant))?
        .set("scheduler.enabled", matches!(control, Control::Fuzzy))?
        .set("selector.switch_point", switch_point)?;
    Ok(system)
}

pub fn compare(book: &mut Workbook) -> Result {
    let cases = CASES.map(|(name, control, circulation)| {
        Ok((format!("case_{}", name.to_lowercase()), system(control, circulation)?))
    });
    let cases: Vec<_> = cases.into_iter().collect::<Result<_>>()?;
    let runs = book.run_all(&cases)?;

    // The manifold ticks faster too, or the FMUs would exchange the same values as before.
    let halve = |(_, system): &(String, System)| {
        system.clone().set_step(2.5)?.set("manifold.sample_time", 2.5)?.run()
    };
    let halved: Vec<_> = cases.par_iter().map(halve).collect::<Result<_>>()?;
    let (found, refined) = (findings(&runs)?, findings(&halved)?);
    let shift = worst(found.iter().zip(&refined).map(|(a, b)| a.computed - b.computed));
    found.into_iter().for_each(|finding| book.add(finding));
    let description =
        "Largest change of a finding of the nine cases, in its own unit, at half the step";
    book.add(Finding::new("step_halving_shift", description, shift, "points"));

    tabulate(book, &runs)?;
    draw(book, &runs)
}

/// How much lower a variable ends than in another run, in per cent.
fn reduction(run: &Recording, reference: &Recording, name: &str) -> Result<f64> {
    Ok(100.0 * (1.0 - run.last(name)? / reference.last(name)?))
}

/// The heat that appears or vanishes between the chambers, in per cent of what they exchange.
fn circulation_error(run: &Recording) -> Result<f64> {
    let circulating = run.values("selector.circulate")?;
    let Some(row) = circulating.iter().rposition(|&flag| flag != 0.0) else { return Ok(0.0) };
    Ok(100.0 * heat_taken(run, &["receiver", "donor"], row)? / heat_taken(run, &["receiver"], row)?)
}

fn findings(runs: &[Recording]) -> Result<Vec<Finding>> {
    let case = |name| &runs[CASES.iter().position(|case| case.0 == name).expect("one of CASES")];
    let mut findings = Vec::new();
    for (name, published) in [("VI", 17.0), ("III", 9.5), ("VII", 8.0)] {
        let saving = Finding::new(
            format!("saving_case_{}", name.to_lowercase()),
            format!("Heater energy that case {name} saves against case I"),
            reduction(case(name), case("I"), "store.heater_energy")?,
            "%",
        );
        findings.push(saving.against(published, 2.0, Basis::Calibrated));
    }
    for (name, reference, published) in [("V", "I", 20.0), ("VII", "III", 18.5)] {
        let speedup = Finding::new(
            format!("speedup_case_{}", name.to_lowercase()),
            format!("Heating time that case {name} saves against case {reference}"),
            reduction(case(name), case(reference), "mark_180.heating_time")?,
            "%",
        );
        findings.push(speedup.against(published, 3.0, Basis::Calibrated));
    }
    for (window, published) in [(240, 6.0), (180, 7.0)] {
        let mark = |(number, run): (u8, &Recording)| {
            Ok((number, run.last(&format!("mark_{window}.mark"))?))
        };
        let marks: Vec<_> = (1..).zip(runs).map(mark).collect::<Result<_>>()?;
        let (number, mark) =
            marks.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).expect("nine runs");
        let description = format!("Case with the lowest mark for a window of {window} min");
        let best = Finding::new(format!("best_case_{window}"), description, number.into(), "");
        findings.push(best.against(published, 0.0, Basis::Calibrated));
        let description = format!("Lowest mark for a window of {window} min");
        findings.push(Finding::new(format!("best_mark_{window}"), description, mark / 1e6, "MJ"));
    }

    let error = worst_of(runs, |run| estimation_error(run, "sensor", "receiver"))?;
    let offset = case("IV").last("sensor.sorbent_temperature")?
        - case("IV").last("receiver.outer_temperature")?;
    let balance =
        worst_of(runs, |run| balance_error(run, &["receiver", "donor", "store", "radiator"]))?;
    findings.extend([
        Finding::new(
            "sensor_worst_error",
            "Largest error of the virtual sensor in the nine cases, of 1 pu",
            error,
            "%",
        )
        .against(3.0, 0.5, Basis::Calibrated),
        Finding::new(
            "sensor_final_offset",
            "The virtual sensor's error at the end of case IV; published as 0.5 to 1.5 K",
            offset,
            "K",
        )
        .against(1.0, 0.5, Basis::Calibrated),
        Finding::new(
            "energy_balance_error",
            "Heater energy that no FMU accounts for, in the worst case",
            balance,
            "%",
        ),
        Finding::new(
            "circulation_balance_error",
            "Circulated heat that one chamber gives and the other does not get, in the worst case",
            worst_of(runs, circulation_error)?,
            "%",
        ),
    ]);
    Ok(findings)
}

fn tabulate(book: &mut Workbook, runs: &[Recording]) -> Result {
    let row = |((name, control, _), run): (&(&str, Control, Circulation), &Recording)| {
        let control = match control {
            Control::Constant => "constant",
            Control::Cascade => "cascade",
            Control::Fuzzy => "fuzzy cascade",
        };
        Ok(vec![
            (*name).to_owned(),
            control.to_owned(),
            format!("{:.1}", run.last("selector.duration")? / 60.0),
            format!("{:.1}", run.last("mark_180.heating_time")? / 60.0),
            format!("{:.2}", run.last("store.heater_energy")? / 1e6),
            format!("{:.1}", reduction(run, &runs[0], "store.heater_energy")?),
            format!("{:.2}", run.last("mark_240.mark")? / 1e6),
            format!("{:.2}", run.last("mark_180.mark")? / 1e6),
        ])
    };
    let rows: Vec<_> = CASES.iter().zip(runs).map(row).collect::<Result<_>>()?;
    let headings = [
        "Case",
        "Control",
        "Circulation (min)",
        "Heated after (min)",
        "Energy (MJ)",
        "Saving (%)",
        "Mark, 240 min (MJ)",
        "Mark, 180 min (MJ)",
    ];
    book.page.heading("The nine cases (tables 4 to 6)");
    book.page.table(&headings, rows.into_iter());
    Ok(())
}

fn draw(book: &mut Workbook, runs: &[Recording]) -> Result {
    let panel = |label, variable| -> Result<Panel> {
        let shown =
            CASES.iter().zip(runs).filter(|(case, _)| !matches!(case.2, Circulation::ProcessPoint));
        let traces = shown.map(|((name, _, circulation), run)| {
            let line =
                if matches!(circulation, Circulation::None) { Line::Dashed } else { Line::Solid };
            Ok(per_unit(run, variable, name)?.drawn(line))
        });
        Ok(Panel::new(label, traces.collect::<Result<Vec<_>>>()?))
    };
    book.page
        .text("1 pu is 80 °C, and 0 pu the ambient 22.5 °C. Dashed cases have no circulation.");
    book.page.figure(&Figure::over_time(vec![
        panel("sorbent (pu)", "receiver.outer_temperature")?,
        panel("store (pu)", "store.temperature")?,
    ]));

    let fuzzy = &runs[4];
    let temperatures = [
        per_unit(fuzzy, "receiver.outer_temperature", "sorbent")?,
        per_unit(fuzzy, "sensor.sorbent_temperature", "estimate")?.drawn(Line::Dashed),
        per_unit(fuzzy, "store.temperature", "store")?,
        per_unit(fuzzy, "inner.setpoint", "store's setpoint")?.drawn(Line::Dashed),
    ];
    let factors = [
        fuzzy.trace("scheduler.gain_factor", "gain")?,
        fuzzy.trace("scheduler.integral_time_factor", "integral time")?,
    ];
    book.plot(
        "Fuzzy gain scheduling in case V (figure 52)",
        [Panel::new("temperature (pu)", temperatures), Panel::new("factor", factors)],
    );
    Ok(())
}
