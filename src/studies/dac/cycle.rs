//! Three chambers in turn, and the virtual sensor through a whole cycle.

use super::{balance_error, estimation_error, per_unit};
use crate::results::{Line, Panel, Trace};
use crate::studies::finding::{Basis, Finding};
use crate::studies::runs::{worst, worst_of};
use crate::studies::workbook::Workbook;
use crate::{Error, Recording, Result, System};

const CHAMBERS: [&str; 3] = ["chamber_1", "chamber_2", "chamber_3"];

pub fn run(book: &mut Workbook) -> Result {
    let run = &book.run("cycle", &System::open("dac-cycle")?)?;
    let [third, fourth, end] = [2, 3, 4].map(|completed| start_of_cycle(run, completed));
    let (third, fourth, end) = (third?, fourth?, end?);

    let mut drift = 0.0;
    for chamber in CHAMBERS {
        let values = run.values(&format!("{chamber}.outer_temperature"))?;
        let changes = values[third..fourth].iter().zip(&values[fourth..]).map(|(a, b)| a - b);
        drift = worst(changes.chain([drift]));
    }
    let description =
        "Largest difference of a sorbent temperature between the third cycle and the fourth";
    book.add(Finding::new("cycle_drift", description, drift, "K"));

    let energy = run.values("store.heater_energy")?;
    let per_turn = (energy[end] - energy[fourth]) / 3e6;
    book.add(Finding::new(
        "cycle_energy",
        "Heater energy per chamber in the fourth cycle",
        per_turn,
        "MJ",
    ));

    let balance = balance_error(run, &[CHAMBERS.as_slice(), &["store", "radiator"]].concat())?;
    let description = "Heater energy that no FMU accounts for, over all cycles";
    book.add(Finding::new("cycle_balance_error", description, balance, "%"));

    let error = worst_of(CHAMBERS.iter().zip(1..), |(chamber, number)| {
        estimation_error(run, &format!("sensor_{number}"), chamber)
    })?;
    let description =
        "Largest error of the virtual sensor in circulation, heating and cooling, of 1 pu";
    book.add(Finding::new("sensor_cycle_error", description, error, "%").against(
        3.0,
        0.5,
        Basis::Calibrated,
    ));

    draw_cycles(book, run)?;
    draw_sensor(book, run, fourth..end)
}

/// The first row of step 110 after this many whole cycles.
fn start_of_cycle(run: &Recording, completed: u8) -> Result<usize> {
    let turn = f64::from(3 * completed + 1);
    let row = run.values("sequencer.turns")?.iter().position(|&turns| turns == turn);
    row.ok_or_else(|| Error::simulation(format!("`dac-cycle` did not complete {completed} cycles")))
}

fn draw_cycles(book: &mut Workbook, run: &Recording) -> Result {
    let sorbent = CHAMBERS.map(|name| per_unit(run, &format!("{name}.outer_temperature"), name));
    book.plot(
        "Three chambers in turn (figures 6 to 9)",
        [
            Panel::new("sorbent (pu)", sorbent.into_iter().collect::<Result<Vec<_>>>()?),
            Panel::new("step", [run.trace("sequencer.step", "step")?]),
        ],
    );
    Ok(())
}

fn draw_sensor(book: &mut Workbook, run: &Recording, rows: std::ops::Range<usize>) -> Result {
    let start = run.times()[rows.start];
    let excerpt = |name, label| -> Result<Trace> {
        let whole = per_unit(run, name, label)?;
        let points = whole.points[rows.clone()].iter().map(|&(time, value)| (time - start, value));
        Ok(Trace { points: points.collect(), ..whole })
    };
    let truth = excerpt("chamber_2.outer_temperature", "outer bank")?;
    let estimate = excerpt("sensor_2.sorbent_temperature", "estimate")?.drawn(Line::Dashed);
    let pairs = estimate.points.iter().zip(&truth.points);
    let points = pairs.map(|(estimate, truth)| (truth.0, 100.0 * (estimate.1 - truth.1)));
    let error = Trace::new("error", points);
    book.plot(
        "The virtual sensor through one cycle (figure 35)",
        [Panel::new("sorbent (pu)", [truth, estimate]), Panel::new("error (% of 1 pu)", [error])],
    );
    Ok(())
}
