//! Tables 3 and 7, and figures 6 and 7: a design has no sub-cooling, but its best operation has.

use fmuloop_models::ammonia::{Phase, Properties, SteadyState};

use super::cells::enter;
use super::plant::{Cycle, DESIGN};
use crate::Result;
use crate::design::selection::{Optimum, Plant};
use crate::results::{Figure, Line, Panel, Trace};
use crate::studies::finding::Basis::{ByConstruction, Calibrated, Predicted};
use crate::studies::finding::Finding;
use crate::studies::workbook::Workbook;

/// The evaporator's conductance over its published area, in W/(m²·K).
const EVAPORATOR_COEFFICIENT: f64 = 1000.0;

pub struct Table {
    title: &'static str,
    /// Design and operation, in the order of the columns.
    rows: [[f64; 8]; 2],
    /// Of the power, as a share. The compressor's efficiency was fitted to the power.
    power_tolerance: f64,
    /// Whether the publication's conclusion rests on this table.
    is_main: bool,
    /// In per cent.
    saving: f64,
    /// The condenser's conductance over its published area, in W/(m²·K).
    condenser_coefficient: f64,
}

pub const TABLE_3: Table = Table {
    title: "Design and operation with SRK (table 3, figure 6)",
    rows: [
        [4648.0, 1.039, 17_721.0, 0.0, 1_162_860.0, 216_909.0, 8.70, 4.0],
        [4567.0, 1.017, 18_609.0, 4.66, 1_168_120.0, 216_909.0, 8.70, 4.0],
    ],
    power_tolerance: 3e-3,
    is_main: true,
    saving: 1.74,
    condenser_coefficient: 500.0,
};

pub const TABLE_7: Table = Table {
    title: "Design and operation with the simple properties (table 7, figure 7)",
    rows: [
        [4565.0, 1.08, 9330.0, 0.0, 1_166_545.0, 216_712.0, 6.55, 4.0],
        [4492.0, 1.06, 9695.0, 4.48, 1_170_251.0, 216_712.0, 6.55, 4.0],
    ],
    power_tolerance: 1e-3,
    is_main: false,
    saving: 100.0 * (1.0 - 4492.0 / 4565.0),
    condenser_coefficient: 696.0,
};

pub fn compare(book: &mut Workbook, cycle: &Cycle, table: &Table) -> Result {
    let model = cycle.variant.name;
    let (design, operation) = (cycle.optimal_design()?, *Optimum::find(cycle, DESIGN)?.point());
    let mut rows = Vec::new();
    for ((row, point), published) in
        [("design", design), ("operation", operation)].into_iter().zip(table.rows)
    {
        let condenser_area = point.needed_conductance / table.condenser_coefficient;
        let evaporator_area = cycle.equipment.evaporator_conductance / EVAPORATOR_COEFFICIENT;
        // The vapour pressure's correlation or unit was picked to match the design's pressures.
        let high_pressure = if row == "design" { Calibrated } else { Predicted };
        // The pinch fixes the outlet's temperature, so in a design sub-cooling only adds pressure.
        let subcooling = if row == "design" { ByConstruction } else { Predicted };
        let columns = [
            ("power", "W", point.power, (table.power_tolerance, Calibrated)),
            ("flow", "mol/s", point.flow, (5e-3, Predicted)),
            ("condenser_charge", "mol", point.condenser_charge, (1e-2, Calibrated)),
            ("subcooling", "K", point.subcooling, (2e-2, subcooling)),
            ("high_pressure", "Pa", point.condenser.pressure, (1e-4, high_pressure)),
            ("low_pressure", "Pa", point.evaporator.pressure, (1e-4, Calibrated)),
            ("condenser_area", "m2", condenser_area, (1e-3, Calibrated)),
            ("evaporator_area", "m2", evaporator_area, (1e-3, Calibrated)),
        ];
        let mut cells = vec![row.to_owned()];
        for ((column, unit, computed, (share, basis)), published) in
            columns.into_iter().zip(published)
        {
            let id = match (row, column) {
                ("operation", "subcooling") => format!("{model}_subcooling"),
                _ => format!("{model}_{row}_{column}"),
            };
            let description =
                format!("Optimal {row}, {model} properties: {}", column.replace('_', " "));
            let finding = Finding::new(id, description, computed, unit);
            let finding = match (row, column) {
                ("operation", "subcooling") if table.is_main => finding.headline(),
                (_, "power" | "subcooling") => finding,
                _ => finding.detail(),
            };
            cells.push(enter(book, finding.against(published, share * published + 1e-9, basis)));
        }
        rows.push(cells);
    }
    let saving = 100.0 * (1.0 - operation.power / design.power);
    let description = format!("Power saved by sub-cooling, {model} properties");
    let finding = Finding::new(format!("{model}_saving"), description, saving, "%");
    let finding = finding.against(table.saving, 0.05, Predicted);
    book.add(if table.is_main { finding.headline() } else { finding });
    if table.is_main {
        book.conclude(format!(
            "A cycle that is designed without sub-cooling needs {saving:.2} % less power when it is run with \
             {:.2} K of it; the publication has {} % and {} K.",
            operation.subcooling, table.saving, table.rows[1][3]
        ));
    }

    book.page.heading(table.title);
    book.page.table(
        &[
            "",
            "Ws (W)",
            "Flow (mol/s)",
            "Mcon (mol)",
            "Sub-cooling (K)",
            "Ph (Pa)",
            "Pl (Pa)",
            "Acon (m2)",
            "Avap (m2)",
        ],
        rows.into_iter(),
    );
    let change =
        |value: fn(&SteadyState) -> f64| 100.0 * (value(&operation) / value(&design) - 1.0);
    book.page.text(&format!(
        "With the same heat exchangers, sub-cooling saves {saving:.2} % of the power. The high pressure \
         changes by {:+.2} %, the flow by {:+.2} % and the condenser's charge by {:+.2} %.",
        change(|point| point.condenser.pressure),
        change(|point| point.flow),
        change(|point| point.condenser_charge),
    ));
    book.page.figure(&pressure_enthalpy(cycle.equipment.properties, &design, &operation));
    book.page.figure(&power_curves(cycle, &operation, table));
    Ok(())
}

fn pressure_enthalpy(
    properties: Properties,
    design: &SteadyState,
    operation: &SteadyState,
) -> Figure {
    let origin = design.evaporator.liquid.enthalpy;
    let place = |enthalpy: f64, pressure: f64| ((enthalpy - origin) / 1e3, pressure / 1e5);
    let dome = |name: &str, phase: Phase| {
        let points = (248..=316).map(|temperature| {
            let pressure = properties.saturation(temperature.into()).pressure;
            place(properties.state(phase, temperature.into(), pressure).enthalpy, pressure)
        });
        Trace::new(name, points)
    };
    let circuit = |name: &str, point: &SteadyState| {
        let (high, low) = (point.condenser.pressure, point.evaporator.pressure);
        let discharge = place(point.discharge.enthalpy, high);
        let [outlet, inlet] = [high, low].map(|pressure| place(point.outlet_enthalpy, pressure));
        let suction = place(point.evaporator.vapour.enthalpy, low);
        Trace::new(name, [discharge, outlet, inlet, suction, discharge])
    };
    let traces = [
        circuit("optimal operation", operation),
        circuit("optimal design", design).drawn(Line::Dashed),
        dome("saturated liquid", Phase::Liquid),
        dome("saturated vapour", Phase::Vapour),
    ];
    Figure {
        label: "enthalpy above the evaporator's liquid (kJ/mol)".to_owned(),
        panels: vec![Panel::new("pressure (bar)", traces).logarithmic().tall()],
    }
}

fn power_curves(cycle: &Cycle, optimum: &SteadyState, table: &Table) -> Figure {
    let place = |point: SteadyState| (point.subcooling, point.power);
    let operated = (0..=100).filter_map(|step| cycle.settle(&DESIGN, 0.1 * f64::from(step)));
    let designed = (0..=20).filter_map(|step| cycle.design(0.1 * f64::from(step)));
    let traces = [
        Trace::new("given area (equation 3)", operated.map(place)),
        Trace::new("given pinch (equation 2)", designed.map(place)).drawn(Line::Dashed),
        Trace::new("optimal operation", [place(*optimum)]).drawn(Line::Markers),
        Trace::new(
            "published",
            table.rows.map(|[power, _, _, subcooling, ..]| (subcooling, power)),
        )
        .drawn(Line::Markers),
    ];
    Figure { label: "sub-cooling (K)".to_owned(), panels: vec![Panel::new("power (W)", traces)] }
}
