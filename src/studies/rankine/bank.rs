//! The local models: step tests on the plant's FMU from low to high load, and their PI settings.

use rayon::prelude::*;

use super::tuning::best_ratio;
use crate::design::{Fopdt, PiSettings, StepFit};
use crate::studies::finding::Finding;
use crate::studies::workbook::Workbook;
use crate::{Recording, Result, Simulation, System};

const MODELS: u8 = 14;
/// With fewer, the fitted dead time jumps about as the dry-out point moves from cell to cell.
const CELLS: i32 = 20;
/// The step, as a share of the steady flow.
const STEP: f64 = 0.02;

pub struct LocalModel {
    pub flow: f64,
    pub superheat: f64,
    pub model: Fopdt,
    pub fit: f64,
    pub settings: PiSettings,
    pub test: Recording,
}

impl LocalModel {
    fn new(test: Recording, StepFit { model, fit }: StepFit, ratio: f64) -> Result<Self> {
        let (flow, superheat) =
            (test.values("plant.pump_flow")?[0], test.values("plant.superheat")?[0]);
        let settings = PiSettings::simc(&model, ratio * model.dead_time)?;
        Ok(Self { flow, superheat, model, fit, settings, test })
    }

    /// The model's superheat at this time of the step test.
    pub fn response(&self, time: f64) -> f64 {
        self.superheat + STEP * self.flow * self.model.step_response(time)
    }
}

/// In the order of rising load.
pub struct Bank(pub Vec<LocalModel>);

impl Bank {
    pub fn identify(book: &mut Workbook) -> Result<Self> {
        let case = |index: u8| {
            let load = f64::from(index) / f64::from(MODELS - 1);
            Ok((format!("step_{:02}", index + 1), step_test(load)?))
        };
        let cases: Vec<_> = (0..MODELS).into_par_iter().map(case).collect::<Result<_>>()?;
        let tests = book.run_all(&cases)?;
        let fit = |test: &Recording| {
            let step = STEP * test.values("plant.pump_flow")?[0];
            StepFit::new(test.times(), test.values("plant.superheat")?, step)
        };
        let fits: Vec<_> = tests.par_iter().map(fit).collect::<Result<_>>()?;
        let ratio = best_ratio(&Vec::from_iter(fits.iter().map(|fit| fit.model)))?;
        let description =
            "SIMC's closed-loop time over the dead time, by the least error of the local models";
        book.add(Finding::new("closed_loop_time_ratio", description, ratio, "1"));
        let locals =
            tests.into_iter().zip(fits).map(|(test, fit)| LocalModel::new(test, fit, ratio));
        locals.collect::<Result<_>>().map(Self)
    }

    /// The parameters that the systems take from the bank, by name, as TOML.
    pub fn parameters(&self) -> [(&'static str, String); 3] {
        [
            self.table("schedule.table", |local| {
                [local.flow, local.settings.gain, local.settings.integral_time, 0.0]
            }),
            self.table("bank.models", |&LocalModel { flow, superheat, model, .. }| {
                [flow, superheat, model.gain, model.time_constant, model.dead_time]
            }),
            self.table("bank.settings", |local| {
                [local.settings.gain, local.settings.integral_time, 0.0]
            }),
        ]
    }

    fn table<const COLUMNS: usize>(
        &self,
        name: &'static str,
        row: impl Fn(&LocalModel) -> [f64; COLUMNS],
    ) -> (&'static str, String) {
        let four_digits = |value: f64| format!("{value:.3e}").parse().unwrap_or(value).to_string();
        let line = |local| format!("    [{}],\n", row(local).map(four_digits).join(", "));
        (name, format!("[\n{}]", String::from_iter(self.0.iter().map(line))))
    }
}

/// The plant starts steady under a constant load, and is asked for a little more than its flow.
fn step_test(load: f64) -> Result<System> {
    let mut system = System::new("step test");
    system.add_model("cycle", "TruckCycle")?.add_model("plant", "RankineEvaporator")?;
    system.set("cycle.mean_load", load)?.set("plant.cells", CELLS)?;
    system.set("cycle.hill_deviation", 0.0)?.set("cycle.traffic_deviation", 0.0)?;
    for gas in ["egr_flow", "egr_temperature", "exhaust_flow", "exhaust_temperature"] {
        system.connect(&format!("cycle.{gas}"), &format!("plant.{gas}"))?;
    }
    system.set_stop(600.0)?.set_step(1.0)?.set_tolerance(1e-6)?;
    system.record(["plant.pump_flow", "plant.superheat", "plant.temperature", "plant.pressure"])?;
    let steady_flow = Simulation::new(&system)?.get("plant.pump_flow")?;
    system.set("plant.flow_demand", (1.0 + STEP) * steady_flow)?;
    Ok(system)
}
