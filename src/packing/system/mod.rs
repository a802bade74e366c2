//! Packs a whole system as one FMU. `fmuloop-container` runs what is written here.

mod date;
mod dependencies;
mod parts;
mod variables;

use fmuloop_container::{Packed, SYSTEM_FILE, models_file};
use fmuloop_fmu::internal::{outline, plain};
use fmuloop_master::plan::Plan;
use fmuloop_master::system::Stored;
use fmuloop_standard::annotation::PackedSystem;
use fmuloop_standard::description::{Capabilities, Experiment, Interface, ModelDescription};

use super::{Binary, Package};
use crate::error::{quoted_list, require};
use crate::system::{Algorithm, Threads, Wired};
use crate::{Error, Result, archive};
use parts::Parts;
use variables::Shown;

/// A system whose description may still be narrowed.
pub struct Draft {
    pub description: ModelDescription,
    system: Wired,
    shown: Shown,
    parts: Parts,
}

impl Draft {
    pub fn new(system: &Wired, identifier: &str, co_simulation_only: bool) -> Result<Self> {
        let mut system = with_start_values_of_ports(system)?;
        let (start, parts) = (system.start_time(), Parts::new(&system)?);
        let experiment = &mut system.experiment;
        if experiment.isolate
            || experiment.real_time.is_some()
            || system.components.values().any(|it| it.isolate)
        {
            fmuloop_master::warning!(
                "an FMU runs in its importer's process and at its pace, so `isolate` and `real_time` are left out"
            );
        }
        (experiment.isolate, experiment.real_time, experiment.threads) =
            (false, None, Threads::Count(1));
        system.components.values_mut().for_each(|spec| spec.isolate = false);

        let plan = Plan::outline(&system)?;
        let offers_equations = !co_simulation_only && has_equations(&system);
        let mut shown = Shown::new(&mut system, &plan)?;
        if offers_equations {
            shown.add_states(&system, &plan);
            shown.add_observed(&system, &plan);
        }
        // Only now, since the importer's inputs close loops that the system leaves open.
        Plan::outline(&system)?.warnings.iter().for_each(Error::warn);

        let by_master = |index| plan.schedule.interface(index);
        let is_solved = system.experiment.algorithm == Algorithm::Auto
            && system.components.values().zip(&plan.schedule.periods).all(|(spec, &period)| {
                // A packed part without wires is left to its own master, which solves it just as well.
                let is_left = spec.step.is_none() && spec.interface.is_none();
                period == 0 || is_left && spec.fmu.description.packed.is_some_and(|it| it.is_solved)
            });
        let record_interval =
            plan.record_period.filter(|&steps| steps > 1).map(|it| it as f64 * plan.clock.step);
        let outline = outline(identifier);
        let indicators =
            system.components.values().map(|spec| spec.fmu.description.event_indicators);
        let mut description = ModelDescription {
            description: plain(&system.description),
            co_simulation: Some(Capabilities {
                variable_step: true,
                ..capabilities(&system, identifier, by_master)?
            }),
            model_exchange: offers_equations
                .then(|| capabilities(&system, identifier, |_| Interface::ModelExchange))
                .transpose()?,
            event_indicators: if offers_equations {
                indicators.sum::<usize>() + shown.cornered.len()
            } else {
                0
            },
            experiment: Experiment {
                start: Some(start),
                stop: Some(plan.clock.stop),
                step: Some(plan.clock.step),
                tolerance: system.experiment.tolerance.or(outline.experiment.tolerance),
            },
            annotation: None,
            packed: Some(PackedSystem { is_solved, is_dated: system.has_dates(), record_interval }),
            ..outline
        };
        shown.describe(&system, &mut description);
        dependencies::describe(&system, &plan, &shown, &mut description);
        if system.has_dates() {
            date::add_parameter(&system, &mut description)?;
        }
        Ok(Self { description, system, shown, parts })
    }

    /// Of these binaries, those for whose platforms every part has one.
    pub fn usable(&self, binaries: Vec<Binary>) -> Result<Vec<Binary>> {
        let (mut usable, mut refusal) = (Vec::new(), None);
        for binary in binaries {
            match self.parts.lacking(&self.system, binary.platform) {
                None => usable.push(binary),
                Some(error) => refusal.replace(error).iter().for_each(Error::warn),
            }
        }
        match refusal {
            Some(error) if usable.is_empty() => return Err(error),
            other => other.inspect(|error| error.warn()),
        };
        Ok(usable)
    }

    pub fn suits(&self, platform: archive::Platform) -> bool {
        self.parts.lacking(&self.system, platform).is_none()
    }

    pub fn has_built_in_parts(&self) -> bool {
        self.system
            .components
            .values()
            .any(|spec| matches!(spec.fmu.origin, archive::Origin::Embedded(_)))
    }

    /// `models` are the binaries of the built-in models.
    pub fn finish(self, models: &[Binary]) -> Result<Package> {
        let Self { mut description, system, shown, parts } = self;
        let xml = description.to_xml();
        require!(
            !xml.contains(|c: char| c.is_ascii_control() && !c.is_ascii_whitespace()),
            "a name, a description or a start value has a control character, which XML cannot hold"
        );
        let components = system
            .components
            .iter()
            .map(|(name, spec)| format!("{name}: {}", spec.fmu.description.name));
        let documentation = format!(
            "{}\n\nA whole system, of these components:\n\n```text\n{}\n```",
            description.description,
            Vec::from_iter(components).join("\n")
        );
        let Shown { signals, states, cornered, .. } = shown;
        let Parts { parts, part_of, files: mut resources } = parts;
        let packed = Packed {
            description: xml,
            signals,
            states,
            cornered,
            system: Stored::new(system),
            parts,
            part_of,
        };
        let bytes;
        (bytes, description.guid) = packed.encode();
        resources.push((SYSTEM_FILE.to_owned(), bytes));
        resources.extend(
            models.iter().map(|binary| (models_file(binary.platform), binary.code.clone())),
        );
        Ok(Package { description, documentation, resources })
    }
}

/// A settled copy. A change of a port that is due by the start is its start value, which the importer may replace.
fn with_start_values_of_ports(system: &Wired) -> Result<Wired> {
    let mut system = system.settled()?;
    let ports =
        Vec::from_iter(system.own_connectors().flat_map(|it| system.ends(it)).map(|end| end.port));
    let start = system.start_time();
    let due = system
        .experiment
        .changes
        .extract_if(.., |it| it.time.seconds <= start && ports.contains(&it.port));
    for change in Vec::from_iter(due) {
        system.set_constant(change.port, &change.value)?;
    }
    system.settled()
}

/// Whether every component offers Model Exchange.
fn has_equations(system: &Wired) -> bool {
    let (names, specs) = (|| system.components.keys(), || system.components.values());
    let has_none = |description: &ModelDescription| {
        let mut rates =
            description.derivatives.iter().map(|rate| &description.variables[rate.index]);
        description.model_exchange.is_none() || rates.any(|rate| rate.derivative_of.is_none())
    };
    if let Some((name, _)) = names().zip(specs()).find(|(_, spec)| has_none(&spec.fmu.description))
    {
        log::info!("`{name}` does not offer Model Exchange, so the FMU only co-simulates");
        return false;
    }
    let held =
        Vec::from_iter(names().zip(specs()).filter(|(_, spec)| spec.step.is_some()).map(|it| it.0));
    if !held.is_empty() {
        let more = if held.len() > 3 { " and more" } else { "" };
        let message = format!(
            "under Model Exchange, {}{more} will not be held for a `step`",
            quoted_list(held.iter().take(3))
        );
        let help = "a ZeroOrderHold does that in both interfaces; \
                    --co-simulation-only leaves this one out";
        Error::input(message).help(help).warn();
    }
    true
}

/// What the whole can do, if each component runs through this interface.
fn capabilities(
    system: &Wired,
    identifier: &str,
    interface: impl Fn(usize) -> Interface,
) -> Result<Capabilities> {
    let each = system
        .components
        .values()
        .enumerate()
        .map(|(index, spec)| spec.fmu.offer(interface(index)));
    let each = each.collect::<Result<Vec<_>>>()?;
    Ok(Capabilities {
        identifier: identifier.to_owned(),
        own_allocator: true,
        needs_execution_tool: each.iter().any(|can| can.needs_execution_tool),
        once_per_process: each.iter().any(|can| can.once_per_process),
        saves_state: each.iter().all(|can| can.saves_state),
        ..Capabilities::default()
    })
}
