//! Random calls, legal and not, on every model: each gets the status that the standard gives it.

use std::ptr::{null, null_mut};

use fastrand::Rng;
use fmuloop_standard::Type;
use fmuloop_standard::description::{Causality, ModelDescription, Variable};

use crate::catalogue::plausible;
use crate::support::exported::EXPORTED;
use crate::support::importer::{DISCARD, ERROR, EventInfo, Guest, OK, call};

const CALLS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Instantiated,
    Initializing,
    Running,
    Terminated,
    Failed,
}
use State::{Failed, Initializing, Instantiated, Running, Terminated};

#[derive(Clone, Copy, Debug)]
enum Call {
    Setup,
    Enter,
    Exit,
    Terminate,
    Reset,
    Save,
    Restore,
    SetInput,
    SetSlope,
    GetOutput,
    DoStep,
    Iterate,
    GetDerivatives,
    SetNan,
    GetUnknown,
    GetIntoNull,
    StepBack,
    Cancel,
}
use Call::*;

#[rustfmt::skip]
const ALL: [Call; 18] = [
    Setup, Enter, Exit, Terminate, Reset, Save, Restore, SetInput, SetSlope, GetOutput, DoStep,
    Iterate, GetDerivatives, SetNan, GetUnknown, GetIntoNull, StepBack, Cancel,
];

/// The state after a call, by the tables in sections 3.2.3 and 4.2.4; none if it must be refused.
/// Inputs and outputs are also open before initialisation, where importers expect them to be.
fn next_state(call: Call, state: State, is_slave: bool) -> Option<State> {
    match (call, state) {
        (Reset, _) | (Setup, Instantiated) => Some(Instantiated),
        (Enter, Instantiated) => Some(Initializing),
        (Exit, Initializing) => Some(Running),
        (Terminate, Running) => Some(Terminated),
        (Save | Restore | GetOutput, _) | (SetInput, Instantiated | Initializing | Running) => {
            Some(state)
        }
        (SetSlope, Instantiated | Initializing | Running) | (DoStep, Running) if is_slave => {
            Some(state)
        }
        (Iterate, Running) | (GetDerivatives, Initializing | Running | Terminated | Failed)
            if !is_slave =>
        {
            Some(state)
        }
        _ => None,
    }
}

fn pick<'a>(
    description: &'a ModelDescription,
    causality: Causality,
    random: &mut Rng,
) -> Option<&'a Variable> {
    let fits = |variable: &&Variable| variable.causality == causality && variable.ty == Type::Real;
    random.choice(Vec::from_iter(description.variables.iter().filter(fits)))
}

fn walk(description: &ModelDescription, is_slave: bool, random: &mut Rng) {
    let mut guest = Guest::of_kind(&EXPORTED.functions, description, is_slave.into());
    let (mut state, mut saved, mut history) = (Instantiated, None, Vec::new());
    let (step, mut rates) =
        (description.experiment.step.unwrap(), vec![0.0; description.derivatives.len()]);
    for _ in 0..CALLS {
        // Mostly calls that lead on, so that a walk gets somewhere.
        let call = match (state, random.u8(..10)) {
            (_, 0..=2) => random.choice(ALL).unwrap(),
            (Instantiated, _) => Enter,
            (Initializing, _) => Exit,
            (Running, _) => random
                .choice([SetInput, GetOutput, Save, if is_slave { DoStep } else { Iterate }])
                .unwrap(),
            _ if matches!(saved, Some((_, Running))) => Restore,
            _ => Reset,
        };
        let input = pick(description, Causality::Input, random);
        let output = pick(description, Causality::Output, random);
        let mut after = next_state(call, state, is_slave);
        let status = match (call, input, output, &saved) {
            (Setup, ..) => call!(guest, fmi2SetupExperiment, 1, 1e-6, 0.0, 0, 0.0),
            (Enter, ..) => call!(guest, fmi2EnterInitializationMode),
            (Exit, ..) => call!(guest, fmi2ExitInitializationMode),
            (Terminate, ..) => call!(guest, fmi2Terminate),
            (Reset, ..) => {
                guest.time = 0.0;
                call!(guest, fmi2Reset)
            }
            (Save, ..) => {
                saved = Some(((guest.save(), guest.time), state));
                OK
            }
            (Restore, _, _, Some(((bytes, time), earlier))) => {
                let mut handle = null_mut();
                (after, guest.time) = (Some(*earlier), *time);
                call!(
                    guest,
                    fmi2DeSerializeFMUstate,
                    bytes.as_ptr().cast(),
                    bytes.len(),
                    &mut handle
                ) | call!(guest, fmi2SetFMUstate, handle)
                    | call!(guest, fmi2FreeFMUstate, &mut handle)
            }
            (SetInput, Some(input), ..) => guest.try_set(input, plausible(input, random)),
            (SetSlope, Some(input), ..) => {
                call!(guest, fmi2SetRealInputDerivatives, &input.reference, 1, &1, &1e-9)
            }
            (SetNan, Some(input), ..) => guest.try_set(input, f64::NAN),
            (GetOutput, _, Some(output), _) => {
                call!(guest, fmi2GetReal, &output.reference, 1, &mut 0.0)
            }
            (DoStep, ..) => {
                let from = guest.time;
                guest.time += if after.is_some() { step } else { 0.0 };
                call!(guest, fmi2DoStep, from, step, 0)
            }
            (Iterate, ..) => call!(guest, fmi2NewDiscreteStates, &mut EventInfo::default()),
            // After an error, the model may never have had the values that they need.
            (GetDerivatives, ..) if state != Failed => {
                call!(guest, fmi2GetDerivatives, rates.as_mut_ptr(), rates.len())
            }
            (GetUnknown, ..) => call!(guest, fmi2GetReal, &random.u32(1 << 21..), 1, &mut 0.0),
            (GetIntoNull, ..) => call!(guest, fmi2GetReal, null(), 1, null_mut()),
            (StepBack, ..) => call!(guest, fmi2DoStep, guest.time, -step, 0),
            (Cancel, ..) => call!(guest, fmi2CancelStep),
            _ => continue,
        };
        history.push(call);
        // To a Model Exchange FMU, an input that it cannot take is only a solver's trial point.
        let is_trial = matches!((call, state), (SetNan, Running)) && !is_slave;
        after = after.or(is_trial.then_some(state));
        let expected = if is_trial {
            DISCARD
        } else if after.is_some() {
            OK
        } else {
            ERROR
        };
        assert_eq!(
            status,
            expected,
            "{} in {state:?}: {history:?}\n{}",
            description.name,
            guest.log()
        );
        state = after.unwrap_or(Failed);
    }
}

#[test]
fn every_call_gets_the_status_that_its_state_calls_for() {
    for (seed, description) in EXPORTED.descriptions.iter().enumerate() {
        for is_slave in [true, false] {
            walk(description, is_slave, &mut Rng::with_seed(seed as u64));
        }
    }
}
