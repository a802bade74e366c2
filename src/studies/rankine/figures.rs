//! The publication's figures 2 and 4 to 7, and one for the inverse model's errors.

use super::bank::{Bank, LocalModel};
use super::{CONTROLLERS, MODEL_ERRORS};
use crate::results::{Figure, Line, Panel, Trace};
use crate::studies::workbook::Workbook;
use crate::{Recording, Result};

const SUPERHEAT: &str = "superheat (K)";

/// `runs` are in the order of [`CONTROLLERS`], and `mistaken` in that of [`MODEL_ERRORS`].
pub fn draw(
    book: &mut Workbook,
    bank: &Bank,
    runs: &[Recording],
    mistaken: &[Recording],
) -> Result {
    let (scheduled, bayesian, adaptive, inverse) = (&runs[0], &runs[1], &runs[2], &runs[3]);
    book.page.text(
        "The publication gives neither its plant's parameters nor its driving cycle, so only the ranking of the \
         errors can be compared. All four controllers are tuned by SIMC. The closed-loop time is the share of the dead \
         time that gives the local models their least integrated error, after a step in the set point and one in the load.",
    );
    local_models(book, bank)?;
    driving_cycle(book, scheduled)?;

    let of_each = |variable: &str| -> Result<Vec<Trace>> {
        // The two multi-model controllers all but coincide, so the one on top is dashed.
        let line = |name| if name == "adaptive" { Line::Dashed } else { Line::Solid };
        let each = CONTROLLERS.iter().zip(runs);
        each.map(|(each, run)| Ok(run.trace(variable, each.name)?.drawn(line(each.name)))).collect()
    };
    let setpoint = inverse.trace("setpoint.y", "set point")?.drawn(Line::Dashed);
    book.plot(
        "Superheat tracking (figure 5)",
        [
            Panel::new(
                SUPERHEAT,
                of_each("plant.superheat")?.into_iter().chain([setpoint.clone()]),
            ),
            Panel::new("integrated error (K.s)", of_each("iae.y")?),
        ],
    );

    book.plot(
        "Manipulated variable (figure 6)",
        [
            Panel::new("pump flow (g/s)", of_each("plant.pump_flow")?),
            Panel::new("turbine power (kW)", of_each("plant.turbine_power")?),
        ],
    );

    let global_model = |label: &str, run: &Recording| -> Result<Panel> {
        let model = run.trace("bank.prediction", "global model")?;
        Ok(Panel::new(label, [run.trace("plant.superheat", "plant")?, model]))
    };
    book.plot(
        "Outputs of the global models (figure 7)",
        [
            global_model("Bayesian weights (K)", bayesian)?,
            global_model("new weights (K)", adaptive)?,
        ],
    );

    let mut traces = vec![inverse.trace("plant.superheat", "true")?];
    for ((_, factor), run) in MODEL_ERRORS.iter().zip(mistaken) {
        traces.push(run.trace("plant.superheat", &format!("× {factor}"))?);
    }
    traces.push(setpoint);
    book.plot(
        "The inverse model with wrong heat-transfer coefficients",
        [Panel::new(SUPERHEAT, traces)],
    );
    Ok(())
}

fn local_models(book: &mut Workbook, Bank(locals): &Bank) -> Result {
    book.page.heading("Local models (figure 2)");
    book.page.text(
        "The superheat after a step of 2 % in the flow, and the models fitted to such tests.",
    );
    let validation = |label: &str, local: &LocalModel| -> Result<Panel> {
        let points = local.test.times().iter().map(|&time| (time, local.response(time)));
        let model = Trace::new("local model", points).drawn(Line::Dashed);
        Ok(Panel::new(label, [local.test.trace("plant.superheat", "plant")?, model]))
    };
    book.page.figure(&Figure::over_time(vec![
        validation("low load (K)", &locals[0])?,
        validation("high load (K)", &locals[locals.len() - 1])?,
    ]));

    let over_flow = |label: &str, value: fn(&LocalModel) -> f64| {
        let points = locals.iter().map(|local| (1e3 * local.flow, value(local)));
        Panel::new(label, [Trace::new("local models", points).drawn(Line::Markers)])
    };
    let panels = vec![
        over_flow("gain (K per g/s)", |local| 1e-3 * local.model.gain),
        over_flow("time constant (s)", |local| local.model.time_constant),
        over_flow("dead time (s)", |local| local.model.dead_time),
        over_flow("fit (%)", |local| 100.0 * local.fit),
    ];
    book.page.figure(&Figure { label: "flow (g/s)".into(), panels });
    Ok(())
}

fn driving_cycle(book: &mut Workbook, run: &Recording) -> Result {
    let of_gases = |label: &str, quantity: &str| -> Result<Panel> {
        let egr = run.trace(&format!("plant.egr_{quantity}"), "EGR")?;
        Ok(Panel::new(label, [egr, run.trace(&format!("plant.exhaust_{quantity}"), "exhaust")?]))
    };
    book.plot(
        "Synthetic driving cycle (figure 4)",
        [of_gases("flow (kg/s)", "flow")?, of_gases("temperature (degC)", "temperature")?],
    );
    Ok(())
}
