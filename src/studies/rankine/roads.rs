//! The comparison again on further random roads, since one road cannot settle a close ranking.

use super::bank::Bank;
use super::{CONTROLLERS, Controller, closed_loop, wet_time};
use crate::studies::finding::Finding;
use crate::studies::workbook::Workbook;
use crate::{Recording, Result};

/// The first is that of the systems' own road.
pub const SEEDS: [i32; 5] = [1, 2, 3, 4, 5];

/// The integrated error and the wet time of each controller on one road.
struct Road {
    errors: Vec<f64>,
    wet_times: Vec<f64>,
}

impl Road {
    fn of(runs: &[Recording]) -> Result<Self> {
        Ok(Self {
            errors: runs.iter().map(|run| run.last("iae.y")).collect::<Result<_>>()?,
            wet_times: runs.iter().map(wet_time).collect::<Result<_>>()?,
        })
    }
}

pub fn compare(book: &mut Workbook, bank: &Bank, first_road: &[Recording]) -> Result {
    let mut cases = Vec::new();
    for &seed in &SEEDS[1..] {
        for Controller { name, .. } in CONTROLLERS {
            let mut system = closed_loop(name, bank)?;
            system.set("cycle.seed", seed)?.record([
                "plant.superheat",
                "plant.quality",
                "iae.y",
            ])?;
            cases.push((format!("{name}_seed_{seed}"), system));
        }
    }
    let further = book.run_all(&cases)?;
    let all = std::iter::once(first_road).chain(further.chunks(CONTROLLERS.len()));
    let roads: Vec<_> = all.map(Road::of).collect::<Result<_>>()?;

    let count = roads.len();
    for (index, Controller { name, title, .. }) in CONTROLLERS.iter().enumerate() {
        let mean = roads.iter().map(|road| road.errors[index]).sum::<f64>() / count as f64;
        let description = format!("Mean integrated absolute error on {count} roads: {title}");
        book.add(Finding::new(format!("mean_iae_{name}"), description, mean, "K.s"));
        let wet = roads.iter().map(|road| road.wet_times[index]).sum();
        let description = format!("Time with wet vapour on all {count} roads together: {title}");
        book.add(Finding::new(format!("total_wet_time_{name}"), description, wet, "s"));
    }
    let agreeing = roads.iter().filter(|road| road.errors.is_sorted_by(|a, b| a > b)).count();
    let description = format!("Roads out of {count} on which the ranking is the published one");
    book.add(Finding::new("roads_in_published_order", description, agreeing as f64, "").headline());
    book.conclude(format!(
        "The published order of the four appears on {agreeing} of {count} random roads."
    ));

    book.page.heading("Other roads");
    book.page
        .text("The integrated absolute error in K.s, and in brackets the time with wet vapour.");
    let headings = Vec::from_iter(["seed"].into_iter().chain(CONTROLLERS.map(|each| each.name)));
    let rows = roads.iter().zip(SEEDS).map(|(road, seed)| {
        let results = road.errors.iter().zip(&road.wet_times);
        let cells = results.map(|(error, wet)| format!("{error:.0} ({wet} s)"));
        std::iter::once(seed.to_string()).chain(cells).collect()
    });
    book.page.table(&headings, rows);
    Ok(())
}
