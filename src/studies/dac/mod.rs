//! Heating the sorbent of a direct air capture unit with less energy, or in less time.

mod cases;
mod cycle;
mod differences;
mod disturbances;
mod figures;
mod margins;
mod plant;
mod tuning;
mod wall;

use super::Study;
use super::finding::{Basis, Finding};
use super::runs::worst;
use super::workbook::Workbook;
use crate::results::Trace;
use crate::{Recording, Result};

pub const STUDY: Study = Study {
    name: "dac",
    source: "Paajanen, “Heat Circulation and Heating Control of CO2 Direct Air Capture System”",
    run,
};

/// The thesis's 0 pu of temperature, and the step from there to 1 pu, in K.
const AMBIENT: f64 = 295.65;
const PER_UNIT: f64 = 57.5;

fn run(book: &mut Workbook) -> Result {
    let cases = cases::compare(book)?;
    figures::rankings(book, &cases)?;
    figures::heating(book, &cases)?;
    differences::explain(book, &cases)?;
    plant::step(book)?;
    wall::identify(book)?;
    plant::flow(book)?;
    plant::circulation(book, &cases)?;
    cycle::run(book)?;
    let plants = tuning::Plants::identify(book)?;
    tuning::derive(book, &plants, &cases)?;
    margins::compute(book, &plants)?;
    disturbances::on_the_store(book)?;
    disturbances::on_the_sorbent(book)
}

/// For a finding that is no free prediction, though the thesis has no number to set beside it.
fn labelled(finding: Finding, basis: Basis) -> Finding {
    Finding { basis, ..finding }
}

/// A temperature over time, in pu.
fn per_unit(run: &Recording, name: &str, label: &str) -> Result<Trace> {
    let values = run.values(name)?.iter().map(|kelvin| (kelvin - AMBIENT) / PER_UNIT);
    let points = run.times().iter().copied().zip(values).collect();
    Ok(Trace { points, ..run.trace(name, label)? })
}

/// The largest error of an estimated temperature, in per cent of 1 pu.
fn estimation_error(run: &Recording, sensor: &str, chamber: &str) -> Result<f64> {
    let estimates = run.values(&format!("{sensor}.sorbent_temperature"))?;
    let truths = run.values(&format!("{chamber}.outer_temperature"))?;
    let errors = estimates.iter().zip(truths).map(|(estimate, truth)| estimate - truth);
    Ok(100.0 * worst(errors) / PER_UNIT)
}

/// The heat that has entered these components by a row, according to their own accounts.
fn heat_taken(run: &Recording, components: &[&str], row: usize) -> Result<f64> {
    let entry = |component: &str, account| Ok(run.values(&format!("{component}.{account}"))?[row]);
    let taken = |name: &&str| -> Result<f64> {
        [entry(name, "stored_heat"), entry(name, "lost_heat")].into_iter().sum()
    };
    components.iter().map(taken).sum()
}

/// The share of the heater's energy that none of these components accounts for, in per cent.
fn balance_error(run: &Recording, components: &[&str]) -> Result<f64> {
    let taken = heat_taken(run, components, run.times().len() - 1)?;
    Ok(100.0 * (1.0 - taken / run.last("store.heater_energy")?).abs())
}
