//! The three PIDs again as `Kp·e + Ki·∫e`, another reading of the publication's "parallel form".
//!
//! This is a possible reason for the published order, so no finding stands beside a published one.

use super::bank::{Bank, LocalModel};
use super::roads::SEEDS;
use super::{CONTROLLERS, Controller, co_simulated, error_of_rows, wet_time};
use crate::results::Panel;
use crate::studies::finding::Finding;
use crate::studies::runs::overlay;
use crate::studies::workbook::Workbook;
use crate::{Recording, Result};

/// Those without the inverse model.
const PIDS: usize = 3;
/// In s. The weights start equal, and in this form their first jump would kick the flow.
const HANDOVER: f64 = 2.0;

pub fn compare(book: &mut Workbook, bank: &Bank) -> Result {
    let pids = &CONTROLLERS[..PIDS];
    let mut cases = Vec::new();
    for seed in SEEDS {
        for Controller { name, .. } in pids {
            let mut system = co_simulated(name, bank)?;
            system.set("pid.gain_outside_integrator", true)?.set("cycle.seed", seed)?;
            system.set("handover.start_time", HANDOVER)?;
            cases.push((format!("parallel_{name}_seed_{seed}"), system));
        }
    }
    let runs = book.run_all(&cases)?;
    let of_all = |measure: fn(&Recording) -> Result<f64>| -> Result<Vec<f64>> {
        runs.iter().map(measure).collect()
    };
    let (errors, wet_times) = (of_all(error_of_rows)?, of_all(wet_time)?);

    let count = SEEDS.len();
    let total = |values: &[f64], index| values.iter().skip(index).step_by(PIDS).sum::<f64>();
    for (index, Controller { name, title, .. }) in pids.iter().enumerate() {
        let description =
            format!("Mean error on {count} roads, gain outside the integrator: {title}");
        let mean = total(&errors, index) / count as f64;
        book.add(Finding::new(format!("parallel_mean_iae_{name}"), description, mean, "K.s"));
        let description =
            format!("Wet time on {count} roads, gain outside the integrator: {title}");
        let wet = total(&wet_times, index);
        book.add(Finding::new(format!("parallel_total_wet_time_{name}"), description, wet, "s"));
    }
    let agreeing = errors.chunks(PIDS).filter(|road| road.is_sorted_by(|a, b| a > b)).count();
    let description = format!(
        "Roads out of {count} with the PIDs in the published order, gain outside the integrator"
    );
    book.add(Finding::new("parallel_roads_in_published_order", description, agreeing as f64, ""));
    let ratio = total(&errors, 0) / total(&errors, 2);
    let description =
        "Error of the scheduled PID over that of the new weights, gain outside the integrator";
    book.add(Finding::new("parallel_error_ratio", description, ratio, "1").headline());
    let exponent = integral_gain_exponent(bank);
    let description = "Power of the flow with which the scheduled integral gain grows";
    book.add(Finding::new("integral_gain_exponent", description, exponent, "1"));

    let wet_share =
        100.0 * total(&wet_times, 0) / (count as f64 * runs[0].times().last().unwrap_or(&1.0));
    book.conclude(format!(
        "With the gain outside the integrator, the PIDs take the published order on {agreeing} of {count} roads, and \
         the scheduled one has {ratio:.1} times the error of the new weights. That is a possible reason for the \
         published result, not a reproduction: the scheduled loop then swings, with wet vapour for {wet_share:.0} % \
         of the time, which the publication does not report."
    ));

    book.page.heading("The gain outside the integrator");
    book.page.text(&format!(
        "In Kp·e + Ki·∫e, the whole steady flow is Ki times the integral. The schedule takes Ki from that flow, and Ki \
         grows as its power {exponent:.2}. Above 1, a little more flow asks for more still, and the loop cannot rest. \
         The weights choose Ki by the models' errors, and answer a change of flow only through the models' lags. The \
         table has the integrated absolute error in K.s, and in brackets the time with wet vapour."
    ));
    let headings = Vec::from_iter(["seed"].into_iter().chain(pids.iter().map(|each| each.name)));
    let roads = SEEDS.iter().zip(errors.chunks(PIDS).zip(wet_times.chunks(PIDS)));
    let rows = roads.map(|(seed, (errors, wet_times))| {
        let cells =
            errors.iter().zip(wet_times).map(|(error, wet)| format!("{error:.0} ({wet} s)"));
        std::iter::once(seed.to_string()).chain(cells).collect()
    });
    book.page.table(&headings, rows);

    let panel = |label, variable| -> Result<Panel> {
        overlay(label, variable, pids.iter().map(|each| each.name).zip(&runs))
    };
    book.plot(
        "The first road, with the gain outside the integrator",
        [panel("superheat (K)", "plant.superheat")?, panel("pump flow (g/s)", "plant.pump_flow")?],
    );
    Ok(())
}

/// The slope of `K/Ti` over the flow, in logarithms, from the lowest load to the highest.
fn integral_gain_exponent(Bank(locals): &Bank) -> f64 {
    let integral_gain = |local: &LocalModel| local.settings.gain / local.settings.integral_time;
    let (low, high) = (&locals[0], &locals[locals.len() - 1]);
    (integral_gain(high) / integral_gain(low)).ln() / (high.flow / low.flow).ln()
}
