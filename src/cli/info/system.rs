//! What `info` says of a system.

use fmuloop_master::plan::{Plan, Steps};
use serde_json::{Value as Json, json};

use super::value_json;
use crate::archive::Origin;
use crate::results::aligned;
use crate::system::{ComponentSpec, Port, Scale, Signal, Source, System};
use crate::text::exact;

pub fn system_text(system: &System, plan: &Plan) -> String {
    let clock = &plan.clock;
    let components = plan.schedule.order.components.iter().map(|&index| {
        let step = match plan.schedule.periods[index] {
            0 => how_it_moves(plan, index),
            period => format!("step {} s", exact(period as f64 * clock.step)),
        };
        [system.component_name(index).to_owned(), system.components[index].fmu.label(), step]
    });
    let source = |(port, source): (Port, &Source)| {
        let arrow = if matches!(source, Source::Constant { .. }) { "=" } else { "<-" };
        [system.port_name(port), arrow.to_owned(), system.describe(port, source)]
    };
    let (values, wires): (Vec<_>, Vec<_>) =
        system.sources().map(source).partition(|row| row[1] == "=");
    let heading = format!("{}\n{}", system.name, system.description);
    format!(
        "{}\n\nFrom {} s to {} s by {}.\n\n{}Components, in stepping order\n{}\nWiring\n{}\nValues\n{}",
        heading.trim_end(),
        exact(clock.start),
        exact(clock.stop),
        system.experiment.algorithm,
        ports_text(system),
        aligned(components),
        aligned(wires),
        aligned(values)
    )
}

/// Those of subsystems are among them, since they can be set and recorded too.
fn ports_text(system: &System) -> String {
    let row = |signal: Signal| {
        let ends = system.ends(signal).map(|end| match end.scale {
            Scale::NONE => system.port_name(end.port),
            Scale { factor, offset } => {
                format!(
                    "{} (factor {}, offset {})",
                    system.port_name(end.port),
                    exact(factor),
                    exact(offset)
                )
            }
        });
        let unit = system.shown(signal).unit.clone().unwrap_or_default();
        [
            system.signal_name(signal),
            system.role(signal).to_owned(),
            unit,
            Vec::from_iter(ends).join(", "),
        ]
    };
    if system.connectors.is_empty() {
        return String::new();
    }
    format!("Ports\n{}\n", aligned(system.all_connectors().map(row)))
}

fn port_json(system: &System, signal: Signal) -> Json {
    let ends = system.ends(signal).map(|end| {
        json!({"name": system.port_name(end.port), "factor": end.scale.factor, "offset": end.scale.offset})
    });
    let variable = system.shown(signal);
    json!({
        "name": system.signal_name(signal),
        "role": system.role(signal),
        "type": variable.ty.to_string(),
        "unit": variable.unit,
        "variables": Vec::from_iter(ends),
    })
}

/// For a component that is not on the clock's grid.
fn how_it_moves(plan: &Plan, index: usize) -> String {
    let schedule = &plan.schedule;
    let group = schedule.groups.iter().position(|group| group.contains(&index));
    match (group, plan.profiles[index].sample_time) {
        _ if schedule.steps == Steps::Varying => "adaptive step".to_owned(),
        (Some(group), _) => format!("solved in group {}", group + 1),
        (None, Some(period)) => format!("ticks every {} s", exact(period)),
        (None, None) if schedule.exchanged.contains(&index) => "evaluated as needed".to_owned(),
        (None, None) => "solved alone".to_owned(),
    }
}

pub fn system_json(system: &System, plan: &Plan) -> Json {
    let clock = &plan.clock;
    let component = |(index, (name, component)): (usize, (&String, &ComponentSpec))| {
        let values = component.constants().map(|(it, value)| (it.name.clone(), value_json(value)));
        let kind =
            if matches!(component.fmu.origin, Origin::Embedded(..)) { "model" } else { "fmu" };
        let period =
            plan.schedule.periods[index].max((plan.schedule.steps != Steps::Varying).into());
        let step = Some(period as f64 * clock.step).filter(|step| *step > 0.0);
        json!({"name": name, kind: component.fmu.label(), "step": step, "values": Json::from_iter(values)})
    };
    let connection = |(input, source): (Port, &Source)| match source {
        Source::Constant { .. } => None,
        Source::Output { port, total: Scale { factor, offset }, .. } => Some(json!({
            "from": system.port_name(*port),
            "to": system.port_name(input),
            "factor": factor,
            "offset": offset,
        })),
        Source::Column { selection, .. } => Some(json!({
            "table": selection.table.path.to_string_lossy(),
            "column": selection.column().label(),
            "to": system.port_name(input),
        })),
    };
    json!({
        "name": system.name,
        "description": system.description,
        "experiment": {
            "start": clock.start,
            "stop": clock.stop,
            "step": clock.step,
            "algorithm": system.experiment.algorithm.to_string(),
        },
        "components": Vec::from_iter(system.components.iter().enumerate().map(component)),
        "connections": Vec::from_iter(system.sources().filter_map(connection)),
        "record": Vec::from_iter(plan.columns.iter().map(|&signal| system.signal_name(signal))),
        "ports": Vec::from_iter(system.own_connectors().map(|signal| port_json(system, signal))),
        "subsystems": Vec::from_iter(&system.subsystems),
    })
}
