//! What `info` says of one model.

use fmuloop_standard::description::Variable;
use fmuloop_standard::description::layout::Clock;
use serde::{Serialize, Serializer};
use serde_json::{Value as Json, json};

use super::value_json;
use crate::archive::{Code, Fmu, Origin};
use crate::builtin;
use crate::packing::listing;
use crate::results::aligned;
use crate::text::exact;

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

pub fn model_text(fmu: &Fmu) -> String {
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

fn clock_json(clock: &Clock) -> Json {
    json!({
        "name": clock.name,
        "causality": clock.causality.to_string(),
        "interval_variability": clock.interval_variability,
        "interval": clock.interval,
    })
}

#[derive(Serialize)]
pub struct ModelJson<'a> {
    #[serde(flatten)]
    facts: Json,
    #[serde(serialize_with = "variables_json")]
    variables: &'a Fmu,
}

pub fn model_json(fmu: &Fmu) -> ModelJson<'_> {
    let description = &fmu.description;
    let experiment = &description.experiment;
    let facts = json!({
        "name": description.name,
        "description": description.description,
        "documentation": documentation(fmu),
        "fmi_version": description.version.to_string(),
        "clocks": Vec::from_iter(fmu.clocks().iter().map(clock_json)),
        "guid": description.guid,
        "generation_tool": description.generation_tool,
        "platforms": platforms(fmu),
        "capabilities": Json::from_iter(capabilities(fmu)),
        "experiment": {
            "start": experiment.start,
            "stop": experiment.stop,
            "step": experiment.step,
            "tolerance": experiment.tolerance,
        },
    });
    ModelJson { facts, variables: fmu }
}

/// One at a time, since every output may list every input.
fn variables_json<S: Serializer>(fmu: &Fmu, serializer: S) -> Result<S::Ok, S::Error> {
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
    serializer.collect_seq(fmu.variables().iter().enumerate().map(variable))
}
