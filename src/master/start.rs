//! Instantiates the components and brings them to consistent initial values.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Duration;

use fmuloop_fmu::internal::description::Causality;

use super::coupling::{Coupling, Treatment};
use super::member::Member;
use super::plan::Plan;
use super::propagate::propagate;
use super::ramps::Ramp;
use super::signals::{AnyFeed, Signals};
use crate::instance::{Home, Instance, Library, Unpacked};
use crate::system::{Port, Source, System};
use crate::{Error, ErrorKind, Result};

const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(60);

pub fn start(system: &System, plan: &Plan) -> Result<(Vec<Member>, Signals)> {
    let (mut members, mut signals) = instantiate(system, plan)?;
    let time = plan.clock.start;
    // An FMU must refuse to pass its stop time, and 0.2 + 0.1 does pass 0.3.
    let stop = plan.clock.stop + 4.0 * f64::EPSILON * plan.clock.stop.abs().max(time.abs());
    for (index, member) in members.iter_mut().enumerate() {
        let blame = |error: Error| error.at(system.place_of(index));
        let tolerance = system.experiment.tolerance.or(system.components[index]
            .fmu
            .description
            .experiment
            .tolerance);
        member.instance.setup(tolerance, time, stop).map_err(blame)?;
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
    let connected = system.links().map(|(output, _)| output);
    for port in connected.chain(plan.recorded.iter().copied().filter(|port| !is_known(port))) {
        outputs[port.component].push(port.variable);
    }

    let (mut members, mut signals) = (Vec::new(), Signals::default());
    let mut homes = HashMap::new();
    for (index, (first, outputs)) in system.first_of_same_fmu().into_iter().zip(outputs).enumerate()
    {
        let (name, component) = (system.component_name(index), &system.components[index]);
        let (fmu, can) = (Arc::clone(&component.fmu), component.fmu.capabilities()?);
        let is_isolated = component.isolate || system.experiment.isolate;
        // A copy of its own gives a once-per-process FMU global variables of its own.
        let owner = if can.once_per_process && !is_isolated { index } else { first };
        let home = match homes.entry((owner, is_isolated)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(free) if is_isolated => {
                free.insert(Home::Worker(Arc::new(Unpacked::new(&fmu)?), time_limit(system)))
            }
            Entry::Vacant(free) => free.insert(Home::Here(Library::load(&fmu)?)),
        };
        let instance = Instance::new(name, &fmu, home.clone()).map_err(|error| {
            match can.needs_execution_tool {
                true => error.help(format!(
                    "this FMU needs its tool to be installed: {}",
                    fmu.description.generation_tool
                )),
                false => error,
            }
        })?;
        members.push(Member::new(
            (index, name),
            (fmu, instance),
            (plan.periods[index], plan.clock.step),
            outputs,
            &mut signals,
        ));
    }
    let coupling = Coupling::new(system, plan);
    for (component, member) in members.iter_mut().enumerate() {
        connect(system, component, member, &coupling, &signals);
    }
    Ok((members, signals))
}

fn time_limit(system: &System) -> Duration {
    let given = system.experiment.time_limit.as_ref();
    given.map_or(DEFAULT_TIME_LIMIT, |limit| {
        Duration::try_from_secs_f64(limit.seconds).unwrap_or(Duration::MAX)
    })
}

fn connect(
    system: &System,
    component: usize,
    member: &mut Member,
    coupling: &Coupling,
    signals: &Signals,
) {
    let mut held = Vec::new();
    let changing = system.components[component]
        .sources
        .iter()
        .filter(|(_, source)| !matches!(source, Source::Constant { .. }));
    for (&variable, source) in changing {
        let port = Port { component, variable };
        match (coupling.treatment(port, source), signals.feed(system, port)) {
            (Treatment::Shaped { course, is_direct }, Some(AnyFeed::Number(feed))) => {
                // A block's input has no size of its own, but its source may have.
                let sized = match source {
                    Source::Output { port: output, total, .. }
                        if system.variable(port).nominal.is_none() =>
                    {
                        system.nominal(*output) * total.factor.abs()
                    }
                    _ => system.nominal(port),
                };
                member.add_ramp(Ramp {
                    reference: system.variable(port).reference,
                    feed,
                    course,
                    is_direct,
                    nominal: sized.max(f64::MIN_POSITIVE),
                });
            }
            (Treatment::Held(moment), Some(feed)) => held.push((variable, (moment, feed))),
            _ => unreachable!("only numbers are shaped, and every source has a feed"),
        }
    }
    member.drive(held);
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
