//! The connectors of all levels, and from them the wires and constants of one flat system.

use std::collections::HashMap;

use fmuloop_standard::Type;
use indexmap::IndexMap;

use super::parameters::Parameter;
use super::units::{NamedUnit, Transformation};
use crate::error::{Place, Problems, require};
use crate::system::{Port, Scale};
use crate::{Error, Result, System, Value};

/// The most connectors that a value may pass.
const MAX_CHAIN: usize = 1000;

/// Connectors by the index of their element, and their name.
#[derive(Default)]
pub struct Network(pub IndexMap<(usize, String), Connector>);

#[derive(Default)]
pub struct Connector {
    /// Whether values enter its element through it, if that is known.
    pub is_inlet: Option<bool>,
    pub unit: Option<NamedUnit>,
    /// None for a connector of a system, or of an FMU that could not be opened.
    pub port: Option<Port>,
    pub driver: Option<Connection>,
    pub value: Option<Parameter>,
}

pub struct Connection {
    pub from: usize,
    pub transformation: Transformation,
    pub place: Option<Place>,
}

impl Network {
    pub fn wire(&self, system: &mut System, problems: &mut Problems) {
        for connector in self.0.values() {
            let Some(port) = connector.port else { continue };
            let place = match (&connector.driver, &connector.value) {
                (Some(Connection { place, .. }), _) | (_, Some(Parameter { place, .. })) => place,
                _ => continue,
            };
            let driven = self.drive(connector, port, system);
            problems.keep(driven.map_err(|error| error.at(place.clone())));
            if problems.is_full() {
                return;
            }
        }
    }

    /// The values that reach the lengths of arrays, by part and with the variable's name.
    pub fn lengths(&self, system: &System) -> HashMap<usize, Vec<(String, Value)>> {
        let mut lengths = HashMap::<_, Vec<_>>::new();
        for ((part, name), connector) in &self.0 {
            if connector.port.is_some_and(|port| system.sizes_arrays(port))
                && let Ok(chain) = self.upstream(connector)
                && let Some(Parameter { value: Ok(value), .. }) =
                    chain.iter().find_map(|it| it.value.as_ref())
            {
                lengths.entry(*part).or_default().push((name.clone(), value.clone()));
            }
        }
        lengths
    }

    fn drive(&self, target: &Connector, input: Port, system: &mut System) -> Result {
        let chain = self.upstream(target)?;
        let output = chain[0].port.filter(|_| chain.len() > 1);
        let is_relative = |port| system.variable(port).relative;
        let relative = is_relative(input) || output.is_some_and(is_relative);
        if let Some(output) = output.filter(|&port| !system.variable(port).is_given()) {
            let scale = along(&chain, None, relative)?;
            let is_suppressed = |it: &&Connector| {
                it.driver.as_ref().is_some_and(|it| !it.transformation.converts_units)
            };
            let converts_units = !chain.iter().any(is_suppressed)
                && (system.variable(input).ty == Type::Enumeration
                    || system.conversion(output, input).is_ok_and(|own| own == Scale::NONE));
            let output = system.port_name(output);
            return system.link(&output, &[input.into()], scale, converts_units);
        }
        // A value from further upstream replaces those after it.
        let mut values = chain.iter().enumerate();
        let Some((first, parameter)) = values.find_map(|(at, end)| Some((at, end.value.as_ref()?)))
        else {
            return Ok(());
        };
        let (mut unit, transformation) = (parameter.unit.as_ref(), parameter.transformation);
        if let Some(own) = chain[first..].iter().find_map(|connector| connector.unit.as_ref())
            && transformation.converts_units
            && let Some(given) =
                unit.take_if(|given| given.meaning.is_none() && given.name != own.name)
        {
            let message = format!(
                "the unit `{}` is not defined, so the value is taken to be in {}",
                given.name, own.name
            );
            Error::input(message).at(parameter.place.clone()).warn();
        }
        let scale = transformation.between(unit, chain[first].unit.as_ref(), relative);
        let unit = unit.filter(|_| transformation.converts_units);
        let assigned = scale.and_then(|scale| {
            let scale = scale.then(along(&chain[first..], unit, relative)?);
            match parameter.value.clone()? {
                Value::Number(number) => system.set_constant(input, &scale.apply(number).into()),
                other => {
                    require!(scale == Scale::NONE, "{other} is no number and cannot be scaled");
                    system.set_constant(input, &other)
                }
            }
        });
        assigned.map_err(|error| error.at(parameter.place.clone()))
    }

    /// The connectors that a value passes on its way to this one, which comes last.
    pub fn upstream<'a>(&'a self, mut connector: &'a Connector) -> Result<Vec<&'a Connector>> {
        let mut chain = vec![connector];
        while let Some(driver) = &connector.driver {
            require!(
                chain.len() < MAX_CHAIN,
                "these connections run in a circle, or pass more than {MAX_CHAIN} connectors"
            );
            connector = &self.0[driver.from];
            chain.push(connector);
        }
        chain.reverse();
        Ok(chain)
    }
}

/// All conversions and transformations of a chain. A connector without a unit hands on the last.
pub fn along<'a>(
    chain: &[&'a Connector],
    unit: Option<&'a NamedUnit>,
    relative: bool,
) -> Result<Scale> {
    let (mut unit, mut total) = (chain[0].unit.as_ref().or(unit), Scale::NONE);
    for connector in &chain[1..] {
        let Some(Connection { transformation, place, .. }) = &connector.driver else { continue };
        let scale = transformation.between(unit, connector.unit.as_ref(), relative);
        total = total.then(scale.map_err(|error: Error| error.at(place.clone()))?);
        unit = connector.unit.as_ref().or(unit.filter(|_| transformation.converts_units));
    }
    Ok(total)
}
