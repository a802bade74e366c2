//! Tables 4 and 8: the linear screening of the candidates.

use super::candidates::{
    CONDENSER_LEVEL, Candidate, EVAPORATOR_LEVEL, EXIT_DIFFERENCE, HIGH_PRESSURE, LOW_PRESSURE,
    OUTLET_TEMPERATURE, SUBCOOLING, VALVE,
};
use super::cells::{enter, short};
use super::plant::Disturbance::{Ambient, HeatLoss, Room};
use super::plant::Optima;
use crate::design::selection::Optimum;
use crate::studies::finding::Basis::{self, ByConstruction, Calibrated, Predicted};
use crate::studies::finding::Finding;
use crate::studies::workbook::Workbook;
use crate::text::exact;
use crate::{Error, Result};

/// The sign with which the table defines each candidate, and then G, the span and G'.
const TABLE_4: [(Candidate, f64, [f64; 3]); 8] = [
    (HIGH_PRESSURE, 1.0, [-1.33e6, 9142.0, 12.2]),
    (LOW_PRESSURE, 1.0, [0.0, 1088.0, 0.0]),
    (VALVE, 1.0, [1.0, 0.0019, 84.0]),
    (EVAPORATOR_LEVEL, 1.0, [7.48, 0.0083, 410.0]),
    (CONDENSER_LEVEL, 1.0, [-8.21, 0.0094, 424.0]),
    (OUTLET_TEMPERATURE, 1.0, [274.0, 0.3120, 209.0]),
    (SUBCOOLING, 1.0, [-318.0, 0.4663, 162.0]),
    (EXIT_DIFFERENCE, -1.0, [-274.0, 0.4026, 144.0]),
];

/// The sign of each candidate in the column G, and then both shifts, G and both G'.
const TABLE_8: [(Candidate, f64, [f64; 5]); 7] = [
    (HIGH_PRESSURE, 1.0, [3689.0, 3393.0, -464_566.0, 126.0, 137.0]),
    (LOW_PRESSURE, 1.0, [-167.0, 418.0, 0.0, 0.0, 0.0]),
    (OUTLET_TEMPERATURE, 1.0, [0.1027, 0.1013, 316.0, 3074.0, 3115.0]),
    (SUBCOOLING, -1.0, [0.0165, 0.0083, 331.0, 20_017.0, 39_794.0]),
    (VALVE, 1.0, [8e-4, 3e-5, 1.0, 1250.0, 33_333.0]),
    (CONDENSER_LEVEL, 1.0, [6.7e-6, 4.3e-6, -1.06, 157_583.0, 244_624.0]),
    (EVAPORATOR_LEVEL, 1.0, [-1e-5, -1e-5, 1.05, 105_087.0, 105_087.0]),
];
/// The gains of table 8 behave as differences over this step in the opening. Fitted.
const TABLE_8_STEP: f64 = 0.0073;

/// The valve's size was fitted to the gains, but for two: its own is 1, and that of the low
/// pressure is 0, since the load alone sets it.
fn basis_of_gain(published: f64) -> Basis {
    if [0.0, 1.0].contains(&published) { ByConstruction } else { Calibrated }
}

fn cell(
    table: u8,
    candidate: &Candidate,
    column: &str,
    computed: f64,
    unit: &'static str,
) -> Finding {
    let description = format!("Table {table}, {}: {}", candidate.label(), column.replace('_', " "));
    Finding::new(format!("table{table}_{}_{column}", candidate.id), description, computed, unit)
        .detail()
}

pub fn table_4(book: &mut Workbook, Optima { cycle, nominal, .. }: &Optima) -> Result {
    let nudged = cycle.disturbed(&[Ambient(0.1), Room(0.05), HeatLoss(1.0)])?;
    let ours = TABLE_4
        .map(|(candidate, ..)| nominal.scaled_gain(candidate.value, &nudged, candidate.error));
    let rank =
        |value: f64, all: [f64; 8]| 1.0 + all.iter().filter(|&&other| other > value).count() as f64;

    let mut rows = Vec::new();
    for ((candidate, sign, [gain, span, scaled]), our) in TABLE_4.iter().zip(ours) {
        let their_rank = rank(*scaled, TABLE_4.map(|(.., [_, _, scaled])| scaled));
        let our_rank = rank(our.scaled, ours.map(|other| other.scaled));
        // Without a gain, the scaled gain is zero and the rank the last.
        let [scaled_basis, rank_basis] =
            if *gain == 0.0 { [ByConstruction; 2] } else { [Calibrated, Predicted] };
        let mut compare = |column, computed, unit, published, basis| {
            enter(book, cell(4, candidate, column, computed, unit).within(published, 0.02, basis))
        };
        rows.push(vec![
            format!("{} ({})", candidate.label(), candidate.unit),
            compare("gain", sign * our.gain, candidate.unit, *gain, basis_of_gain(*gain)),
            compare("span", our.span, candidate.unit, *span, Predicted),
            exact(candidate.error),
            compare("scaled_gain", our.scaled, "1", *scaled, scaled_basis),
            compare("rank", our_rank, "1", their_rank, rank_basis),
        ]);
    }
    let [pressure, _, valve, ..] = ours;
    let (description, ratio) =
        ("Linear loss of the high pressure over the valve's", valve.scaled / pressure.scaled);
    let finding = Finding::new("high_pressure_loss_ratio", description, ratio.powi(2), "1");
    book.add(finding.within(47.0, 0.05, Calibrated));

    book.page.heading("Scaled gains with SRK (table 4)");
    book.page.table(&["Variable", "G", "Span", "n", "G'", "Rank"], rows.into_iter());
    book.page.text(
        "The exit difference is TH − T2 here, as in the publication. The published spans of the levels and \
         temperatures are all 0.0011 to 0.0015 times their gains, as scatter in an optimiser's valve opening would make them.",
    );
    Ok(())
}

pub fn table_8(book: &mut Workbook, Optima { cycle, nominal, .. }: &Optima) -> Result {
    let (cycle, conditions) = (*cycle, cycle.variant.nominal);
    let (first, second) = (Ambient(0.1), Room(0.05));
    let d1 = Optimum::find(cycle, first.applied_to(conditions))?;
    let d2 = Optimum::find(cycle, second.applied_to(conditions))?;
    let both = Optimum::find(cycle, second.applied_to(first.applied_to(conditions)))?;
    let opened = (nominal.hold(VALVE.value, nominal, TABLE_8_STEP)).ok_or_else(|| {
        Error::simulation("the cycle has no steady state with the valve further open")
    })?;

    let mut rows = Vec::new();
    for (candidate, sign, published) in &TABLE_8 {
        let (value, unit) = (candidate.value, candidate.unit);
        let shifts = [&d1, &both].map(|disturbed| nominal.shift(value, disturbed));
        let gain = sign * (value(&opened) - value(nominal.point())) / TABLE_8_STEP;
        // The valve's size was fitted to its own shift.
        let shift_basis = if candidate.id == VALVE.id { Calibrated } else { Predicted };
        let scaled_basis = if published[2] == 0.0 { ByConstruction } else { Calibrated };
        let columns = [
            ("shift_d1", shifts[0], unit, shift_basis),
            // This column's disturbance was redefined to match it.
            ("shift_d2", shifts[1], unit, Calibrated),
            ("gain", gain, unit, basis_of_gain(published[2])),
            ("scaled_gain_d1", (gain / shifts[0]).abs(), "1", scaled_basis),
            ("scaled_gain_d2", (gain / shifts[1]).abs(), "1", scaled_basis),
        ];
        let mut row = vec![format!("{} ({unit})", candidate.label())];
        for ((column, computed, unit, basis), &published) in columns.into_iter().zip(published) {
            let finding = cell(8, candidate, column, computed, unit);
            row.push(enter(book, finding.within(published, 0.05, basis)));
        }
        row.extend([nominal.shift(value, &d2), sign * nominal.gain(value)].map(short));
        rows.push(row);
    }
    book.page.heading("Scaled gains with the simple properties (table 8)");
    book.page.table(
        &[
            "Variable",
            "Δy (d1)",
            "Δy (d2)",
            "G",
            "G' (d1)",
            "G' (d2)",
            "Δy, d2 alone",
            "G, derivative",
        ],
        rows.into_iter(),
    );
    book.page.text(&format!(
        "The published d2 columns match d1 and d2 acting together, and G matches a step of {TABLE_8_STEP} in the opening, \
         with the sub-cooling as T2 − Ts. The cells are computed that way. The last two columns give what the headings mean."
    ));
    Ok(())
}
