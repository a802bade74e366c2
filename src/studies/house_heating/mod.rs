//! A room that stores heat while energy is cheap.

mod cases;
mod figures;
mod grid;
mod run;

use super::Study;
use super::finding::{Basis, Finding};
use super::workbook::Workbook;
use crate::Result;
use cases::{Case, Control, Day};
use grid::Grid;
use run::Run;

pub const STUDY: Study = Study {
    name: "house-heating",
    source: "de Oliveira, Jäschke and Skogestad, “Dynamic online optimization of a house heating system in a \
             fluctuating energy price scenario”",
    run,
};

const HOUR: f64 = 3600.0;
const JOULES_PER_KWH: f64 = 3.6e6;

impl Run {
    fn finding(&self, suffix: &str, what: &str, value: f64, unit: &'static str) -> Finding {
        let Case { name, label, day, .. } = &self.case;
        let description = format!("{what}: {label}; {}", day.label());
        let finding = Finding::new(format!("{name}_{suffix}"), description, value, unit);
        match finding.id.as_str() {
            "pi_cost" | "optimal_cost" | "mpc_mismatch_loss" | "invariant_loss"
            | "invariant_cold" => finding.headline(),
            _ => finding,
        }
    }
}

fn run(book: &mut Workbook) -> Result {
    let runs = Run::all(book, cases::published(), &["house.*", "meter.*"])?;
    for run in &runs {
        if run.case.day == Day::AS_FORECAST {
            enter_totals(book, run);
        } else if run.case.control == Control::Optimum {
            let what = "Cost of the day for one who knows it in advance";
            book.add(run.finding("cost", what, run.cost, "USD"));
        } else {
            enter_losses(book, run, &runs);
        }
    }
    let grid = Grid::run(book)?;
    grid.enter(book);
    conclude(book, &runs, &grid);
    figures::draw(book, &runs)?;
    grid.tabulate(book);
    figures::tabulate(book, &runs);
    Ok(())
}

fn conclude(book: &mut Workbook, runs: &[Run], grid: &Grid) {
    let [pi, optimum, mpc, prompt, invariants] =
        ["pi", "optimal", "mpc_mismatch", "mpc_prompt_mismatch", "invariant"]
            .map(|name| Run::named(name, runs));
    book.conclude(format!(
        "Storing heat in the floor while energy is cheap cuts the day's cost from {:.2} to {:.2} USD. \
         The prices and the weather are fitted to those two totals.",
        pi.cost, optimum.cost
    ));
    book.conclude(format!(
        "When the forecast is wrong, an MPC that solves every 2 h loses {:.1} %, and feedback on two \
         invariants loses {:.1} %, where the paper has 0.32 %. An MPC that also solves when the price \
         surprises it loses {:.1} %.",
        mpc.loss(runs), invariants.loss(runs), prompt.loss(runs)
    ));
    book.conclude(format!(
        "With prices up to 1 h off and weather up to 2 K off, the invariants save at least {:.0} % against PI.",
        grid.least_saving()
    ));
}

fn enter_totals(book: &mut Workbook, run: &Run) {
    let mut cost = run.finding("cost", "Cost of the day", run.cost, "USD");
    let mut energy = run.finding("energy", "Energy", run.energy, "kWh");
    let published = match run.case.name.as_str() {
        "pi" => Some((21.62, 10.9, Basis::Calibrated)),
        "optimal" => Some((12.45, 12.5, Basis::Calibrated)),
        // The publication's optimum came from this method.
        "mpc_single_element" => Some((12.45, 12.5, Basis::Predicted)),
        _ => None,
    };
    if let Some((dollars, kwh, basis)) = published {
        (cost, energy) = (cost.within(dollars, 0.01, basis), energy.within(kwh, 0.01, basis));
    }
    book.add(cost);
    book.add(energy);
    book.add(run.finding("deepest_cold", "Deepest fall below 18 degC", run.deepest_cold, "K"));
}

fn enter_losses(book: &mut Workbook, run: &Run, all: &[Run]) {
    let loss = run.finding("loss", "Cost above that day's optimum", run.loss(all), "%");
    book.add(match run.case.name.as_str() {
        // The size of the mismatch is chosen to give a loss like the published one.
        "mpc_mismatch" | "mpc_single_element_mismatch" => {
            loss.against(24.4, 4.0, Basis::Calibrated)
        }
        "invariant" => loss.against(0.32, 0.32, Basis::Predicted),
        _ => loss,
    });
    if let Some(loss) = run.loss_against_45_points(all) {
        book.add(run.finding("loss_45", "Cost above the optimum of 45 points", loss, "%").detail());
    }
    book.add(run.finding("cold", "Time and depth below 18 degC", run.cold, "K.h"));
}
