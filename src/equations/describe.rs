//! The model description, with the dependencies that the sorted equations show.

use std::collections::{BTreeSet, HashMap, HashSet};

use fmuloop_fmu::internal::{self, DERIVATIVES, Role, program};
use fmuloop_standard::description::{
    self, Causality, Experiment, ModelDescription, Unknown, Variability,
};
use fmuloop_standard::{Type, TypedValue};

use super::graph::{Id, Level};
use super::initial::Initial;
use super::lower::{Flat, Variable};
use super::sort::Block;
use super::syntax::{Model, Prefix};

/// For each leaf of the graph, those that it is computed from.
#[derive(Clone, Default)]
struct Reads(HashMap<Id, Vec<Id>>);

impl Reads {
    fn add(&mut self, flat: &Flat, blocks: &[Block]) {
        for block in blocks {
            let leaves = flat.graph.leaves(block.expressions().iter().copied());
            // One of a loop's unknowns stands for all, which keeps the graph as small as the loop.
            let (first, others) = block.results().split_first().expect("a block has an unknown");
            self.0.entry(*first).or_default().extend(leaves);
            others.iter().for_each(|other| self.0.entry(*other).or_default().push(*first));
        }
    }

    /// The variables that are wanted among all that `result` follows from.
    fn of(&self, result: Id, is_wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        let (mut pending, mut seen) = (vec![result], HashSet::from([result]));
        while let Some(leaf) = pending.pop() {
            pending.extend(self.0.get(&leaf).into_iter().flatten().filter(|it| seen.insert(**it)));
        }
        BTreeSet::from_iter(seen.into_iter().map(|it| it as usize).filter(|&it| is_wanted(it)))
            .into_iter()
            .collect()
    }
}

/// Also gives the program its variables. The GUID is left to be filled in.
pub fn describe(
    model: &Model,
    flat: &mut Flat,
    parameters: &[Block],
    initial: &Initial,
    running: &[Block],
) -> ModelDescription {
    let mut reads = Reads::default();
    reads.add(flat, running);
    reads.0.extend(flat.program.switches.iter().map(|it| (it.held, flat.graph.leaves([it.of]))));
    // The first event falls on the start, so its dependencies count there too.
    let mut initial_reads = reads.clone();
    [parameters, &initial.blocks].into_iter().for_each(|blocks| initial_reads.add(flat, blocks));

    let (count, exact) = (flat.variables.len(), HashSet::<&Id>::from_iter(&initial.exact));
    let mut variables =
        Vec::from_iter((0..count as Id).map(|id| variable(flat, id, exact.contains(&id))));
    let is_input = |at: usize| variables.get(at).is_some_and(|it| it.causality == Causality::Input);
    let is_state = |at: usize| flat.variables.get(at).is_some_and(|it| it.rate.is_some());
    let running = |index, result| Unknown {
        index,
        dependencies: Some(reads.of(result, |at| is_input(at) || is_state(at))),
    };
    let at_start = |index, result| {
        let is_given = |at: usize| variables.get(at).is_some_and(|it| it.start.is_some());
        Unknown { index, dependencies: Some(initial_reads.of(result, is_given)) }
    };
    let rates = || flat.program.states.iter().zip(count..).map(|(state, index)| (index, state[1]));
    let is_initial_unknown = |&at: &usize| {
        let shows =
            matches!(variables[at].causality, Causality::Output | Causality::CalculatedParameter);
        (shows || is_state(at)) && variables[at].start.is_none()
    };
    let outputs = (0..count).filter(|&at| variables[at].causality == Causality::Output);
    let outputs = outputs.map(|at| running(at, at as Id)).collect();
    let derivatives = rates().map(|(index, rate)| running(index, rate)).collect();
    let initial_unknowns =
        (0..count).filter(is_initial_unknown).map(|at| (at, at as Id)).chain(rates());
    let initial_unknowns =
        initial_unknowns.map(|(index, result)| at_start(index, result)).collect();

    let for_runtime = |(own, described): (&Variable, &description::Variable)| {
        let is_discrete = described.variability == Variability::Discrete;
        program::Variable {
            name: own.name.clone(),
            role: match described.causality {
                Causality::Parameter => Role::Tunable,
                Causality::Input => Role::Input,
                Causality::Output => Role::Output,
                _ => Role::Local,
            },
            ty: own.ty,
            is_state: own.rate.is_some(),
            is_exact: exact.contains(&described.reference),
            is_discrete,
            follows_inputs: is_discrete
                && described.causality == Causality::Output
                && !reads.of(described.reference, is_input).is_empty(),
            min: own.min,
            max: own.max,
            nominal: own.nominal,
        }
    };
    flat.program.variables = flat.variables.iter().zip(&variables).map(for_runtime).collect();
    flat.program.is_static = is_static(flat, &reads);
    let states = Vec::from_iter(
        flat.program.states.iter().map(|state| derivative(&variables[state[0] as usize])),
    );
    variables.extend(states);

    let outline = internal::outline(&model.name);
    let time =
        |key: &str| model.experiment.iter().find(|(name, _)| name == key).map(|(_, value)| *value);
    let (start, stop, step) =
        (time("StartTime"), time("StopTime"), time("Interval").filter(|step| *step > 0.0));
    ModelDescription {
        description: internal::plain(&model.description),
        event_indicators: flat.program.indicator_count(),
        units: internal::units(&variables),
        experiment: Experiment { start, stop, step, ..outline.experiment },
        variables,
        outputs,
        derivatives,
        initial_unknowns,
        ..outline
    }
}

fn is_static(flat: &Flat, reads: &Reads) -> bool {
    let program::Program {
        states, switches, samples, assertions, memories, guesses, clock, ..
    } = &flat.program;
    let reads_clock =
        reads.0.values().flatten().any(|it| [clock.time, clock.is_initial].contains(it));
    let has_free_parameter =
        flat.variables.iter().any(|it| it.prefix == Prefix::Parameter && !it.is_fixed);
    let count = states.len()
        + switches.len()
        + samples.len()
        + assertions.len()
        + memories.len()
        + guesses.len();
    count == 0 && !reads_clock && !has_free_parameter
}

fn variable(flat: &Flat, id: Id, is_exact: bool) -> description::Variable {
    let own = &flat.variables[id as usize];
    let (ty, level) = (Type::from(own.ty), flat.graph[id].level);
    let signal =
        if level == Level::Continuous { Variability::Continuous } else { Variability::Discrete };
    let (causality, variability) = match own.prefix {
        Prefix::Parameter if !own.is_fixed => (Causality::CalculatedParameter, Variability::Fixed),
        Prefix::Parameter if own.is_calculated => {
            (Causality::CalculatedParameter, Variability::Tunable)
        }
        Prefix::Parameter => (Causality::Parameter, Variability::Tunable),
        Prefix::Input => (Causality::Input, signal),
        Prefix::Output => (Causality::Output, signal),
        Prefix::None | Prefix::Constant => (Causality::Local, signal),
    };
    let is_given = matches!(causality, Causality::Parameter | Causality::Input);
    let start = flat.graph.value(own.start).filter(|_| is_given || is_exact);
    let is_real = ty == Type::Real;
    description::Variable {
        name: own.name.clone(),
        reference: id,
        description: internal::plain(&own.description),
        causality,
        variability,
        initial: (!is_given).then_some(if is_exact {
            description::Initial::Exact
        } else {
            description::Initial::Calculated
        }),
        ty,
        declared_type: None,
        start: start.map(|number| TypedValue::from_number(ty, number)),
        unit: own.unit.clone(),
        display_unit: own.display_unit.clone(),
        relative: own.is_relative,
        min: own
            .min
            .filter(|it| is_real || ty == Type::Integer && it.abs() < 2e9)
            .map(|it| if is_real { it } else { it.ceil() }),
        max: own
            .max
            .filter(|it| is_real || ty == Type::Integer && it.abs() < 2e9)
            .map(|it| if is_real { it } else { it.floor() }),
        nominal: own.nominal.filter(|_| is_real),
        derivative_of: None,
    }
}

fn derivative(state: &description::Variable) -> description::Variable {
    description::Variable {
        name: format!("der({})", state.name),
        reference: DERIVATIVES + state.reference,
        description: format!("Time derivative of {}.", state.name),
        causality: Causality::Local,
        initial: Some(description::Initial::Calculated),
        start: None,
        unit: state.unit.as_ref().map(|unit| format!("{unit}/s")),
        display_unit: None,
        min: None,
        max: None,
        nominal: None,
        derivative_of: Some(state.reference as usize),
        ..state.clone()
    }
}
