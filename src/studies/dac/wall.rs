//! The chamber's wall, identified by the method of moments (section 2.7).

use std::f64::consts::SQRT_2;

use super::{AMBIENT, PER_UNIT, labelled, plant};
use crate::design::identify::StepTest;
use crate::design::process::{Form, Lag, Process, Sample};
use crate::results::{Figure, Line, Panel, Trace};
use crate::studies::finding::{Basis, Finding};
use crate::studies::workbook::Workbook;
use crate::{Result, Simulation};

/// The plant has none, and a dead time of zero is too easy to find.
const DEAD_TIME: f64 = 600.0;

fn step_test(length: &str) -> Result<StepTest> {
    let mut cartridge = plant::cartridge()?;
    cartridge.set("inlet_temperature", AMBIENT)?.set("wall_dead_time", DEAD_TIME)?;
    cartridge.set_stop(length)?.set_step("2 min")?;
    StepTest::simulate(&cartridge, ["inlet_temperature", "wall_temperature"], Some(PER_UNIT), 0.0)
}

/// The gain, the mean of the two lags, and the dead time.
fn parameters(process: &Process) -> [f64; 3] {
    let lag = match process.lag {
        Lag::First { time } => time,
        Lag::Second { time, damping } => time * damping,
        Lag::Integrator => f64::INFINITY,
    };
    [process.gain, lag, process.dead_time]
}

/// Equations 2.69 to 2.71 give the impulse response a mean of `θ + 2τ` and a variance of `2τ²`.
/// The first-order model by moments has the same two, as `θ₁ + τ₁` and `τ₁²`.
fn double_lag(test: &StepTest) -> Result<Process> {
    let [gain, spread, delay] = parameters(&Process::by_moments(Form::FirstOrder, &test.samples)?);
    let time = spread / SQRT_2;
    let dead_time = (delay + spread - 2.0 * time).max(0.0);
    Ok(Process { gain, dead_time, lag: Lag::Second { time, damping: 1.0 } })
}

pub fn identify(book: &mut Workbook) -> Result {
    let (long, short) = (step_test("48 h")?, step_test("300 min")?);
    let (settled, early) = (double_lag(&long)?, double_lag(&short)?);

    // The simulated wall has the very form that is fitted, so these check the method alone.
    let names = [
        ("gain", "gain", ""),
        ("time_constant", "time constant", "s"),
        ("dead_time", "dead time", "s"),
    ];
    for ((id, name, unit), value) in names.into_iter().zip(parameters(&settled)) {
        let description = format!("The wall's {name} by moments, from a simulated test of 48 h");
        let finding = Finding::new(format!("wall_{id}"), description, value, unit);
        book.add(labelled(finding, Basis::ByConstruction));
    }
    let description = "The wall's time constant by moments, from a test that ends after 300 min";
    book.add(Finding::new(
        "wall_time_constant_short_test",
        description,
        parameters(&early)[1],
        "s",
    ));

    let mut plant = Simulation::new(&plant::cartridge()?)?;
    let truth = [plant.get("wall_gain")?, plant.get("wall_time_constant")?, DEAD_TIME];
    let row = |label: &str, [gain, lag, delay]: [f64; 3], fit: String| {
        vec![
            label.to_owned(),
            format!("{gain:.4}"),
            format!("{lag:.0}"),
            format!("{delay:.0}"),
            fit,
        ]
    };
    let models = [("Moments, 48 h", settled), ("Moments, 300 min", early)];
    let rows = models.iter().map(|(label, model)| {
        row(label, parameters(model), format!("{:.1}", 100.0 * long.fit_of(model)))
    });
    book.page.heading("The wall by the method of moments (figures 20 and 21)");
    book.page.text(
        "The thesis's measurement is not available, so the test is one of the simulated wall, with \
         a dead time added. Moments need a response that has settled.",
    );
    book.page.table(
        &["Model", "Gain", "Each lag (s)", "Dead time (s)", "Fit over 48 h (%)"],
        [row("The plant", truth, String::new())].into_iter().chain(rows),
    );
    draw(book, &long, &models);
    Ok(())
}

fn draw(book: &mut Workbook, test: &StepTest, models: &[(&str, Process)]) {
    let shown = || test.samples.iter().copied().take_while(|at| at.0 <= 20.0 * 3600.0);
    let answers = models.iter().map(|(label, model)| {
        Trace::new(label, shown().map(|at| (at.0, model.step_response(at.0)))).drawn(Line::Dashed)
    });
    let steps = Vec::from_iter([Trace::new("The plant", shown())].into_iter().chain(answers));
    let slope = |at: &[Sample]| {
        (at[0].0.midpoint(at[1].0), 3600.0 * (at[1].1 - at[0].1) / (at[1].0 - at[0].0))
    };
    let impulses =
        Vec::from_iter(steps.iter().map(|step| {
            Trace::new(&step.name, step.points.windows(2).map(slope)).drawn(step.line)
        }));
    book.page.figure(&Figure::over_time(vec![
        Panel::new("impulse response (1/h)", impulses),
        Panel::new("step response (pu)", steps),
    ]));
}
