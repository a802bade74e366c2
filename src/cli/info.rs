//! `fmuloop info`.

use std::path::Path;

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::Variable;
use fmuloop_standard::description::layout::Clock;
use serde_json::{Value as Json, json};

use super::terminal;
use crate::archive::{Code, Fmu, Origin};
use crate::packing::listing;
use crate::results::aligned;
use crate::system::{Port, Scale, Signal, Source, System};
use crate::text::exact;
use crate::{Result, builtin};
use fmuloop_master::plan::{Plan, Steps};

pub fn info(target: &Path, as_json: bool) -> Result<String> {
    let system = System::open(target)?;
    system.warn_of_flaws();
    Ok(match (system.is_single, as_json) {
        (true, false) => model_text(&system.components[0].fmu),
        (true, true) => terminal::json(&model_json(&system.components[0].fmu)),
        (false, false) => system_text(&system, &Plan::outline(&system)?),
        (false, true) => terminal::json(&system_json(&system, &Plan::outline(&system)?)),
    })
}

fn documentation(fmu: &Fmu) -> &str {
    builtin::entry_of(fmu).map_or(&fmu.description.description, |entry| entry.documentation())
}

fn platforms(fmu: &Fmu) -> Vec<String> {
    match &fmu.origin {
        Origin::Embedded(_) | Origin::Code(_) => {
            builtin::platforms().map(|it| it.folder.to_owned()).collect()
        }
        Origin::Archive(_, contents) => contents.platforms.clone(),
        Origin::Description(_) => Vec::new(),
    }
}

fn capabilities(fmu: &Fmu) -> [(&'static str, bool); 10] {
    let description = &fmu.description;
    let can = description
        .co_simulation
        .clone()
        .or(description.model_exchange.clone())
        .unwrap_or_default();
    [
        ("co_simulation", description.co_simulation.is_some()),
        ("model_exchange", description.model_exchange.is_some()),
        ("variable_step", can.variable_step),
        ("save_state", can.saves_state),
        ("serialize_state", can.serializes_state),
        ("directional_derivatives", can.directional_derivatives),
        ("input_derivatives", can.interpolates_inputs),
        ("event_mode", can.has_event_mode),
        ("once_per_process", can.once_per_process),
        ("needs_execution_tool", can.needs_execution_tool),
    ]
}

fn clock_text(clock: &Clock) -> String {
    let Clock { name, causality, interval_variability, .. } = clock;
    let interval = clock.interval.map(|it| format!(", every {}", exact(it))).unwrap_or_default();
    format!("{name} ({interval_variability} {causality}{interval})")
}

fn model_text(fmu: &Fmu) -> String {
    let description = &fmu.description;
    let abilities: Vec<_> = capabilities(fmu)
        .iter()
        .filter(|(_, has)| *has)
        .map(|(name, _)| name.replace('_', " "))
        .collect();
    let times = [("stop", description.experiment.stop), ("step", description.experiment.step)];
    let times: Vec<_> = times
        .iter()
        .filter_map(|(name, time)| Some(format!("{name} {} s", exact((*time)?))))
        .collect();
    let sources = match fmu.code(fmu.first_interface()) {
        Ok(Code::Sources(build)) => Some(build.files.len()),
        _ => None,
    };
    let facts = [
        ("Made by", description.generation_tool.clone()),
        ("FMI", description.version.to_string()),
        ("GUID", description.guid.clone()),
        ("Platforms", platforms(fmu).join(", ")),
        (
            "Sources",
            match sources {
                None => String::new(),
                Some(1) => "1 file, compiled for a run".to_owned(),
                Some(count) => format!("{count} files, compiled for a run"),
            },
        ),
        ("Clocks", Vec::from_iter(fmu.clocks().iter().map(clock_text)).join(", ")),
        ("Not run", description.unsupported.unwrap_or_default().to_owned()),
        ("Capabilities", abilities.join(", ")),
        ("Experiment", times.join(", ")),
    ];
    let facts = facts
        .into_iter()
        .filter(|(_, text)| !text.is_empty())
        .map(|(name, text)| [name.to_owned(), text]);
    let variables =
        std::iter::once(listing::HEADINGS.map(String::from)).chain(listing::rows(description));
    let text: Vec<_> = documentation(fmu).lines().filter(|line| !line.starts_with("```")).collect();
    format!(
        "{}\n{}\n\n{}\n{}",
        description.name,
        text.join("\n"),
        aligned(facts),
        aligned(variables)
    )
}

fn model_json(fmu: &Fmu) -> Json {
    let (description, feedthrough) = (&fmu.description, fmu.feedthrough());
    let variable = |(index, variable): (usize, &Variable)| {
        let names = |inputs: &std::rc::Rc<[usize]>| {
            Vec::from_iter(inputs.iter().map(|&input| &fmu.variables()[input].name))
        };
        let items = description.enumeration(variable).map(|enumeration| {
            Vec::from_iter(enumeration.items.iter().map(
                |(name, value, text)| json!({"name": name, "value": value, "description": text}),
            ))
        });
        json!({
            "name": variable.name,
            "value_reference": description.value_reference(variable),
            "type": description.type_name(variable),
            "causality": variable.causality.to_string(),
            "variability": variable.variability.to_string(),
            "start": variable.start.as_ref().map(value_json),
            "unit": variable.unit,
            "display_unit": variable.display_unit,
            "min": variable.min,
            "max": variable.max,
            "items": items,
            "feedthrough": feedthrough.get(&index).map(names),
            "description": variable.description,
        })
    };
    let experiment = &description.experiment;
    json!({
        "name": description.name,
        "description": description.description,
        "documentation": documentation(fmu),
        "fmi_version": description.version.to_string(),
        "clocks": Vec::from_iter(fmu.clocks().iter().map(|it| {
            json!({"name": it.name, "causality": it.causality.to_string(), "interval_variability": it.interval_variability, "interval": it.interval})
        })),
        "guid": description.guid,
        "generation_tool": description.generation_tool,
        "platforms": platforms(fmu),
        "capabilities": Json::from_iter(capabilities(fmu)),
        "experiment": {"start": experiment.start, "stop": experiment.stop, "step": experiment.step, "tolerance": experiment.tolerance},
        "variables": Vec::from_iter(fmu.variables().iter().enumerate().map(variable)),
    })
}

fn value_json(value: &TypedValue) -> Json {
    match value {
        TypedValue::Real(number) => json!(number),
        TypedValue::Integer(number) => serde_json::to_value(number).unwrap_or(Json::Null),
        TypedValue::Boolean(flag) => json!(flag),
        TypedValue::String(text) => json!(text),
    }
}

fn system_text(system: &System, plan: &Plan) -> String {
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
    format!(
        "{}\n{}\n\nFrom {} s to {} s by {}.\n\n{}Components, in stepping order\n{}\nWiring\n{}\nValues\n{}",
        system.name,
        system.description,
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

fn system_json(system: &System, plan: &Plan) -> Json {
    let clock = &plan.clock;
    let component = |(index, (name, component)): (
        usize,
        (&String, &crate::system::ComponentSpec),
    )| {
        let values = component.constants().map(|(it, value)| (it.name.clone(), value_json(value)));
        let kind =
            if matches!(component.fmu.origin, Origin::Embedded(..)) { "model" } else { "fmu" };
        let step = Some(
            plan.schedule.periods[index].max((plan.schedule.steps != Steps::Varying).into()) as f64
                * clock.step,
        )
        .filter(|step| *step > 0.0);
        json!({"name": name, kind: component.fmu.label(), "step": step, "values": Json::from_iter(values)})
    };
    let connection = |(input, source): (Port, &Source)| match source {
        Source::Constant { .. } => None,
        Source::Output { port, total: Scale { factor, offset }, .. } => Some(
            json!({"from": system.port_name(*port), "to": system.port_name(input), "factor": factor, "offset": offset}),
        ),
        Source::Column { selection, .. } => Some(
            json!({"table": selection.table.path.to_string_lossy(), "column": selection.column().label(), "to": system.port_name(input)}),
        ),
    };
    json!({
        "name": system.name,
        "description": system.description,
        "experiment": {"start": clock.start, "stop": clock.stop, "step": clock.step, "algorithm": system.experiment.algorithm.to_string()},
        "components": Vec::from_iter(system.components.iter().enumerate().map(component)),
        "connections": Vec::from_iter(system.sources().filter_map(connection)),
        "record": Vec::from_iter(plan.columns.iter().map(|&signal| system.signal_name(signal))),
        "ports": Vec::from_iter(system.own_connectors().map(|signal| port_json(system, signal))),
        "subsystems": Vec::from_iter(&system.subsystems),
    })
}
