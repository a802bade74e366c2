//! What has to hold for every built-in FMU. A new model gets these tests by being in the catalogue.

use std::collections::BTreeSet;

use fastrand::Rng;
use fmuloop_fmu::internal::description::{
    Causality, ModelDescription, StartValue, Unknown, Variable,
};
use fmuloop_fmu::internal::{StartValues, Type};
use fmuloop_models::CATALOGUE;

use crate::support::exported::{EXPORTED, instance};
use crate::support::importer::{Guest, OK, call, must};

fn with_role(
    description: &ModelDescription,
    causality: Causality,
) -> impl Iterator<Item = (usize, &Variable)> {
    let is_chosen = move |(_, variable): &(_, &Variable)| {
        variable.causality == causality && variable.ty != Type::String
    };
    description.variables.iter().enumerate().filter(is_chosen)
}

/// A legal value: near the start value if the variable has a unit, and of order one otherwise.
fn plausible(variable: &Variable, random: &mut Rng) -> f64 {
    let Some(StartValue::Number(start)) = variable.start else {
        panic!("{} has no start value", variable.name)
    };
    let swing = 2.0 * random.f64() - 1.0;
    let value = match variable.ty {
        Type::Real if variable.unit.is_some() && start != 0.0 => start * (1.0 + 0.02 * swing),
        Type::Real if start.abs() >= 1e30 => swing,
        Type::Real => start + 1.5 * swing,
        Type::Boolean => random.bool().into(),
        Type::Integer if variable.causality == Causality::Input => start + (1.5 * swing).round(),
        _ => start,
    };
    value.clamp(variable.min.unwrap_or(f64::MIN), variable.max.unwrap_or(f64::MAX))
}

fn shuffle_inputs(guest: &Guest, random: &mut Rng) {
    for (_, input) in with_role(&guest.description, Causality::Input) {
        assert_eq!(guest.try_set(input, plausible(input, random)), OK, "{}", guest.log());
    }
}

/// Every variable after each of some uneven steps with random inputs.
pub fn exercise(guest: &mut Guest, seed: u64) -> Vec<Vec<StartValue>> {
    let mut random = Rng::with_seed(seed);
    let mut advance = |_| {
        shuffle_inputs(guest, &mut random);
        guest.step(guest.description.experiment.step.unwrap() * (0.1 + 20.0 * random.f64()));
        guest.read_all()
    };
    (0..20).map(&mut advance).collect()
}

fn run_afresh(guest: &mut Guest, seed: u64) -> Vec<Vec<StartValue>> {
    guest.initialize();
    exercise(guest, seed)
}

#[test]
fn start_values_in_the_xml_are_those_of_the_binary() {
    for description in &EXPORTED.descriptions {
        let guest = instance(description);
        for variable in description.variables.iter().filter(|variable| variable.start.is_some()) {
            assert_eq!(
                Some(guest.read(variable)),
                variable.start,
                "{}.{}",
                description.name,
                variable.name
            );
        }
    }
}

#[test]
fn a_reset_instance_repeats_a_new_one_bit_for_bit() {
    for description in &EXPORTED.descriptions {
        let mut used = instance(description);
        let first = run_afresh(&mut used, 1);
        must!(used, fmi2Reset);
        assert!(run_afresh(&mut used, 1) == first, "{}", description.name);
    }
}

#[test]
fn a_state_restored_into_a_new_instance_repeats_bit_for_bit() {
    for description in &EXPORTED.descriptions {
        let (mut original, mut copy) = (instance(description), instance(description));
        run_afresh(&mut original, 2);
        assert_eq!(copy.restore(&original.save()), OK, "{}", copy.log());
        copy.time = original.time;
        assert!(copy.read_all() == original.read_all(), "{}", description.name);
        assert!(exercise(&mut copy, 3) == exercise(&mut original, 3), "{}", description.name);
    }
}

#[test]
fn instances_on_two_threads_do_not_interfere() {
    for description in &EXPORTED.descriptions {
        let alone = [4, 5].map(|seed| run_afresh(&mut instance(description), seed));
        let barrier = &std::sync::Barrier::new(2);
        let run = |seed| {
            let mut guest = instance(description);
            barrier.wait();
            run_afresh(&mut guest, seed)
        };
        let together = std::thread::scope(|scope| {
            [4, 5].map(|seed| scope.spawn(move || run(seed))).map(|thread| thread.join().unwrap())
        });
        assert!(together == alone, "{}", description.name);
    }
}

fn depends(unknowns: &[Unknown], output: usize, input: usize) -> bool {
    let entry = unknowns.iter().find(|unknown| unknown.index == output);
    entry.is_some_and(|unknown| unknown.dependencies.as_ref().unwrap().contains(&input))
}

/// An instance in Initialization Mode with random inputs. Parameters that start at zero often
/// switch a feature off, so they get other values if the model takes them.
fn varied(description: &ModelDescription, random: &mut Rng) -> Guest {
    let mut guest = instance(description);
    for (_, parameter) in with_role(description, Causality::Parameter) {
        if parameter.start == Some(StartValue::Number(0.0)) {
            guest.try_set(parameter, plausible(parameter, random));
        }
    }
    guest.enter();
    let (_, output) = with_role(description, Causality::Output).next().unwrap();
    let status = match output.ty {
        Type::Real => call!(guest, fmi2GetReal, &output.reference, 1, &mut 0.0),
        _ => OK,
    };
    if status != OK {
        must!(guest, fmi2Reset);
        guest.enter();
    }
    shuffle_inputs(&guest, random);
    guest
}

#[test]
fn at_the_start_outputs_depend_only_on_the_declared_inputs() {
    let mut random = Rng::with_seed(6);
    for description in &EXPORTED.descriptions {
        for (input, variable) in with_role(description, Causality::Input) {
            let guest = varied(description, &mut random);
            let before = guest.read_all();
            guest.try_set(variable, plausible(variable, &mut random));
            for (output, result) in with_role(description, Causality::Output) {
                let is_declared = depends(&description.initial_unknowns, output, input);
                assert!(
                    is_declared || guest.read(result) == before[output],
                    "{}: {} on {}",
                    description.name,
                    result.name,
                    variable.name
                );
            }
        }
    }
}

/// The outputs that jump when `input` does, at a tick if the model has ticks.
fn outputs_that_jump(
    description: &ModelDescription,
    input: &Variable,
    random: &mut Rng,
) -> Vec<usize> {
    let mut guest = varied(description, random);
    must!(guest, fmi2ExitInitializationMode);
    let is_sampled = description.variables.iter().any(|variable| variable.name == "sample_time");
    let period =
        if is_sampled { guest.get("sample_time") } else { description.experiment.step.unwrap() };
    let instant = 1e-7 * period;
    guest.step(period);
    shuffle_inputs(&guest, random);
    guest.step(period - instant);
    let saved = guest.save();
    let [steady, changed] = [None, Some(plausible(input, random))].map(|value| {
        guest.restore(&saved);
        value.map(|value| guest.try_set(input, value));
        guest.step(instant);
        guest.read_all()
    });
    let jumps = |&index: &usize| match (&steady[index], &changed[index]) {
        (StartValue::Number(a), StartValue::Number(b)) => (a - b).abs() > 1e-5 * (1.0 + a.abs()),
        (a, b) => a != b,
    };
    with_role(description, Causality::Output).map(|(index, _)| index).filter(jumps).collect()
}

#[test]
fn declared_feedthrough_is_what_the_model_does() {
    let mut random = Rng::with_seed(7);
    for description in &EXPORTED.descriptions {
        // The FMU declares what any parameters could bring; the shape is what the default ones do.
        let entry = CATALOGUE.iter().find(|entry| entry.name() == description.name).unwrap();
        let shape = StartValues::default().shape(entry).unwrap();
        let (mut declared, mut seen) = (BTreeSet::new(), BTreeSet::new());
        for (input, variable) in with_role(description, Causality::Input) {
            let field = variable.name.split('[').next().unwrap();
            let is_used = !shape.unused.contains(&variable.reference);
            if shape.feeds_through
                && is_used
                && description
                    .outputs
                    .iter()
                    .any(|output| depends(&description.outputs, output.index, input))
            {
                declared.insert(field);
            }
            for trial in 0..200 {
                if trial >= 4 && declared.contains(field) == seen.contains(field) {
                    break;
                }
                for output in outputs_that_jump(description, variable, &mut random) {
                    let name = &description.variables[output].name;
                    assert!(
                        depends(&description.outputs, output, input),
                        "{}: {field} acts on {name}",
                        description.name
                    );
                    seen.insert(field);
                }
            }
        }
        assert_eq!(declared, seen, "{}: a declared input has no direct effect", description.name);
    }
}
