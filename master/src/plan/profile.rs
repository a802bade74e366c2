//! What a component's parameters make of it, which FMI 2.0 cannot say.
//!
//! A transfer function feeds through only if its degrees are equal, and a state-space block uses
//! only some of its channels. An FMU made by fmuloop answers such questions, so the master makes a
//! throw-away instance with the component's parameters and asks. For any other FMU, and where no
//! code may run, the profile assumes all that the description allows.

use std::collections::HashSet;

use fmuloop_standard::annotation::Query;
use fmuloop_standard::description::{Causality, Variable};

use crate::archive::Fmu;
use crate::component::{Component, Host, Setup};
use crate::error::Problems;
use crate::system::{ComponentSpec, Port, Source, System};
use crate::{Error, ErrorKind, Result};

pub struct Profile {
    /// Whether the component has answered, so that the rest is fact and not assumption.
    pub is_certain: bool,
    /// Whether the declared feedthrough exists.
    pub feeds_through: bool,
    /// The time between the ticks at which it reads its inputs.
    pub sample_time: Option<f64>,
    /// Whether its outputs are a function of its present inputs alone.
    pub is_static: bool,
    /// Whether it tells where its outputs have corners.
    pub has_corners: bool,
    /// How many of its continuous states, from the first on, can move.
    pub states: usize,
    /// The shortest time by which it delays an input; zero for none.
    pub dead_time: f64,
    /// The step below which an explicit solver should give way; negative if it should not start.
    pub stiff_below_step: f64,
    /// The array elements that play no part.
    unused: HashSet<usize>,
}

/// One for each component.
pub struct Profiles(Vec<Profile>);

impl std::ops::Index<usize> for Profiles {
    type Output = Profile;

    fn index(&self, component: usize) -> &Profile {
        &self.0[component]
    }
}

impl Profiles {
    /// Also checks that each component can run here and that its parameters fit together.
    pub fn new(system: &System, host: &mut Host, problems: &mut Problems) -> Self {
        let profile = |index| {
            let found = Profile::new(system, index, host);
            let found = problems.keep(found.map_err(|error| error.at(system.place_of(index))));
            found.unwrap_or_else(|| Profile::assumed(system, index))
        };
        let profiles = Self((0..system.components.len()).map(profile).collect());
        for (port, source) in system.sources() {
            let unused = match source {
                // Two whole arrays may be connected, with their unused ends.
                Source::Output { port: output, .. } if !profiles.is_used(*output) => Some(*output)
                    .filter(|_| profiles[port.component].is_certain && profiles.is_used(port)),
                _ => Some(port).filter(|&port| !profiles.is_used(port)),
            };
            if let Some(unused) = unused {
                let name = system.port_name(unused);
                let message = format!("`{name}` is not in use with its component's parameters");
                problems.add(Error::input(message).at(system.place_of(port.component)));
            }
        }
        profiles
    }

    pub fn is_used(&self, port: Port) -> bool {
        !self[port.component].unused.contains(&port.variable)
    }
}

impl Profile {
    fn assumed(system: &System, component: usize) -> Self {
        let annotation = system.components[component].fmu.description.annotation.as_ref();
        let parameter = annotation.and_then(|annotation| annotation.sample_time);
        let sample_time =
            parameter.and_then(|variable| system.constant(Port { component, variable }));
        Self {
            is_certain: false,
            feeds_through: true,
            sample_time: sample_time.and_then(|value| value.number()),
            is_static: false,
            has_corners: false,
            states: system.components[component].fmu.description.derivatives.len(),
            dead_time: 0.0,
            stiff_below_step: f64::MAX,
            unused: HashSet::new(),
        }
    }

    fn new(system: &System, index: usize, host: &mut Host) -> Result<Self> {
        let spec = &system.components[index];
        host.check(index)?;
        let instance = spec.fmu.answers_queries().then(|| host.instantiate_for_queries(index));
        match instance.flatten() {
            Some(mut instance) => {
                Self::asked(spec, &mut *instance).map_err(|error| error.of_kind(ErrorKind::Input))
            }
            None => Ok(Self::assumed(system, index)),
        }
    }

    fn asked(spec: &ComponentSpec, instance: &mut (dyn Component + 'static)) -> Result<Self> {
        let variables = spec.fmu.variables();
        instance.setup(Setup { start: 0.0, stop: 0.0, tolerance: None })?;
        for (variable, value) in spec.constants().filter(|(it, _)| it.causality != Causality::Input)
        {
            instance.write(variable, value)?;
        }
        instance.enter_initialization()?;

        let facts = [
            Query::FeedsThrough,
            Query::SampleTime,
            Query::IsStatic,
            Query::StatesInUse,
            Query::DeadTime,
            Query::StiffBelowStep,
            Query::Corner,
        ];
        let elements = Vec::from_iter(array_elements(&spec.fmu));
        let uses = elements.iter().map(|&element| Query::IsUsed(variables[element].reference));
        let queries = Vec::from_iter(facts.into_iter().chain(uses).map(Query::reference));
        let mut answers = vec![0.0; queries.len()];
        instance.get_reals(&queries, &mut answers)?;

        let (
            &[feeds_through, sample_time, is_static, states, dead_time, stiff_below_step, corner],
            uses,
        ) = answers.split_first_chunk().expect("they were asked");
        let unused = elements.into_iter().zip(uses).filter(|(_, is_used)| **is_used == 0.0);
        Ok(Self {
            is_certain: true,
            feeds_through: feeds_through != 0.0,
            sample_time: Some(sample_time).filter(|&period| period > 0.0),
            is_static: is_static != 0.0,
            has_corners: is_static != 0.0 && corner < f64::MAX,
            states: (states as usize).min(spec.fmu.description.derivatives.len()),
            dead_time,
            stiff_below_step,
            unused: unused.map(|(element, _)| element).collect(),
        })
    }
}

fn array_elements(fmu: &Fmu) -> impl Iterator<Item = usize> {
    let is_element = |variable: &Variable| variable.name.ends_with(']');
    (0..fmu.variables().len()).filter(move |&index| is_element(&fmu.variables()[index]))
}
