//! Each structure in closed loop, through a step in each disturbance.

use fmuloop_models::ammonia::SteadyState;
use rayon::prelude::*;

use super::candidates::{CONDENSER_LEVEL, Candidate, STRUCTURES};
use super::cells::short;
use super::losses::table_by_disturbance;
use super::plant::{DISTURBANCES, Optima};
use crate::results::{Panel, Trace};
use crate::studies::finding::Finding;
use crate::studies::runs::{worst, worst_of};
use crate::studies::workbook::Workbook;
use crate::{ErrorKind, Recording, Result, System};

const POWER: &str = "cycle.shaft_power";
const ROOM: &str = "cycle.room_temperature";
/// How much of each run the figures show, in s.
const SHOWN: f64 = 12.0 * 3600.0;

/// One structure after one disturbance.
struct Run {
    /// Where the steady model says that it ends, if it is feasible.
    expected: Option<SteadyState>,
    /// An infeasible run may stop.
    recording: Result<Recording>,
}

struct Structure<'a> {
    /// As in the ids of findings and the names of files.
    id: String,
    candidate: &'a Candidate,
    setpoint: f64,
    /// In the order of the disturbances.
    runs: Vec<Run>,
}

pub fn run(book: &mut Workbook, simple: &Optima, srk: &Optima) -> Result {
    let mut structures = Vec::new();
    for (candidate, system) in &STRUCTURES {
        let id = candidate.id.to_owned();
        structures.push(Structure::run(book, id, simple, candidate, &System::open(system)?)?);
    }
    let id = format!("srk_{}", CONDENSER_LEVEL.id);
    structures.push(Structure::run(book, id, srk, &CONDENSER_LEVEL, &level_control_of(srk)?)?);

    let mut rows = Vec::new();
    for structure in &structures {
        let label = structure.id.replace('_', " ");
        book.add(Finding::new(
            format!("loop_{}_power_error", structure.id),
            format!("Worst gap to the static power, {label}"),
            structure.power_error()?,
            "%",
        ));
        let outcomes = structure.runs.iter().map(|run| structure.outcome(run));
        rows.push([Ok(label)].into_iter().chain(outcomes).collect::<Result<_>>()?);
    }
    let drift = worst_of(&structures, Structure::charge_drift)?;
    let description = "Closed loops: largest change in the total charge";
    book.add(Finding::new("loop_charge_drift", description, drift, "mol"));

    book.page.heading("Closed loops");
    book.page.text(
        "Each disturbance is a step at the start, from the nominal optimum. A feasible cell reads “static / final \
         power” in W, and the time after which the power stays within 1 %. Only the last row uses SRK. The figures leave out that row and the \
         infeasible runs.",
    );
    table_by_disturbance(book, &["Constant"], &DISTURBANCES, rows);
    for (index, disturbance) in DISTURBANCES.iter().enumerate() {
        let heading = format!("Closed loops after d{}: {disturbance}", index + 1);
        book.plot(&heading, responses(&structures[..STRUCTURES.len()], index)?);
    }
    Ok(())
}

/// The system `ammonia` with another cycle's equipment, at rest in that cycle's optimum.
fn level_control_of(Optima { cycle, nominal, .. }: &Optima) -> Result<System> {
    let (equipment, point) = (cycle.equipment, nominal.point());
    let mut system = System::open("ammonia")?;
    system.set("cycle.properties", cycle.variant.name)?;
    for (name, value) in [
        ("cycle.isentropic_efficiency", equipment.isentropic_efficiency),
        ("cycle.condenser_conductance", equipment.condenser_conductance),
        ("cycle.condenser_volume", equipment.condenser_volume),
        ("cycle.valve_capacity", equipment.valve_capacity),
        ("cycle.charge", equipment.charge),
        ("cycle.initial_condenser_level", point.condenser_level),
        ("cycle.evaporating_temperature", point.evaporator.temperature),
        ("cycle.condensing_temperature", point.condenser.temperature),
        ("cycle.shaft_power", point.power),
        ("cycle.valve_position", point.valve_opening),
        ("thermostat.initial_integral", point.power),
        ("valve_controller.initial_integral", point.valve_opening),
        ("valve_controller.setpoint", point.condenser_level),
    ] {
        system.set(name, value)?;
    }
    Ok(system)
}

impl<'a> Structure<'a> {
    fn run(
        book: &Workbook,
        id: String,
        Optima { cycle, nominal, disturbed }: &Optima,
        candidate: &'a Candidate,
        system: &System,
    ) -> Result<Self> {
        let run = |index: usize| {
            let conditions = DISTURBANCES[index].applied_to(cycle.variant.nominal);
            let mut system = system.clone();
            system
                .set("cycle.ambient_temperature", conditions.ambient_temperature)?
                .set("cycle.heat_loss_coefficient", conditions.heat_loss_coefficient)?
                .set("thermostat.setpoint", conditions.room_temperature)?
                .set_record_interval("3 min")?;
            let expected = nominal.hold(candidate.value, &disturbed[index], 0.0);
            let recording = match book.run(&format!("{id}_d{}", index + 1), &system) {
                Err(error) if expected.is_some() || error.kind() == ErrorKind::Input => {
                    return Err(error);
                }
                outcome => outcome,
            };
            Ok(Run { expected, recording })
        };
        let runs = (0..DISTURBANCES.len()).into_par_iter().map(run).collect::<Result<_>>()?;
        let setpoint = (candidate.value)(nominal.point());
        Ok(Self { id, candidate, setpoint, runs })
    }

    /// The largest over the feasible runs, in per cent.
    fn power_error(&self) -> Result<f64> {
        worst_of(&self.runs, |run| match (&run.expected, &run.recording) {
            (Some(point), Ok(recording)) => {
                Ok(100.0 * (recording.last(POWER)? / point.power - 1.0))
            }
            _ => Ok(0.0),
        })
    }

    fn charge_drift(&self) -> Result<f64> {
        worst_of(self.runs.iter().flat_map(|run| &run.recording), |recording| {
            let high = recording.values("cycle.condenser_charge")?;
            let low = recording.values("cycle.evaporator_charge")?;
            let start = high[0] + low[0];
            Ok(worst(high.iter().zip(low).map(|(high, low)| high + low - start)))
        })
    }

    fn outcome(&self, run: &Run) -> Result<String> {
        let recording = match &run.recording {
            Ok(recording) => recording,
            Err(error) => {
                // The plant's own words follow the call that failed.
                let text = error.to_string();
                let cause = text.lines().next().and_then(|line| line.split("fmi2DoStep: ").last());
                return Ok(format!("infeasible: {}", cause.unwrap_or_default()));
            }
        };
        let Some(expected) = run.expected else {
            let miss = recording.last(&format!("cycle.{}", self.candidate.output))? - self.setpoint;
            let unit = self.candidate.unit;
            return Ok(format!("infeasible: ends {} {unit} off", short(miss)));
        };
        let is_off = |power: &f64| (power / expected.power - 1.0).abs() > 0.01;
        let last_off = recording.values(POWER)?.iter().rposition(is_off);
        let hours = last_off.map_or(0.0, |row| recording.times()[row] / 3600.0);
        Ok(format!("{:.1} / {:.1}, {hours:.1}\u{a0}h", expected.power, recording.last(POWER)?))
    }
}

/// The feasible runs of one disturbance. The others keep their place, and so their colour.
fn responses(structures: &[Structure], disturbance: usize) -> Result<Vec<Panel>> {
    let panel = |(label, variable): (&str, &str)| {
        let trace = |structure: &Structure| {
            let name = structure.candidate.label();
            let Run { expected: Some(_), recording: Ok(recording), .. } =
                &structure.runs[disturbance]
            else {
                return Ok(Trace::new(&name, []));
            };
            let mut trace = recording.trace(variable, &name)?;
            trace.points.retain(|&(time, _)| time <= SHOWN);
            Ok(trace)
        };
        Ok(Panel::new(label, structures.iter().map(trace).collect::<Result<Vec<_>>>()?))
    };
    let panels = [
        ("room (degC)", ROOM),
        ("power (W)", POWER),
        ("valve opening", "cycle.valve_position"),
        ("condenser level (m3)", "cycle.condenser_level"),
    ];
    panels.into_iter().map(panel).collect()
}
