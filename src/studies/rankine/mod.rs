//! Four controllers for the superheat of a truck's waste-heat boilers.

mod bank;
mod figures;
mod parallel_form;
mod roads;
mod tuning;

use super::Study;
use super::finding::{Basis, Finding};
use super::runs::integral;
use super::workbook::Workbook;
use crate::{Algorithm, Recording, Result, System};
use bank::Bank;

pub const STUDY: Study = Study {
    name: "rankine",
    source: "Grelet, Dufour, Nadri, Lemort and Reiche, “Model based control for waste heat recovery heat \
             exchangers Rankine cycle system in heavy duty trucks”",
    run,
};

struct Controller {
    name: &'static str,
    title: &'static str,
    published_iae: f64,
}

/// From the publication's worst to its best.
const CONTROLLERS: [Controller; 4] = [
    Controller { name: "scheduled", title: "gain-scheduled PID", published_iae: 4192.07 },
    Controller { name: "bayesian", title: "PID with Bayesian weights", published_iae: 1044.17 },
    Controller { name: "adaptive", title: "PID with the new weights", published_iae: 958.09 },
    Controller { name: "inverse", title: "inverse model with PID", published_iae: 417.54 },
];

/// Cases in which the inverse model has all its heat-transfer coefficients wrong by a factor.
const MODEL_ERRORS: [(&str, f64); 2] = [("inverse_low", 0.8), ("inverse_high", 1.2)];

/// Cases that show how far the tuning rule, which sees only the local models, suits the plant.
const GAIN_CHANGES: [(&str, f64); 3] =
    [("scheduled_half_gain", 0.5), ("scheduled_raised_gain", 1.4), ("scheduled_double_gain", 2.0)];

fn run(book: &mut Workbook) -> Result {
    let bank = Bank::identify(book)?;
    let tables = bank.parameters().map(|(name, rows)| format!("{name} = {rows}\n"));
    book.attach("bank.toml", &tables.join("\n"))?;

    let mut cases = Vec::new();
    for Controller { name, .. } in CONTROLLERS {
        cases.push((name, closed_loop(name, &bank)?));
    }
    for (name, factor) in MODEL_ERRORS {
        let mut system = closed_loop("inverse", &bank)?;
        system.set("inverse.heat_transfer_factor", factor)?;
        cases.push((name, system));
    }
    for (name, factor) in GAIN_CHANGES {
        let mut system = co_simulated("scheduled", &bank)?;
        system.set("pid.gain", factor)?;
        cases.push((name, system));
    }
    let runs = book.run_all(&cases)?;
    let (nominal, others) = runs.split_at(CONTROLLERS.len());
    let (mistaken, detuned) = others.split_at(MODEL_ERRORS.len());

    enter_comparison(book, nominal)?;
    for ((name, factor), run) in MODEL_ERRORS.iter().zip(mistaken) {
        let title = format!("inverse model with {factor} times the true heat transfer");
        book.add(iae(name, &title, run)?);
        enter_dryness(book, name, &title, run)?;
    }
    for ((name, factor), run) in GAIN_CHANGES.iter().zip(detuned) {
        let description = format!(
            "Integrated absolute error of superheat: gain-scheduled PID with {factor} times its gain"
        );
        book.add(Finding::new(format!("iae_{name}"), description, error_of_rows(run)?, "K.s"));
    }
    enter_fits(book, &bank);
    figures::draw(book, &bank, nominal, mistaken)?;
    roads::compare(book, &bank, nominal)?;
    parallel_form::compare(book, &bank)
}

/// A built-in system, with the tables of the bank just identified in place of its own.
fn closed_loop(controller: &str, bank: &Bank) -> Result<System> {
    let mut system = System::open(format!("rankine-{controller}"))?;
    for (name, rows) in bank.parameters() {
        if name.split_once('.').is_some_and(|(owner, _)| system.components.contains_key(owner)) {
            system.set(name, rows)?;
        }
    }
    Ok(system)
}

/// The same for the many side cases, and several times faster. The `Iae` block would see a held
/// superheat under this algorithm, so [`error_of_rows`] takes its place.
fn co_simulated(controller: &str, bank: &Bank) -> Result<System> {
    let mut system = closed_loop(controller, bank)?;
    system.set_algorithm(Algorithm::GaussSeidel).set("iae.measurement", 0.0)?;
    system.record(["setpoint.y", "plant.superheat", "plant.quality", "plant.pump_flow"])?;
    Ok(system)
}

/// The integrated absolute error, with each row for the step that it ends.
fn error_of_rows(run: &Recording) -> Result<f64> {
    let errors = run.values("setpoint.y")?.iter().zip(run.values("plant.superheat")?).skip(1);
    let steps = run.times().windows(2).zip(errors);
    Ok(steps.map(|(times, (wanted, is))| (wanted - is).abs() * (times[1] - times[0])).sum())
}

fn iae(name: &str, title: &str, run: &Recording) -> Result<Finding> {
    let description = format!("Integrated absolute error of superheat: {title}");
    Ok(Finding::new(format!("iae_{name}"), description, run.last("iae.y")?, "K.s"))
}

fn enter_comparison(book: &mut Workbook, runs: &[Recording]) -> Result {
    let mut errors = Vec::new();
    for (Controller { name, title, published_iae }, run) in CONTROLLERS.iter().zip(runs) {
        let finding = iae(name, title, run)?;
        errors.push(finding.computed);
        book.add(finding.within(*published_iae, 0.1, Basis::Predicted).headline());
    }
    let (best_pid, inverse) =
        (errors[..3].iter().copied().fold(f64::INFINITY, f64::min), errors[3]);
    let [scheduled, _, adaptive, published_inverse] = CONTROLLERS.map(|each| each.published_iae);
    book.conclude(format!(
        "The best PID has {:.1} times the integrated error of the inverse model (published: {:.1}), and the \
         gain-scheduled PID {:.2} times that of the new weights (published: {:.1}). The plant and the road are \
         our own, so only such ratios and the order can be compared.",
        best_pid / inverse,
        adaptive / published_inverse,
        errors[0] / errors[2],
        scheduled / adaptive,
    ));
    for (index, Controller { name, title, .. }) in CONTROLLERS.iter().enumerate() {
        let (rank, is_as_published) = place(&errors, index);
        let basis = if is_as_published { Basis::Predicted } else { Basis::NotReproduced };
        let description = format!("Place by the integrated error, 1 being the best: {title}");
        let finding = Finding::new(format!("rank_{name}"), description, rank as f64, "");
        book.add(finding.against((CONTROLLERS.len() - index) as f64, 0.0, basis));
    }
    for (Controller { name, title, .. }, run) in CONTROLLERS.iter().zip(runs) {
        enter_dryness(book, name, title, run)?;
    }
    Ok(())
}

/// A controller's place among errors that were published in falling order, and whether it beats the
/// same rivals as there. The middle of a reversed order has the published place, but does not.
fn place(errors: &[f64], index: usize) -> (usize, bool) {
    let is_better = |other: &&f64| **other < errors[index];
    let [worse_there, better_there] = [&errors[..index], &errors[index + 1..]];
    let [upsets, expected] =
        [worse_there, better_there].map(|rivals| rivals.iter().filter(is_better).count());
    (1 + upsets + expected, upsets == 0 && expected == better_there.len())
}

fn wet_time(run: &Recording) -> Result<f64> {
    integral(run, "plant.quality", |quality| f64::from(quality < 1.0))
}

fn enter_dryness(book: &mut Workbook, name: &str, title: &str, run: &Recording) -> Result {
    let description = format!("Time with wet vapour at the turbine: {title}");
    book.add(Finding::new(format!("wet_time_{name}"), description, wet_time(run)?, "s"));

    let least = run.values("plant.superheat")?.iter().copied().fold(f64::INFINITY, f64::min);
    let description = format!("Lowest measured superheat: {title}");
    book.add(Finding::new(format!("least_superheat_{name}"), description, least, "K"));
    Ok(())
}

fn enter_fits(book: &mut Workbook, Bank(locals): &Bank) {
    let worst = locals.iter().map(|local| local.fit).fold(f64::INFINITY, f64::min);
    let description = "Lowest fit of a local model to its step test";
    book.add(Finding::new("worst_model_fit", description, 100.0 * worst, "%"));
    let description = "Fit of the local model at low load";
    let low_load = Finding::new("low_load_model_fit", description, 100.0 * locals[0].fit, "%");
    book.add(low_load.against(94.0, 2.0, Basis::Predicted));
}

#[cfg(test)]
mod tests {
    use super::place;

    #[test]
    fn the_middle_of_a_reversed_order_is_not_as_published() {
        let places = |errors: [f64; 4]| [0, 1, 2, 3].map(|index| place(&errors, index));
        assert_eq!(places([9.0, 8.0, 7.0, 1.0]), [(4, true), (3, true), (2, true), (1, true)]);
        assert_eq!(places([7.0, 8.0, 9.0, 1.0]), [(2, false), (3, false), (4, false), (1, true)]);
    }
}
