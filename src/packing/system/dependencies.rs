//! The `ModelStructure` of a packed system, found by following each output back through the wires.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use fmuloop_master::plan::Plan;
use fmuloop_standard::annotation::PackedSystem;
use fmuloop_standard::description::{Causality, ModelDescription, Unknown};

use super::variables::Shown;
use crate::archive::Fmu;
use crate::system::{Port, Source, Wired};

/// For each output of an FMU, the inputs that act on it at once.
type Feedthrough = HashMap<usize, Rc<[usize]>>;

struct Tracer<'a> {
    system: &'a Wired,
    /// The shown variable that gives a variable its value.
    givers: HashMap<Port, usize>,
    /// For each component, the shown variables that are its states.
    states: HashMap<usize, Vec<usize>>,
    /// For each component; None if its parameters have removed it.
    feedthrough: Vec<Option<Rc<Feedthrough>>>,
}

pub fn describe(system: &Wired, plan: &Plan, shown: &Shown, description: &mut ModelDescription) {
    let Shown { variables, signals, .. } = shown;
    let given = (0..signals.len()).filter(|&index| variables[index].is_given());
    let givers = given
        .clone()
        .flat_map(|index| system.ends(signals[index]).map(move |end| (end.port, index)));
    let mut tracer = Tracer {
        system,
        givers: givers.collect(),
        states: HashMap::new(),
        feedthrough: Vec::new(),
    };

    let outputs =
        (0..signals.len()).filter(|&index| variables[index].causality == Causality::Output);
    let parameters = given.filter(|&index| variables[index].causality == Causality::Parameter);
    tracer.feedthrough = per_component(system, Fmu::initial_feedthrough, |_| true);
    // The standard lists no local variable here but the states and their derivatives.
    let is_unknown = |&index: &usize| {
        !variables[index].is_given() && !variables[index].name.starts_with(PackedSystem::OBSERVED)
    };
    let initial = (0..signals.len()).filter(is_unknown).map(|index| {
        let knowns = || tracer.knowns(signals[index].port).into_iter().chain(parameters.clone());
        let is_output = variables[index].causality == Causality::Output;
        Unknown {
            index,
            dependencies: is_output.then(|| Vec::from_iter(BTreeSet::from_iter(knowns()))),
        }
    });
    description.initial_unknowns = initial.collect();

    let mut rates = Vec::from_iter(
        (0..signals.len()).filter_map(|index| Some((variables[index].derivative_of?, index))),
    );
    // The order of the derivatives is that of the vector of states.
    let position = |rate: Port| {
        system.components[rate.component]
            .fmu
            .description
            .derivatives
            .iter()
            .position(|it| it.index == rate.variable)
    };
    rates.sort_by_cached_key(|&(_, rate)| {
        (signals[rate].port.component, position(signals[rate].port))
    });
    for &(state, _) in &rates {
        tracer.states.entry(signals[state].port.component).or_default().push(state);
    }
    let parametrised = shown.parametrised(system);
    let feeds_through = |index| plan.profiles[index].feeds_through || parametrised.contains(&index);
    tracer.feedthrough = per_component(system, Fmu::feedthrough, feeds_through);
    let unknown = |index: usize| {
        let knowns = tracer.knowns(signals[index].port).into_iter();
        let knowns =
            knowns.filter(|&it| it != index && variables[it].causality != Causality::Parameter);
        Unknown { index, dependencies: Some(knowns.collect()) }
    };
    description.outputs = outputs.map(unknown).collect();
    description.derivatives =
        rates.into_iter().map(|(_, index)| Unknown { index, dependencies: None }).collect();
}

fn per_component(
    system: &Wired,
    of: fn(&Fmu) -> Feedthrough,
    exists: impl Fn(usize) -> bool,
) -> Vec<Option<Rc<Feedthrough>>> {
    let mut known = HashMap::new();
    let each = system.first_of_same_fmu().into_iter().enumerate().map(|(index, first)| {
        exists(index).then(|| {
            Rc::clone(
                known.entry(first).or_insert_with(|| Rc::new(of(&system.components[first].fmu))),
            )
        })
    });
    each.collect()
}

impl Tracer<'_> {
    /// The shown inputs, parameters and states that act on a variable at once.
    fn knowns(&self, port: Port) -> BTreeSet<usize> {
        let (mut knowns, mut pending, mut seen) = (BTreeSet::new(), vec![port], HashSet::new());
        while let Some(port) = pending.pop() {
            match self.system.source(port) {
                _ if !seen.insert(port) => {}
                Some(Source::Output { port: output, .. }) => pending.push(*output),
                _ if self.system.variable(port).is_given() => knowns.extend(self.givers.get(&port)),
                _ => {
                    knowns.extend(self.states.get(&port.component).into_iter().flatten());
                    pending.extend(
                        self.direct(port).into_iter().map(|variable| Port { variable, ..port }),
                    );
                }
            }
        }
        knowns
    }

    /// The variables of its own component that a result follows.
    fn direct(&self, result: Port) -> Vec<usize> {
        let spec = &self.system.components[result.component];
        let mut direct = match (&spec.feedthrough, &self.feedthrough[result.component]) {
            // No description says what a local variable depends on.
            _ if self.system.variable(result).causality != Causality::Output => {
                spec.fmu.indices(Causality::Input).collect()
            }
            (Some(stated), _) => stated.clone(),
            (None, described) => {
                described.iter().flat_map(|it| it[&result.variable].iter().copied()).collect()
            }
        };
        // Nor what a parameter acts on.
        direct.extend(
            spec.sources
                .keys()
                .filter(|&&it| spec.fmu.variables()[it].causality == Causality::Parameter),
        );
        direct
    }
}
