//! Ten wells that share lift gas by distributed feedback optimisation.

mod field;
mod figures;
mod run;

use super::Study;
use super::finding::{Basis, Finding};
use super::workbook::Workbook;
use crate::{Result, System};
use run::{RESOURCES, ROWS_PER_STRETCH, Run, STRETCH};

pub const STUDY: Study = Study {
    name: "gas-lift",
    source: "Dirza, Skogestad and Krishnamoorthy, “Optimal Resource Allocation using Distributed Feedback-based \
             Real-time Optimization”",
    run,
};

fn cases() -> Result<[(&'static str, System); 5]> {
    let field = System::open("gas-lift")?;
    let (mut slow, mut mistaken) = (field.clone(), field.clone());
    slow.set("coordinator.sample_time", 10.0)?;
    for well in 1..=field::well_count(&field) {
        mistaken.set(&format!("optimizer{well}.productivity_index"), 7e-6 / 1.1)?;
    }
    let mut cases = [
        ("nominal", field.clone()),
        ("noise", field::with_noise(field)?),
        ("slow_coordinator", slow),
        ("wrong_productivity", mistaken),
        ("hundred_wells", field::generated(100)?),
    ];
    let rates = ["well*.lift_gas", "well*.gas_oil_ratio", "well*.oil_rate", "well*.gas_rate"];
    let others = [
        "optimizer*.gradient",
        "optimizer*.gas_oil_ratio",
        "company*.y",
        "coordinator.*_price",
        "coordinator.*_limit",
    ];
    for (_, system) in &mut cases {
        system
            .record(rates.into_iter().chain(others))?
            .set_record_interval(STRETCH / ROWS_PER_STRETCH as f64)?;
    }
    Ok(cases)
}

fn run(book: &mut Workbook) -> Result {
    let cases = cases()?;
    let runs = cases
        .iter()
        .zip(book.run_all(&cases)?)
        .map(|((_, system), results)| Run::new(system, results));
    let runs = runs.collect::<Result<Vec<_>>>()?;
    let [nominal, noise, slow, mistaken, hundred] = &runs[..] else {
        unreachable!("one run per case")
    };
    book.attach("hundred_wells.toml", &cases[4].1.to_toml())?;

    for (prefix, case, run) in [
        ("", "", nominal),
        ("slow_", ", coordinator ten times slower", slow),
        ("hundred_", ", 100 wells", hundred),
    ] {
        let about = |what: &str| {
            format!("Largest distance of {what} from the optimum at the end of a stretch{case}")
        };
        let error = run.worst_rate_error(1)?;
        let id = format!("{prefix}worst_rate_error");
        book.add(Finding::new(id, about("a well's lift gas"), error, "kg/s").headline());
        book.add(Finding::new(
            format!("{prefix}worst_price_error"),
            about("a price"),
            run.worst_price_error()?,
            "USD/kg",
        ));
    }
    let noisy = noise.worst_rate_error(ROWS_PER_STRETCH / 4)?;
    book.add(Finding::new(
        "noise_worst_rate_error",
        "Largest distance of a well's mean lift gas from the optimum in the last 30 min of a stretch, with sensor noise",
        noisy,
        "kg/s",
    ).headline());
    add_regimes(book, nominal)?;

    let bias = mistaken.total("lift_gas")?[2 * ROWS_PER_STRETCH] - mistaken.optima[1].totals[0];
    let about = |what: &str| {
        format!("{what}, where the wells are 10 % more productive than the optimisers' models")
    };
    book.add(
        Finding::new(
            "productivity_bias",
            about("Error of the total lift gas at 4 h"),
            bias,
            "kg/s",
        )
        .headline(),
    );
    book.conclude(format!(
        "Ten wells find the best share of lift gas by feedback alone, with only two prices between them. \
         At the end of each stretch every well is within {:.1e} kg/s of the central optimum, and within \
         {noisy:.1e} kg/s with sensor noise.",
        nominal.worst_rate_error(1)?
    ));
    book.conclude(format!(
        "The wells' models have to be right: with 10 % more productive wells, the total lift gas is off by \
         {:.2} kg/s. The paper prints no numbers, only which limit is active when.",
        bias.abs()
    ));
    let bias =
        mistaken.results.last("coordinator.produced_gas_price")? - mistaken.optima[4].prices[1];
    book.add(Finding::new(
        "productivity_price_bias",
        about("Error of the produced gas's price at 10 h"),
        bias,
        "USD/kg",
    ));
    figures::draw(
        book,
        nominal,
        &[("sensor noise", noise), ("slow coordinator", slow), ("wrong productivity", mistaken)],
        hundred,
    )
}

/// The publication prints no numbers, only which limit is active when.
fn add_regimes(book: &mut Workbook, run: &Run) -> Result {
    let [lift_price, gas_price] =
        RESOURCES.map(|resource| run.results.values(&format!("coordinator.{resource}_price")));
    let (lift_price, gas_price) = (lift_price?, gas_price?);
    let published =
        [(4, [false, false]), (6, [true, false]), (8, [true, false]), (10, [false, true])];
    let agrees = |&(hours, active): &(usize, [bool; 2])| {
        [lift_price, gas_price].map(|price| price[hours / 2 * ROWS_PER_STRETCH] > 0.0) == active
    };
    let matching = published.into_iter().filter(agrees).count() as f64;
    let about = "Stretches from 2 h on that end with the published active limits; the scenario is chosen for it";
    book.add(Finding::new("regimes_matched", about, matching, "").against(
        published.len() as f64,
        0.0,
        Basis::Calibrated,
    ));

    let last = 4 * ROWS_PER_STRETCH;
    let limit = run.results.last("coordinator.produced_gas_limit")?;
    let excess: Vec<f64> = run.total("gas_rate")?[last..].iter().map(|gas| gas - limit).collect();
    let minutes =
        |rows: Option<usize>| rows.unwrap_or(0) as f64 * STRETCH / ROWS_PER_STRETCH as f64 / 60.0;
    let peak = excess.iter().copied().fold(0.0, f64::max);
    book.add(Finding::new(
        "gas_violation_peak",
        "Largest excess of produced gas after 8 h",
        peak,
        "kg/s",
    ));
    let over = minutes(excess.iter().rposition(|&excess| excess > 0.01));
    book.add(Finding::new(
        "gas_violation_end",
        "Time after 8 h from which the excess of produced gas stays below 0.01 kg/s",
        over,
        "min",
    ));
    let lingering = minutes(lift_price[last..].iter().rposition(|&price| price > 0.0));
    book.add(Finding::new(
        "lift_price_end",
        "Time after 8 h at which the lift gas's price reaches zero",
        lingering,
        "min",
    ));
    Ok(())
}
