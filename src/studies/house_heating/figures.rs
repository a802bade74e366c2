//! The table of all cases, the publication's figures, and those of the cases that it lacks.

use super::run::Run;
use crate::Result;
use crate::results::{Line, Panel};
use crate::studies::runs::overlay;
use crate::studies::workbook::Workbook;

/// A panel's label and its variable.
type Signal = (&'static str, &'static str);

const PRICE: Signal = ("price (USD/kWh)", "meter.price");
const OUTDOORS: Signal = ("outdoors (degC)", "house.outdoor_temperature");
const ROOM: Signal = ("room (degC)", "house.room_temperature");
const FLOOR: Signal = ("floor (degC)", "house.floor_temperature");
const FLOOR_HEAT: Signal = ("floor heat (W)", "house.floor_heat");
const RADIATOR: Signal = ("radiator (W)", "house.radiator_heat");
const AIR: Signal = ("air inflow (kg/s)", "house.air_inflow");
const CO2: Signal = ("CO2 (g/kg)", "house.co2_fraction");
const COST: Signal = ("cost (USD)", "meter.cost");

/// The heading, the panels and the cases of each.
const COMPARISONS: [(&str, &[Signal], &[&str]); 7] = [
    ("Temperatures with the right forecast (figure 3)", &[ROOM, FLOOR], &["optimal", "pi", "mpc"]),
    (
        "Inputs and cost with the right forecast (figure 4)",
        &[FLOOR_HEAT, RADIATOR, AIR, CO2, COST],
        &["optimal", "pi", "mpc"],
    ),
    (
        "One polynomial rings at the price edges",
        &[FLOOR_HEAT, RADIATOR],
        &["optimal", "mpc_single_element"],
    ),
    (
        "Inputs and cost with the wrong forecast (figure 7)",
        &[FLOOR_HEAT, RADIATOR, ROOM, COST],
        &["optimal_mismatch", "pi_mismatch", "mpc_mismatch", "mpc_prompt_mismatch", "invariant"],
    ),
    (
        "Retimed invariants with the wrong forecast",
        &[FLOOR_HEAT, RADIATOR, ROOM],
        &["optimal_mismatch", "retimed"],
    ),
    (
        "Invariants between re-optimisations (section 5.3)",
        &[ROOM, COST],
        &["optimal_mismatch", "invariant_replanned", "retimed_replanned"],
    ),
    (
        "Invariants with a smooth price that comes 10 min early",
        &[PRICE, FLOOR_HEAT, ROOM],
        &["optimal_smooth", "invariant_smooth"],
    ),
];

pub fn tabulate(book: &mut Workbook, runs: &[Run]) {
    let row = |run: &Run| {
        let numbers = [run.cost, run.energy, run.loss(runs), run.cold, run.deepest_cold];
        let names = [run.case.day.label(), run.case.label.to_owned()];
        names.into_iter().chain(numbers.map(|number| format!("{number:.2}"))).collect()
    };
    book.page.heading("Cost and comfort of each case");
    book.page.text("A cold room is cheap, so a loss counts only together with the cold beside it.");
    let headings = [
        "Day",
        "Control",
        "Cost (USD)",
        "Energy (kWh)",
        "Loss (%)",
        "Too cold (K.h)",
        "At most (K)",
    ];
    book.page.table(&headings, runs.iter().map(row));
}

pub fn draw(book: &mut Workbook, runs: &[Run]) -> Result {
    let named = |name: &str| Run::named(name, runs);
    let disturbance = |(label, variable): Signal| -> Result<Panel> {
        let actual = named("pi_mismatch").results.trace(variable, "the mismatched day")?;
        let expected = named("pi").results.trace(variable, "forecast, and the nominal day")?;
        Ok(Panel::new(label, [actual, expected.drawn(Line::Dashed)]))
    };
    book.plot("Disturbances (figures 2 and 6)", [disturbance(PRICE)?, disturbance(OUTDOORS)?]);

    for (heading, signals, names) in COMPARISONS {
        let shown =
            || names.iter().map(|name| named(name)).map(|run| (run.case.label, &run.results));
        let panels = signals.iter().map(|(label, variable)| overlay(label, variable, shown()));
        book.plot(heading, panels.collect::<Result<Vec<_>>>()?);
    }
    Ok(())
}
