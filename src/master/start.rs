//! Instantiates the components and brings them to consistent initial values.

use std::collections::HashMap;
use std::sync::Arc;

use fmuloop_fmu::internal::description::{Causality, StartValue};

use super::member::{Member, Moment};
use super::order::groups_in_order;
use super::plan::Plan;
use super::signals::Signals;
use crate::error::quoted_list;
use crate::instance::{Instance, Library};
use crate::system::{Port, Source, System};
use crate::{Error, ErrorKind, Result};

/// Rounds of substitution that a loop gets to settle in.
const MAX_ROUNDS: usize = 1000;

pub fn start(system: &System, plan: &Plan) -> Result<(Vec<Member>, Signals)> {
    let (mut members, mut signals) = instantiate(system, plan)?;
    let time = plan.clock.start;
    for (index, member) in members.iter_mut().enumerate() {
        let blame = |error: Error| error.at(system.place_of(index));
        let tolerance = system.experiment.tolerance.or(system.components[index]
            .fmu
            .description
            .experiment
            .tolerance);
        member.instance.setup(tolerance, time, plan.clock.stop).map_err(blame)?;
        // The standard wants parameters before Initialization Mode, and inputs within it.
        write_known(system, index, member, &signals, time, false).map_err(blame)?;
        member.instance.enter_initialization().map_err(blame)?;
        write_known(system, index, member, &signals, time, true).map_err(blame)?;
    }
    propagate(system, &mut members, &mut signals)?;
    for (index, member) in members.iter_mut().enumerate() {
        let started =
            member.instance.exit_initialization().and_then(|()| member.read(&mut signals, time));
        started.map_err(|error| error.at(system.place_of(index)))?;
    }
    Ok((members, signals))
}

fn instantiate(system: &System, plan: &Plan) -> Result<(Vec<Member>, Signals)> {
    let mut outputs = vec![Vec::new(); system.components.len()];
    let is_known =
        |port: &Port| system.variable(*port).is_given() && system.constant(*port).is_some();
    let connected = links(system).map(|(output, _)| output);
    for port in connected.chain(plan.recorded.iter().copied().filter(|port| !is_known(port))) {
        outputs[port.component].push(port.variable);
    }

    let (mut members, mut signals) = (Vec::new(), Signals::default());
    let mut libraries: Vec<Arc<Library>> = Vec::new();
    for (index, (first, outputs)) in system.first_of_same_fmu().into_iter().zip(outputs).enumerate()
    {
        let (name, fmu) = (system.component_name(index), Arc::clone(&system.components[index].fmu));
        let shared = libraries
            .get(first)
            .filter(|_| fmu.capabilities().is_ok_and(|can| !can.once_per_process));
        let library = shared.cloned().map_or_else(|| Library::load(&fmu), Ok)?;
        libraries.push(Arc::clone(&library));
        let instance = Instance::new(name, &fmu, library)?;
        members.push(Member::new(
            (index, name),
            (fmu, instance),
            plan.periods[index],
            outputs,
            &mut signals,
        ));
    }
    for (component, member) in members.iter_mut().enumerate() {
        let changing = system.components[component]
            .sources
            .iter()
            .filter(|(_, source)| !matches!(source, Source::Constant { .. }));
        member.drive(changing.filter_map(|(&variable, _)| {
            let port = Port { component, variable };
            let moment = if plan.order.direct.contains(&port) {
                Moment::EndOfStep
            } else {
                Moment::StartOfStep
            };
            Some((variable, (moment, signals.feed(system, port)?)))
        }));
    }
    Ok((members, signals))
}

/// Every connection, as its output and its input.
fn links(system: &System) -> impl Iterator<Item = (Port, Port)> {
    system.sources().filter_map(|(input, source)| match source {
        Source::Output { port, .. } => Some((*port, input)),
        _ => None,
    })
}

/// Writes the constants and table values of one component's inputs, or of its other variables.
fn write_known(
    system: &System,
    component: usize,
    member: &mut Member,
    signals: &Signals,
    time: f64,
    inputs: bool,
) -> Result {
    for (&variable, source) in &system.components[component].sources {
        let port = Port { component, variable };
        let value = match source {
            _ if inputs != (system.variable(port).causality == Causality::Input) => None,
            Source::Constant { value, .. } => Some(value.clone()),
            Source::Column { .. } => {
                signals.feed(system, port).map(|feed| signals.value(&feed, time))
            }
            Source::Output { .. } => None,
        };
        if let Some(value) = value {
            member
                .instance
                .write(system.variable(port), &value)
                .map_err(|error| error.of_kind(ErrorKind::Input))?;
        }
    }
    Ok(())
}

/// Passes values along each connection after those that its output depends on.
fn propagate(system: &System, members: &mut [Member], signals: &mut Signals) -> Result {
    let links: Vec<_> = links(system).collect();
    let link_into: HashMap<Port, usize> = links.iter().map(|(_, input)| *input).zip(0..).collect();
    let first_of_same = system.first_of_same_fmu();
    let mut feedthrough = HashMap::new();
    let mut edges = Vec::new();
    for (index, (output, _)) in links.iter().enumerate() {
        let component = &system.components[output.component];
        let inputs = feedthrough
            .entry(first_of_same[output.component])
            .or_insert_with(|| component.fmu.initial_feedthrough());
        let parameters = component
            .sources
            .keys()
            .filter(|&&variable| component.fmu.variables()[variable].causality != Causality::Input);
        let upstream = inputs[&output.variable].iter().chain(parameters);
        edges.extend(
            upstream.filter_map(|&variable| {
                Some((*link_into.get(&Port { variable, ..*output })?, index))
            }),
        );
    }
    let feeds_itself: Vec<usize> =
        edges.iter().filter(|(from, to)| from == to).map(|(link, _)| *link).collect();

    let mut pass = |link: usize| -> Result<StartValue> {
        let (output, input) = links[link];
        let value = members[output.component].instance.read(system.variable(output))?;
        signals.store(output, value.clone());
        let feed = signals.feed(system, input).expect("a connected output has a slot");
        members[input.component]
            .instance
            .write(system.variable(input), &signals.value(&feed, 0.0))?;
        Ok(value)
    };
    for mut group in groups_in_order(links.len(), edges.into_iter()) {
        match group[..] {
            [link] if !feeds_itself.contains(&link) => _ = pass(link)?,
            _ => {
                group.sort_by_cached_key(|&link| system.port_name(links[link].1));
                if !settle(&group, &mut pass) {
                    let inputs =
                        quoted_list(group.iter().map(|&link| system.port_name(links[link].1)));
                    let error = Error::simulation(format!(
                        "the algebraic loop through {inputs} does not settle at the start"
                    ));
                    return Err(error.help("put a block with a state or a delay into the loop"));
                }
            }
        }
    }
    Ok(())
}

/// Repeats the passes of a loop until its values stop changing.
fn settle(group: &[usize], pass: &mut impl FnMut(usize) -> Result<StartValue>) -> bool {
    let agree = |pair: (&StartValue, &StartValue)| match pair {
        (StartValue::Number(old), StartValue::Number(new)) => {
            (old - new).abs() <= 1e-13 * new.abs().max(1e-3)
        }
        (old, new) => old == new,
    };
    let mut previous = Vec::new();
    for _ in 0..MAX_ROUNDS {
        let Ok(values) = group.iter().map(|&link| pass(link)).collect::<Result<Vec<_>>>() else {
            return false;
        };
        if !previous.is_empty() && previous.iter().zip(&values).all(agree) {
            return true;
        }
        previous = values;
    }
    false
}
