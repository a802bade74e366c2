//! The publication's figures 2 and 4 to 7, and one for the inverse model's errors.

use super::bank::{Bank, LocalModel};
use super::{CONTROLLERS, MODEL_ERRORS};
use crate::results::{Figure, Line, Page, Panel, Trace};
use crate::{Recording, Result};

const SUPERHEAT: &str = "superheat (K)";

/// `runs` are in the order of [`CONTROLLERS`], and `mistaken` in that of [`MODEL_ERRORS`].
pub fn draw(page: &mut Page, bank: &Bank, runs: &[Recording], mistaken: &[Recording]) -> Result {
    let (scheduled, bayesian, adaptive, inverse) = (&runs[0], &runs[1], &runs[2], &runs[3]);
    page.text(
        "The publication gives neither its plant's parameters nor its driving cycle, so only the ranking of the \
         errors can be compared. All four controllers are tuned by SIMC, with the closed-loop time equal to the \
         dead time.",
    );
    local_models(page, bank)?;
    driving_cycle(page, scheduled)?;

    let of_each = |variable: &str| -> Result<Vec<Trace>> {
        CONTROLLERS.iter().zip(runs).map(|(each, run)| run.trace(variable, each.name)).collect()
    };
    let setpoint = inverse.trace("setpoint.y", "set point")?.drawn(Line::Dashed);
    page.heading("Superheat tracking (figure 5)");
    page.figure(&Figure::over_time(vec![
        Panel::new(SUPERHEAT, of_each("plant.superheat")?.into_iter().chain([setpoint.clone()])),
        Panel::new("integrated error (K.s)", of_each("iae.y")?),
    ]));

    page.heading("Manipulated variable (figure 6)");
    page.figure(&Figure::over_time(vec![
        Panel::new("pump flow (g/s)", of_each("plant.pump_flow")?),
        Panel::new("turbine power (kW)", of_each("plant.turbine_power")?),
    ]));

    page.heading("Outputs of the global models (figure 7)");
    let global_model = |label: &str, run: &Recording| -> Result<Panel> {
        let model = run.trace("bank.prediction", "global model")?;
        Ok(Panel::new(label, [run.trace("plant.superheat", "plant")?, model]))
    };
    page.figure(&Figure::over_time(vec![
        global_model("Bayesian weights (K)", bayesian)?,
        global_model("new weights (K)", adaptive)?,
    ]));

    page.heading("The inverse model with wrong heat-transfer coefficients");
    let mut traces = vec![inverse.trace("plant.superheat", "true")?];
    for ((_, factor), run) in MODEL_ERRORS.iter().zip(mistaken) {
        traces.push(run.trace("plant.superheat", &format!("× {factor}"))?);
    }
    traces.push(setpoint);
    page.figure(&Figure::over_time(vec![Panel::new(SUPERHEAT, traces)]));
    Ok(())
}

fn local_models(page: &mut Page, Bank(locals): &Bank) -> Result {
    page.heading("Local models (figure 2)");
    page.text(
        "The superheat after a step of 2 % in the flow, and the models fitted to such tests.",
    );
    let validation = |label: &str, local: &LocalModel| -> Result<Panel> {
        let points = local.test.times().iter().map(|&time| (time, local.response(time))).collect();
        let model = Trace { name: "local model".into(), points, line: Line::Dashed };
        Ok(Panel::new(label, [local.test.trace("plant.superheat", "plant")?, model]))
    };
    page.figure(&Figure::over_time(vec![
        validation("low load (K)", &locals[0])?,
        validation("high load (K)", &locals[locals.len() - 1])?,
    ]));

    let over_flow = |label: &str, value: fn(&LocalModel) -> f64| {
        let points = locals.iter().map(|local| (1e3 * local.flow, value(local))).collect();
        Panel::new(label, [Trace { name: "local models".into(), points, line: Line::Solid }])
    };
    let panels = vec![
        over_flow("gain (K per g/s)", |local| 1e-3 * local.model.gain),
        over_flow("time constant (s)", |local| local.model.time_constant),
        over_flow("dead time (s)", |local| local.model.dead_time),
        over_flow("fit (%)", |local| 100.0 * local.fit),
    ];
    page.figure(&Figure { label: "flow (g/s)".into(), panels });
    Ok(())
}

fn driving_cycle(page: &mut Page, run: &Recording) -> Result {
    page.heading("Synthetic driving cycle (figure 4)");
    let of_gases = |label: &str, quantity: &str| -> Result<Panel> {
        let egr = run.trace(&format!("plant.egr_{quantity}"), "EGR")?;
        Ok(Panel::new(label, [egr, run.trace(&format!("plant.exhaust_{quantity}"), "exhaust")?]))
    };
    page.figure(&Figure::over_time(vec![
        of_gases("flow (kg/s)", "flow")?,
        of_gases("temperature (degC)", "temperature")?,
    ]));
    Ok(())
}
