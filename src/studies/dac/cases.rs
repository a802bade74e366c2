//! The nine cases of table 4.

use rayon::prelude::*;

use super::{balance_error, estimation_error, heat_taken, labelled};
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

pub const CASES: [(&str, Control, Circulation); 9] = [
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

/// The nine runs, in the order of [`CASES`].
pub struct Cases(pub Vec<Recording>);

impl Cases {
    /// Runs them with a change to each system, which is given the case's name.
    pub fn varied(change: impl Fn(&str, &mut System) -> Result + Sync) -> Result<Self> {
        let run = |&(name, control, circulation): &(&str, Control, Circulation)| {
            let mut system = system(control, circulation)?;
            change(name, &mut system)?;
            system.run()
        };
        CASES.par_iter().map(run).collect::<Result<_>>().map(Self)
    }

    pub fn named(&self, name: &str) -> &Recording {
        &self.0[CASES.iter().position(|case| case.0 == name).expect("one of CASES")]
    }

    /// The names and the final values of a variable, from the lowest.
    pub fn ranked(&self, variable: &str) -> Result<Vec<(&'static str, f64)>> {
        let values = CASES.iter().zip(&self.0).map(|(case, run)| Ok((case.0, run.last(variable)?)));
        let mut values: Vec<_> = values.collect::<Result<_>>()?;
        values.sort_by(|a, b| a.1.total_cmp(&b.1));
        Ok(values)
    }

    /// How much lower a variable ends in one case than in another, in per cent.
    pub fn reduction(&self, name: &str, reference: &str, variable: &str) -> Result<f64> {
        reduction(self.named(name), self.named(reference), variable)
    }
}

pub const ENERGY: &str = "store.heater_energy";
pub const HEATING_TIME: &str = "mark_180.heating_time";
pub const SORBENT: &str = "receiver.outer_temperature";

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

pub fn compare(book: &mut Workbook) -> Result<Cases> {
    let systems = CASES.map(|(name, control, circulation)| {
        Ok((format!("case_{}", name.to_lowercase()), system(control, circulation)?))
    });
    let cases = Cases(book.run_all(&systems.into_iter().collect::<Result<Vec<_>>>()?)?);

    // The manifold ticks faster too, or the FMUs would exchange the same values as before.
    let halved = Cases::varied(|_, system| {
        system.set_step(2.5)?.set("manifold.sample_time", 2.5).map(drop)
    })?;
    let (found, refined) = (findings(&cases)?, findings(&halved)?);
    let shift = worst(found.iter().zip(&refined).map(|(a, b)| a.computed - b.computed));
    found.into_iter().for_each(|finding| book.add(finding));
    let description =
        "Largest change of a finding of the nine cases, in its own unit, at half the step";
    book.add(Finding::new("step_halving_shift", description, shift, "points"));

    book.conclude(format!(
        "Warming a cold chamber from a hot one saves {:.0} % of the heater's energy, and {:.0} % \
         together with cascade control. Fuzzy gain scheduling heats {:.0} % sooner than a store at \
         a constant temperature. The plant and the gains were fitted to the thesis's results, so \
         agreement with these is calibration and not validation.",
        cases.reduction("III", "I", ENERGY)?,
        cases.reduction("VI", "I", ENERGY)?,
        cases.reduction("V", "I", HEATING_TIME)?,
    ));
    tabulate(book, &cases.0)?;
    Ok(cases)
}

/// How much lower a variable ends than in another run, in per cent.
pub fn reduction(run: &Recording, reference: &Recording, name: &str) -> Result<f64> {
    Ok(100.0 * (1.0 - run.last(name)? / reference.last(name)?))
}

/// The heat that appears or vanishes between the chambers, in per cent of what they exchange.
fn circulation_error(run: &Recording) -> Result<f64> {
    let circulating = run.values("selector.circulate")?;
    let Some(row) = circulating.iter().rposition(|&flag| flag != 0.0) else { return Ok(0.0) };
    Ok(100.0 * heat_taken(run, &["receiver", "donor"], row)? / heat_taken(run, &["receiver"], row)?)
}

fn findings(cases: &Cases) -> Result<Vec<Finding>> {
    let (runs, case) = (&cases.0, |name| cases.named(name));
    let mut findings = Vec::new();
    for (name, published) in [("VI", 17.0), ("III", 9.5), ("VII", 8.0)] {
        let saving = Finding::new(
            format!("saving_case_{}", name.to_lowercase()),
            format!("Heater energy that case {name} saves against case I"),
            cases.reduction(name, "I", ENERGY)?,
            "%",
        );
        findings.push(saving.against(published, 2.0, Basis::Calibrated).headline());
    }
    for (name, reference, published) in [("V", "I", 20.0), ("VII", "III", 18.5)] {
        let speedup = Finding::new(
            format!("speedup_case_{}", name.to_lowercase()),
            format!("Heating time that case {name} saves against case {reference}"),
            cases.reduction(name, reference, HEATING_TIME)?,
            "%",
        );
        let speedup = speedup.against(published, 3.0, Basis::Calibrated);
        findings.push(if name == "V" { speedup.headline() } else { speedup });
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
        let mark = Finding::new(format!("best_mark_{window}"), description, mark / 1e6, "MJ");
        findings.push(labelled(mark, Basis::Calibrated));
    }

    let error = worst_of(runs, |run| estimation_error(run, "sensor", "receiver"))?;
    let offset = case("IV").last("sensor.sorbent_temperature")? - case("IV").last(SORBENT)?;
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
            format!("{:.1}", run.last(HEATING_TIME)? / 60.0),
            format!("{:.2}", run.last(ENERGY)? / 1e6),
            format!("{:.1}", reduction(run, &runs[0], ENERGY)?),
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
