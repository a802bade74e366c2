//! Section 3.3.2 and table 9: the power that each candidate loses on the full model.

use rayon::prelude::*;

use super::candidates::{
    CONDENSER_LEVEL, Candidate, EVAPORATOR_LEVEL, EXIT_DIFFERENCE, HIGH_PRESSURE,
    OUTLET_TEMPERATURE, STRUCTURES, SUBCOOLING, VALVE,
};
use super::cells::{enter, loss_text, mark};
use super::plant::{DISTURBANCES, Disturbance, Optima};
use crate::results::{Figure, Panel, Trace};
use crate::studies::finding::Basis::Predicted;
use crate::studies::finding::Finding;
use crate::studies::workbook::Workbook;
use crate::{Error, Result};

/// In per cent, for d1 to d4. `None` is infeasible.
const TABLE_9: [(Candidate, [Option<f64>; 4]); 6] = [
    (VALVE, [Some(10.8), Some(12.0), Some(9.8), Some(12.7)]),
    (HIGH_PRESSURE, [None, Some(43.0), Some(2.5), None]),
    (OUTLET_TEMPERATURE, [None, None, Some(0.0079), Some(0.0086)]),
    (EVAPORATOR_LEVEL, [Some(0.013), Some(0.012), Some(1.34e-5), Some(0.0)]),
    (CONDENSER_LEVEL, [Some(0.0024), Some(0.003), Some(4.2e-4), Some(2.8e-4)]),
    (SUBCOOLING, [Some(0.39), Some(4.0), Some(0.69), Some(0.131)]),
];

/// The published worst loss in per cent, and the signs of the error that are tried. The exit
/// difference is optimal at 0.33 K, so it cannot be 1.5 K less.
const WORST_CASES: [(Candidate, f64, &[f64]); 3] = [
    (CONDENSER_LEVEL, 0.19, &[1.0, -1.0]),
    (EVAPORATOR_LEVEL, 0.45, &[1.0, -1.0]),
    (EXIT_DIFFERENCE, 1.49, &[1.0]),
];

pub fn worst_cases(book: &mut Workbook, Optima { nominal, disturbed, .. }: &Optima) -> Result {
    let (mut rows, mut losses) = (Vec::new(), Vec::new());
    for (candidate, published, signs) in WORST_CASES {
        let errors = Vec::from_iter(signs.iter().map(|sign| sign * candidate.error));
        let worst = (nominal.worst_loss(candidate.value, disturbed, &errors)).ok_or_else(|| {
            Error::simulation(format!("a constant {} is infeasible", candidate.label()))
        })?;
        let description = format!("Worst loss with a constant {}", candidate.label());
        let finding = Finding::new(format!("{}_worst_loss", candidate.id), description, worst, "%");
        // The two levels are what plants hold in practice.
        let finding = if candidate.id == EXIT_DIFFERENCE.id { finding } else { finding.headline() };
        rows.push(vec![
            candidate.label(),
            enter(book, finding.against(published, 0.02, Predicted)),
        ]);
        losses.push(format!(
            "{worst:.2} % with the {} (published: {published} %)",
            candidate.label()
        ));
    }
    book.conclude(format!(
        "Holding one variable constant, instead of optimising again, loses at most {}, {} and {}.",
        losses[0], losses[1], losses[2]
    ));
    book.page.heading("Losses with SRK and implementation error (section 3.3.2)");
    book.page.table(&["Constant", "Worst loss (%)"], rows.into_iter());
    book.page.text(
        "The exit difference counts only its positive error, since the negative one would put the outlet \
         below the air. All the losses follow, in per cent. A case is also infeasible if it opens the valve \
         beyond 1, or drains or fills the evaporator, whose volume is not published.",
    );

    let mut rows = Vec::new();
    for (candidate, _) in STRUCTURES {
        for error in [0.0, candidate.error, -candidate.error] {
            let loss = |case| loss_text(nominal.loss(candidate.value, case, error));
            let losses: Vec<_> = disturbed.par_iter().map(loss).collect();
            let name =
                [format!("{} ({})", candidate.label(), candidate.unit), format!("{error:+}")];
            rows.push(name.into_iter().chain(losses).collect());
        }
    }
    table_by_disturbance(book, &["Constant", "Error"], &DISTURBANCES, rows);
    Ok(())
}

pub fn table_9(book: &mut Workbook, Optima { nominal, disturbed, .. }: &Optima) -> Result {
    let disturbances = &DISTURBANCES[..4];
    let mut rows = Vec::new();
    for (candidate, published) in TABLE_9 {
        let mut row = vec![candidate.label()];
        for (number, (case, published)) in (1..).zip(disturbed.iter().zip(published)) {
            let id = format!("table9_{}_d{number}", candidate.id);
            let cell = format!("Table 9, {}, d{number}", candidate.label());
            row.push(match (published, nominal.loss(candidate.value, case, 0.0)) {
                (Some(published), Some(loss)) => {
                    let finding = Finding::new(id, cell + ": loss", loss, "%").detail();
                    enter(book, finding.within(published, 0.05, Predicted))
                }
                (published, loss) => {
                    let [theirs, ours] = [published, loss].map(|loss| f64::from(loss.is_none()));
                    let finding =
                        Finding::new(id + "_infeasible", cell + ": 1 if infeasible", ours, "1")
                            .against(theirs, 0.0, Predicted);
                    let text = format!(
                        "{} / {}{}",
                        loss_text(published),
                        loss_text(loss),
                        mark(finding.basis)
                    );
                    book.add(finding.detail());
                    text
                }
            });
        }
        rows.push(row);
    }
    book.page.heading("Losses with the simple properties, in per cent (table 9)");
    table_by_disturbance(book, &["Constant"], disturbances, rows);
    Ok(())
}

pub fn curves(book: &mut Workbook, optima: &Optima) -> Result {
    book.page.heading("Loss curves with the simple properties");
    book.page.text(
        "A curve ends where its variable can no longer be held. At a constant ambient temperature, \
         the outlet temperature hides the exit difference.",
    );
    curve(book, optima, "change in the ambient temperature (K)", Disturbance::Ambient, 10.0)?;
    curve(book, optima, "change in the room's setpoint (K)", Disturbance::Room, 5.0)?;
    curve(book, optima, "change in UA (W/K)", Disturbance::HeatLoss, 100.0)?;

    let nominal = &optima.nominal;
    let traces = STRUCTURES.map(|(candidate, _)| {
        let loss =
            |share| Some((share, nominal.loss(candidate.value, nominal, share * candidate.error)?));
        Trace::new(&candidate.label(), shares().filter_map(loss))
    });
    book.page.figure(&loss_figure("implementation error, as a share of n", traces));
    Ok(())
}

fn curve(
    book: &mut Workbook,
    optima: &Optima,
    label: &str,
    disturbance: fn(f64) -> Disturbance,
    size: f64,
) -> Result {
    let disturbances = Vec::from_iter(shares().map(|share| disturbance(share * size)));
    let (nominal, disturbed) = (&optima.nominal, optima.cycle.disturbed(&disturbances)?);
    let traces = STRUCTURES.map(|(candidate, _)| {
        let loss = |(share, case)| Some((share * size, nominal.loss(candidate.value, case, 0.0)?));
        Trace::new(&candidate.label(), shares().zip(&disturbed).filter_map(loss))
    });
    book.page.figure(&loss_figure(label, traces));
    Ok(())
}

/// From −1 to 1.
fn shares() -> impl Iterator<Item = f64> {
    (-25..=25).map(|step| f64::from(step) / 25.0)
}

fn loss_figure(label: &str, mut traces: [Trace; STRUCTURES.len()]) -> Figure {
    // No loss has no place on a logarithmic axis, so the lines have a gap there.
    let points = traces.iter_mut().flat_map(|trace| &mut trace.points);
    points.filter(|point| point.0 == 0.0).for_each(|point| point.1 = f64::NAN);
    Figure {
        label: label.to_owned(),
        panels: vec![Panel::new("loss (%)", traces).logarithmic().tall()],
    }
}

pub fn table_by_disturbance(
    book: &mut Workbook,
    first: &[&str],
    disturbances: &[Disturbance],
    rows: Vec<Vec<String>>,
) {
    let names =
        Vec::from_iter((1..).zip(disturbances).map(|(number, name)| format!("d{number}: {name}")));
    let headings = Vec::from_iter(first.iter().copied().chain(names.iter().map(String::as_str)));
    book.page.table(&headings, rows.into_iter());
}
