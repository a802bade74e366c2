//! What has to hold for every built-in FMU. A new model gets these tests by being in the catalogue.

use std::collections::BTreeSet;

use fastrand::Rng;
use fmuloop_standard::Type;
use fmuloop_standard::TypedValue;
use fmuloop_standard::annotation::Query;
use fmuloop_standard::description::{Causality, ModelDescription, Unknown, Variable};

use crate::support::exported::{EXPORTED, instance};
use crate::support::importer::{EventInfo, Guest, OK, call, must};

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
pub fn plausible(variable: &Variable, random: &mut Rng) -> f64 {
    let Some(start) = variable.start.as_ref().and_then(TypedValue::number) else {
        panic!("{} has no start value", variable.name)
    };
    let swing = 2.0 * random.f64() - 1.0;
    let value = match variable.ty {
        Type::Real if variable.unit.is_some() && start != 0.0 => start * (1.0 + 0.02 * swing),
        // An absolute temperature that starts at zero is one that is not measured.
        Type::Real
            if variable.min == Some(0.0)
                && variable.unit.as_deref() == Some("K")
                && variable.name.ends_with("temperature") =>
        {
            280.0 + swing
        }
        Type::Real if start.abs() >= 1e30 => swing,
        Type::Real => start + 1.5 * swing * variable.nominal.unwrap_or(1.0),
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
pub fn exercise(guest: &mut Guest, seed: u64) -> Vec<Vec<TypedValue>> {
    let mut random = Rng::with_seed(seed);
    let mut advance = |_| {
        shuffle_inputs(guest, &mut random);
        guest.step(guest.description.experiment.step.unwrap() * (0.1 + 20.0 * random.f64()));
        guest.read_all()
    };
    (0..20).map(&mut advance).collect()
}

fn run_afresh(guest: &mut Guest, seed: u64) -> Vec<Vec<TypedValue>> {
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

/// An instance in Initialization Mode with random inputs. Enumerations, and parameters that start
/// at zero, often switch a feature off, so they get other values if the model takes them.
fn varied(description: &ModelDescription, random: &mut Rng) -> Guest {
    let mut guest = instance(description);
    for (_, parameter) in with_role(description, Causality::Parameter) {
        if let Some(enumeration) = description.enumeration(parameter) {
            guest.try_set(parameter, random.choice(&enumeration.items).unwrap().1.into());
        } else if parameter.start.as_ref().and_then(TypedValue::number) == Some(0.0) {
            guest.try_set(parameter, plausible(parameter, random));
        }
    }
    guest.enter();
    shuffle_inputs(&guest, random);
    let real_output =
        with_role(description, Causality::Output).find(|(_, output)| output.ty == Type::Real);
    if real_output
        .is_some_and(|(_, output)| call!(guest, fmi2GetReal, &output.reference, 1, &mut 0.0) != OK)
    {
        must!(guest, fmi2Reset);
        guest.enter();
        shuffle_inputs(&guest, random);
    }
    guest
}

/// The outputs that differ by more than this share between two readings of all variables.
fn changed_outputs(
    description: &ModelDescription,
    readings: [Vec<TypedValue>; 2],
    share: f64,
) -> Vec<usize> {
    let differs = |&index: &usize| match (&readings[0][index], &readings[1][index]) {
        (TypedValue::Real(a), TypedValue::Real(b)) => (a - b).abs() > share * (1.0 + a.abs()),
        (a, b) => a != b,
    };
    with_role(description, Causality::Output).map(|(index, _)| index).filter(differs).collect()
}

/// The outputs that change when `input` does, with no step in between.
fn outputs_that_follow(guest: &Guest, input: &Variable, random: &mut Rng) -> Vec<usize> {
    let before = guest.read_all();
    guest.try_set(input, plausible(input, random));
    changed_outputs(&guest.description, [before, guest.read_all()], 0.0)
}

#[test]
fn at_the_start_outputs_depend_only_on_the_declared_inputs() {
    let mut random = Rng::with_seed(6);
    for description in &EXPORTED.descriptions {
        let guest = varied(description, &mut random);
        for (input, variable) in with_role(description, Causality::Input) {
            for output in outputs_that_follow(&guest, variable, &mut random) {
                let name = &description.variables[output].name;
                assert!(
                    depends(&description.initial_unknowns, output, input),
                    "{}: {} acts on {name}",
                    description.name,
                    variable.name
                );
            }
        }
    }
}

/// The outputs that jump at the next tick when `input` does just before it.
fn outputs_that_jump_at_tick(
    guest: &mut Guest,
    period: f64,
    input: &Variable,
    random: &mut Rng,
) -> Vec<usize> {
    let instant = 1e-7 * period;
    shuffle_inputs(guest, random);
    guest.step(period - instant);
    let saved = guest.save();
    let readings = [None, Some(plausible(input, random))].map(|value| {
        guest.restore(&saved);
        value.map(|value| guest.try_set(input, value));
        guest.step(instant);
        guest.read_all()
    });
    changed_outputs(&guest.description, readings, 1e-5)
}

#[test]
fn declared_feedthrough_is_what_the_model_does() {
    let mut random = Rng::with_seed(7);
    for description in &EXPORTED.descriptions {
        // The FMU declares what any parameters could bring; a query tells what the default ones do.
        let mut asked = instance(description);
        asked.enter();
        let holds = |query: Query| {
            let mut answer = 0.0;
            must!(asked, fmi2GetReal, &query.reference(), 1, &mut answer);
            answer == 1.0
        };
        let inputs = Vec::from_iter(
            with_role(description, Causality::Input)
                .filter(|(_, input)| holds(Query::IsUsed(input.reference))),
        );
        let field = |input: &Variable| input.name.split('[').next().unwrap().to_owned();
        let is_declared = |input: usize| {
            description
                .outputs
                .iter()
                .any(|output| depends(&description.outputs, output.index, input))
        };
        let declared =
            inputs.iter().filter(|(input, _)| holds(Query::FeedsThrough) && is_declared(*input));
        let mut unproven = BTreeSet::from_iter(declared.map(|(_, input)| field(input)));
        let is_sampled =
            description.variables.iter().any(|variable| variable.name == "sample_time");

        for round in 0..100 {
            let mut guest = varied(description, &mut random);
            // Some controllers read an input only at certain ticks, but always at the first.
            for (_, variable) in inputs.iter().filter(|_| is_sampled && round > 0) {
                if unproven.contains(&field(variable))
                    && !outputs_that_follow(&guest, variable, &mut random).is_empty()
                {
                    unproven.remove(&field(variable));
                }
            }
            must!(guest, fmi2ExitInitializationMode);
            let period = if is_sampled {
                guest.get("sample_time")
            } else {
                description.experiment.step.unwrap()
            };
            for &(input, variable) in inputs.iter().cycle().take(3 * inputs.len()) {
                let outputs = if is_sampled {
                    outputs_that_jump_at_tick(&mut guest, period, variable, &mut random)
                } else {
                    shuffle_inputs(&guest, &mut random);
                    // An input of a block without states may act only after a delay, or at an
                    // instant at which another one changes.
                    let is_shy = round > 1 && description.derivatives.is_empty();
                    guest.step(period * if is_shy { f64::from(round) } else { 1.0 });
                    if is_shy {
                        shuffle_inputs(&guest, &mut random);
                    }
                    outputs_that_follow(&guest, variable, &mut random)
                };
                for output in outputs {
                    let name = &description.variables[output].name;
                    assert!(
                        depends(&description.outputs, output, input),
                        "{}: {} acts on {name}",
                        description.name,
                        variable.name
                    );
                    unproven.remove(&field(variable));
                }
            }
            if round > 0 && unproven.is_empty() {
                break;
            }
        }
        assert!(unproven.is_empty(), "{}: {unproven:?} have no direct effect", description.name);
    }
}

#[test]
fn a_tick_that_is_redone_with_other_inputs_leaves_no_trace() {
    let is_sampled =
        |it: &&ModelDescription| it.annotation.as_ref().is_some_and(|it| it.is_sampled);
    for description in EXPORTED.descriptions.iter().filter(is_sampled) {
        let [once, redone] = [&[0][..], &[100, 0]].map(|rounds| {
            let (mut guest, mut info) =
                (Guest::of_kind(&EXPORTED.functions, description, 0), EventInfo::default());
            guest.initialize();
            must!(guest, fmi2NewDiscreteStates, &mut info);
            for tick in 0..4 {
                must!(guest, fmi2SetTime, info.next_time);
                must!(guest, fmi2EnterEventMode);
                for round in rounds {
                    shuffle_inputs(&guest, &mut Rng::with_seed(tick + round));
                    must!(guest, fmi2NewDiscreteStates, &mut info);
                }
            }
            guest.read_all()
        });
        assert!(once == redone, "{}", description.name);
    }
}
