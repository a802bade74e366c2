//! A room that stores heat while energy is cheap.

mod cases;
mod figures;

use super::Study;
use super::finding::{Basis, Finding};
use super::runs::{integral, worst};
use super::workbook::Workbook;
use crate::{Recording, Result};
use cases::{CASES, Case, Control, Day};

pub const STUDY: Study = Study {
    name: "house-heating",
    source: "de Oliveira, Jäschke and Skogestad, “Dynamic online optimization of a house heating system in a \
             fluctuating energy price scenario”",
    run,
};

const COMFORTABLE: f64 = 291.15;
const HOUR: f64 = 3600.0;
const JOULES_PER_KWH: f64 = 3.6e6;

struct Run {
    case: &'static Case,
    results: Recording,
    /// In USD.
    cost: f64,
    /// In kWh.
    energy: f64,
    /// How far the room falls below its limit: at most in K, and integrated in K·h.
    deepest_cold: f64,
    cold: f64,
}

impl Run {
    fn new((case, results): (&'static Case, Recording)) -> Result<Self> {
        const ROOM: &str = "house.room_temperature";
        let shortfall = |room: f64| (COMFORTABLE - room).max(0.0);
        Ok(Self {
            case,
            cost: results.last("meter.cost")?,
            energy: results.last("meter.energy")? / JOULES_PER_KWH,
            deepest_cold: worst(results.values(ROOM)?.iter().copied().map(shortfall)),
            cold: integral(&results, ROOM, shortfall)? / HOUR,
            results,
        })
    }

    /// In per cent of the first optimum of the same day.
    fn loss(&self, all: &[Self]) -> f64 {
        let is_best =
            |run: &&Self| (run.case.day, run.case.control) == (self.case.day, Control::Optimum);
        100.0 * (self.cost / all.iter().find(is_best).expect("each day has one").cost - 1.0)
    }

    fn finding(&self, suffix: &str, what: &str, value: f64, unit: &'static str) -> Finding {
        let Case { name, label, day, .. } = self.case;
        let description = format!("{what}: {label}, {}", day.label());
        Finding::new(format!("{name}_{suffix}"), description, value, unit)
    }
}

fn run(book: &mut Workbook) -> Result {
    let systems: Vec<_> =
        CASES.iter().map(|case| Ok((case.name, case.system()?))).collect::<Result<_>>()?;
    let runs: Vec<_> =
        CASES.iter().zip(book.run_all(&systems)?).map(Run::new).collect::<Result<_>>()?;
    for run in &runs {
        match (run.case.day, run.case.control) {
            (Day::AsForecast, _) => enter_totals(book, run),
            (_, Control::Optimum) => {
                let what = "Cost of the day for one who knows it in advance";
                book.add(run.finding("cost", what, run.cost, "USD"));
            }
            _ => enter_loss(book, run, run.loss(&runs)),
        }
    }
    figures::tabulate(book, &runs);
    figures::draw(book, &runs)
}

fn enter_totals(book: &mut Workbook, run: &Run) {
    let mut cost = run.finding("cost", "Cost of the day", run.cost, "USD");
    let mut energy = run.finding("energy", "Energy", run.energy, "kWh");
    let published = match run.case.name {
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

fn enter_loss(book: &mut Workbook, run: &Run, loss: f64) {
    let loss = run.finding("loss", "Cost above that day's optimum", loss, "%");
    book.add(match run.case.name {
        // The size of the mismatch is chosen to give a loss like the published one.
        "mpc_mismatch" | "mpc_single_element_mismatch" => {
            loss.against(24.4, 4.0, Basis::Calibrated)
        }
        "invariant" => loss.against(0.32, 0.32, Basis::Predicted),
        _ => loss,
    });
    book.add(run.finding("cold", "Time and depth below 18 degC", run.cold, "K.h"));
}
