//! The variables that a packed system shows.

use std::collections::{HashMap, HashSet};

use fmuloop_fmu::internal::{plain, units};
use fmuloop_master::plan::Plan;
use fmuloop_standard::annotation::PackedSystem;
use fmuloop_standard::description::{
    Causality, Enumeration, Enumerations, Initial, ModelDescription, Variability, Variable,
};
use fmuloop_standard::fmi3::Storage;
use fmuloop_standard::{Type, TypedValue, Unit};

use crate::error::require;
use crate::system::{Port, Signal, Source, Wired};
use crate::{Error, Result};

#[derive(Default)]
pub struct Shown {
    pub variables: Vec<Variable>,
    /// For each variable.
    pub signals: Vec<Signal>,
    /// For each state, the position among those that the components declare.
    pub states: Vec<usize>,
    /// The components whose corners get an event indicator, so that no solver steps over them.
    pub cornered: Vec<usize>,
}

impl Shown {
    /// The ports. Where they have no output, the recorded variables too, and where there is no port
    /// at all, the open inputs. Each input gets its start value in the system.
    pub fn new(system: &mut Wired, plan: &Plan) -> Result<Self> {
        let mut this = Self::default();
        let mut offered = Vec::from_iter(system.own_connectors());
        if offered.is_empty() {
            offered = open_inputs(system);
        }
        for signal in offered.into_iter().filter(|signal| plan.profiles.is_used(signal.port)) {
            let variable = if is_importers(system, signal)? {
                given(system, signal)
            } else {
                output(system, signal)
            };
            this.push(signal, variable);
        }
        this.check_ports_are_apart(system)?;
        if this.variables.iter().all(Variable::is_given) {
            let known = HashSet::<_>::from_iter(this.signals.clone());
            for &signal in plan.columns[..plan.results].iter().filter(|it| !known.contains(it)) {
                this.push(signal, output(system, signal));
            }
        }
        // As in a run, so that the solver watches the same outputs.
        system.experiment.watched = this
            .signals
            .iter()
            .copied()
            .filter(|it| !system.variable(it.port).is_given())
            .collect();
        Ok(this)
    }

    /// An importer that gives each of two such ports a value would get the one that it set last.
    fn check_ports_are_apart(&self, system: &Wired) -> Result {
        let mut givers = HashMap::new();
        for (&signal, Variable { name, .. }) in
            self.signals.iter().zip(&self.variables).filter(|(_, it)| it.is_given())
        {
            for port in system.ends(signal).map(|end| end.port) {
                if let Some(other) = givers.insert(port, name) {
                    let variable = system.port_name(port);
                    return Err(Error::input(format!(
                        "the ports `{other}` and `{name}` both set `{variable}`, and an FMU can show only one"
                    )));
                }
            }
        }
        Ok(())
    }

    fn push(&mut self, signal: Signal, variable: Variable) -> usize {
        self.variables.push(Variable { reference: self.signals.len() as u32, ..variable });
        self.signals.push(signal);
        self.signals.len() - 1
    }

    /// The components that the importer gives parameters, which may change what they need.
    pub fn parametrised(&self, system: &Wired) -> HashSet<usize> {
        let given = self.signals.iter().zip(&self.variables).filter(|(_, it)| it.is_given());
        let ends = given.flat_map(|(&signal, _)| system.ends(signal)).map(|end| end.port);
        ends.filter(|&port| system.variable(port).causality != Causality::Input)
            .map(|port| port.component)
            .collect()
    }

    pub fn add_states(&mut self, system: &Wired, plan: &Plan) {
        let (parametrised, ports, mut first) = (self.parametrised(system), self.signals.len(), 0);
        for (component, spec) in system.components.values().enumerate() {
            let rates = &spec.fmu.description.derivatives;
            let count = if parametrised.contains(&component) {
                rates.len()
            } else {
                plan.profiles[component].states
            };
            for rate in rates[..count].iter().map(|rate| Port { component, variable: rate.index }) {
                let variable =
                    system.variable(rate).derivative_of.expect("it offers its equations");
                let (state, rate) =
                    (Signal::from(Port { component, variable }), Signal::from(rate));
                let local = |signal| Variable {
                    causality: Causality::Local,
                    variability: Variability::Continuous,
                    ..output(system, signal)
                };
                let known = self.signals[..ports].iter().position(|&signal| signal == state);
                let state = known.unwrap_or_else(|| self.push(state, local(state)));
                let name = format!("der({})", self.variables[state].name);
                // A single FMU's derivative has that name already, if it is recorded.
                match self.variables[..ports].iter().position(|it| it.name == name) {
                    Some(known) => self.variables[known].derivative_of = Some(state),
                    None => {
                        _ = self.push(
                            rate,
                            Variable { name, derivative_of: Some(state), ..local(rate) },
                        )
                    }
                }
            }
            let (profile, model) = (&plan.profiles[component], &spec.fmu.description);
            let may_be_static = spec.fmu.answers_queries()
                && model.event_indicators == 0
                && profile.sample_time.is_none();
            let may_change =
                !profile.is_certain || profile.is_static && parametrised.contains(&component);
            self.cornered.extend(
                (may_be_static && (profile.has_corners || may_change)).then_some(component),
            );
            self.states.extend(first..first + count);
            first += rates.len();
        }
    }

    /// Shows what the metrics and dead times get, so that a master can complete steps where it counts.
    pub fn add_observed(&mut self, system: &Wired, plan: &Plan) {
        let given = self.signals.iter().zip(&self.variables).filter(|(_, it)| it.is_given());
        let given = given.flat_map(|(&signal, _)| system.ends(signal)).map(|end| end.port);
        let given = HashSet::<_>::from_iter(given);
        // The importer may make a dead time of a time that is zero now.
        let may_delay = given.iter().filter(|&&port| {
            system.variable(port).unit.as_deref() == Some("s")
                && system.constant(port).and_then(TypedValue::number) == Some(0.0)
        });
        let may_delay = HashSet::<_>::from_iter(may_delay.map(|port| port.component));
        for (component, spec) in system.components.values().enumerate() {
            let (profile, fmu) = (&plan.profiles[component], &spec.fmu);
            let only_remembers =
                !profile.is_static && profile.states + fmu.description.event_indicators == 0;
            let observes = fmu.answers_queries()
                && profile.sample_time.is_none()
                && (only_remembers
                    || profile.dead_time > 0.0
                    || !profile.is_certain
                    || may_delay.contains(&component));
            let port = |variable| Port { component, variable };
            let may_move = |port: &Port| {
                let is_fed = |source: &Source| !matches!(source, Source::Constant { .. });
                system.variable(*port).variability == Variability::Continuous
                    && (given.contains(port) || system.source(*port).is_some_and(is_fed))
            };
            let inputs = fmu.indices(Causality::Input).filter(|_| observes).map(port);
            for signal in inputs.filter(may_move).chain(fmu.observed().map(port)).map(Signal::from)
            {
                let own = output(system, signal);
                let name = format!("{}{}", PackedSystem::OBSERVED, own.name);
                self.push(signal, Variable { name, causality: Causality::Local, ..own });
            }
        }
    }

    /// Adds the variables, with the definitions of their units and enumerations.
    pub fn describe(&self, system: &Wired, description: &mut ModelDescription) {
        let owner = |index: usize| &system.components[self.signals[index].port.component].fmu;
        let mut variables = self.variables.clone();
        description.units = units(&variables);
        for (index, variable) in variables.iter_mut().enumerate() {
            let unit =
                description.units.iter_mut().find(|it| Some(&it.name) == variable.unit.as_ref());
            let is_defined = |name: &mut String| {
                unit.iter().flat_map(|it| &it.display_units).any(|it| it.0 == *name)
            };
            variable.display_unit = variable.display_unit.take().take_if(is_defined);
            if let Some(unit) = unit {
                unit.base = owner(index).unit(&unit.name);
            }
            let items =
                owner(index).description.enumeration(system.variable(self.signals[index].port));
            variable.declared_type =
                items.map(|items| declare(&mut description.enumerations, items));
            if variable.ty == Type::Enumeration && items.is_none() {
                variable.ty = Type::Integer;
            }
        }
        description.variables = variables;
    }
}

/// Returns its name there. Two FMUs may give one name to different items.
fn declare(known: &mut Enumerations, enumeration: &Enumeration) -> String {
    let mut name = enumeration.name.clone();
    while known.get(&name).is_some_and(|it| it.items != enumeration.items) {
        name.push('_');
    }
    known.insert(Enumeration { name: name.clone(), items: enumeration.items.clone() });
    name
}

fn open_inputs(system: &Wired) -> Vec<Signal> {
    // Another tool's FMU may have several names for one input.
    let identity = |port: Port| {
        (port.component, system.variable(port).ty.base(), system.variable(port).reference)
    };
    let driven = system
        .sources()
        .map(|(port, _)| port)
        .chain(system.experiment.changes.iter().map(|it| it.port));
    let mut taken = HashSet::<_>::from_iter(driven.map(identity));
    let inputs = system.ports().filter(|&port| system.variable(port).causality == Causality::Input);
    inputs.filter(|&port| taken.insert(identity(port))).map(Signal::from).collect()
}

/// Whether the importer gives a port its value.
fn is_importers(system: &Wired, signal: Signal) -> Result<bool> {
    let (name, ports) = (system.signal_name(signal), || system.ends(signal).map(|end| end.port));
    require!(
        !ports().any(|port| system.sizes_arrays(port)),
        "the port `{name}` is the length of arrays, which cannot change once the system is packed"
    );
    let inner = |port| {
        Some(system.describe(
            port,
            system.source(port).filter(|it| !matches!(it, Source::Constant { .. }))?,
        ))
    };
    if let Some(source) = ports().find_map(inner) {
        let error = Error::input(format!(
            "the port `{name}` follows {source}, so the FMU shows it as an output"
        ));
        error.help(format!("--set {name}=VALUE leaves it to the importer")).warn();
        return Ok(false);
    }
    Ok(system.variable(signal.port).is_given())
}

/// What any variable has: its name, type and unit, and its size.
fn output(system: &Wired, signal: Signal) -> Variable {
    let (own, scale) = (system.variable(signal.port), system.outward(signal));
    let (is_difference, kelvin) =
        (system.is_difference(signal), Unit::parse("K").expect("a base unit"));
    let is_temperature =
        |name: &String| Unit::parse(name).is_some_and(|it| it.measures_the_same_as(&kelvin));
    // An importer could not tell whether to convert it with an offset.
    let unit =
        system.unit_of(signal).filter(|name| is_difference.is_some() || !is_temperature(name));
    let shown = Some(system.display_of(signal).0)
        .filter(|name| !name.is_empty() && Some(name) != unit.as_ref());
    let (min, max) = range(system, signal);
    let is_continuous =
        own.ty == Type::Real && (own.is_given() || own.variability == Variability::Continuous);
    Variable {
        name: system.signal_name(signal),
        reference: 0,
        description: plain(&own.description),
        causality: Causality::Output,
        variability: if is_continuous { Variability::Continuous } else { Variability::Discrete },
        initial: Some(Initial::Calculated),
        ty: own.ty,
        declared_type: None,
        start: None,
        relative: is_difference == Some(true) && own.ty == Type::Real,
        display_unit: shown.filter(|_| unit.is_some()),
        unit: unit.filter(|_| own.ty == Type::Real),
        min,
        max,
        nominal: own.nominal.filter(|_| own.ty == Type::Real).map(|it| (it * scale.factor).abs()),
        derivative_of: None,
    }
}

/// The values that suit all the variables behind a signal.
fn range(system: &Wired, signal: Signal) -> (Option<f64>, Option<f64>) {
    let (mut min, mut max) = (f64::NEG_INFINITY, f64::INFINITY);
    for end in system.ends(signal) {
        let own = system.variable(end.port);
        let outward = if own.is_given() { end.scale.inverse() } else { end.scale };
        let [one, other] = [own.min.unwrap_or(f64::NEG_INFINITY), own.max.unwrap_or(f64::INFINITY)]
            .map(|it| outward.apply(it));
        (min, max) = (min.max(one.min(other)), max.min(one.max(other)));
        let storage = system.components[end.port.component].fmu.description.storage(own);
        if own.ty == Type::Integer && storage != Storage::Int32 {
            (min, max) =
                (min.max(*storage.range().start() as f64), max.min(*storage.range().end() as f64));
        }
    }
    let largest =
        if system.variable(signal.port).ty == Type::Real { f64::MAX } else { i32::MAX.into() };
    [min, max].map(|bound| Some(bound).filter(|it| it.abs() <= largest)).into()
}

fn given(system: &mut Wired, signal: Signal) -> Variable {
    let (name, ty) = (system.signal_name(signal), system.variable(signal.port).ty);
    let start =
        match system.constant(signal.port).cloned().unwrap_or(TypedValue::from_number(ty, 0.0)) {
            TypedValue::Real(number) => TypedValue::Real(system.outward(signal).apply(number)),
            other => other,
        };
    let differs = |(port, value): (Port, TypedValue)| match (system.constant(port), value) {
        (Some(&TypedValue::Real(own)), TypedValue::Real(new)) => {
            (own - new).abs() > 1e-9 * (own.abs() + new.abs()) + 1e-12
        }
        (own, new) => own.is_some_and(|own| *own != new),
    };
    let disagree = system.spread_typed(signal, &start).any(differs);
    if disagree {
        let first = system.port_name(signal.port);
        let message = format!(
            "the variables of the port `{name}` start from different values; all get that of `{first}`"
        );
        Error::input(message).help(format!("--set {name}=VALUE gives them one")).warn();
    }
    if disagree || system.ends(signal).any(|end| system.source(end.port).is_none()) {
        system.set_typed(signal, &start);
    }
    let ports = Vec::from_iter(system.ends(signal).map(|end| end.port));
    let is_timed = system.experiment.changes.iter().any(|change| ports.contains(&change.port));
    if is_timed {
        fmuloop_master::warning!(
            "the system changes the port `{name}` at given times; such a value holds until the importer sets it again"
        );
    }
    let is_continuous = |&port: &Port| {
        ty == Type::Real && system.variable(port).variability == Variability::Continuous
    };
    let (causality, variability) = match system.role(signal) {
        "input" if !is_timed && ports.iter().all(is_continuous) => {
            (Causality::Input, Variability::Continuous)
        }
        "input" => (Causality::Input, Variability::Discrete),
        "tunable" => (Causality::Parameter, Variability::Tunable),
        _ => (Causality::Parameter, Variability::Fixed),
    };
    Variable { causality, variability, initial: None, start: Some(start), ..output(system, signal) }
}
