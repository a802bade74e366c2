//! Model Exchange, and the call sequences of OpenModelica and OMSimulator, replayed from their source.

use std::collections::HashSet;

use fmuloop_standard::Type;
use fmuloop_standard::TypedValue;
use fmuloop_standard::description::{Causality, Variable};

use crate::specimens::specimen_of_kind;
use crate::support::exported::{EXPORTED, described, instance};
use crate::support::importer::{EventInfo, Guest, OK, must};
use crate::support::{Sandbox, assert_close, assert_mentions};

fn for_exchange(name: &str) -> Guest {
    Guest::of_kind(&EXPORTED.functions, described(name), 0)
}

fn write(guest: &Guest, name: &str, value: &TypedValue) {
    match value {
        TypedValue::String(text) => assert_eq!(guest.try_set_text(name, text), OK),
        _ => guest.set(name, value.number().unwrap()),
    }
}

/// OpenModelica's wrapper around an imported FMU, with Heun's method for its solver.
struct OpenModelica {
    guest: Guest,
    states: Vec<f64>,
    signs: Vec<bool>,
    next_event: f64,
}

impl OpenModelica {
    /// Every parameter is written after initialisation, and no input before.
    fn import(mut guest: Guest, changes: &[(&str, f64)]) -> Self {
        guest.initialize();
        must!(guest, fmi2SetTime, 0.0);
        for variable in guest
            .description
            .variables
            .iter()
            .filter(|variable| variable.causality == Causality::Parameter)
        {
            let changed = changes
                .iter()
                .find(|(name, _)| *name == variable.name)
                .map(|(_, value)| TypedValue::Real(*value));
            write(&guest, &variable.name, changed.as_ref().or(variable.start.as_ref()).unwrap());
        }
        let mut states = vec![0.0; guest.description.derivatives.len()];
        must!(guest, fmi2GetContinuousStates, states.as_mut_ptr(), states.len());
        Self {
            signs: vec![false; guest.description.event_indicators],
            guest,
            states,
            next_event: 0.0,
        }
    }

    /// It stays in Event Mode until the first event, and reports every evaluation as a completed step.
    fn evaluate(
        &self,
        time: f64,
        states: &[f64],
        inputs: &[(&str, f64)],
    ) -> (Vec<f64>, Vec<bool>, bool) {
        let (mut rates, mut indicators, mut wants_event) =
            (vec![0.0; states.len()], vec![0.0; self.signs.len()], 0);
        must!(self.guest, fmi2SetTime, time);
        inputs.iter().for_each(|&(name, value)| self.guest.set(name, value));
        must!(self.guest, fmi2SetContinuousStates, states.as_ptr(), states.len());
        must!(self.guest, fmi2GetDerivatives, rates.as_mut_ptr(), rates.len());
        must!(self.guest, fmi2GetEventIndicators, indicators.as_mut_ptr(), indicators.len());
        must!(self.guest, fmi2CompletedIntegratorStep, 1, &mut wants_event, &mut 0);
        (rates, indicators.iter().map(|&value| value > 0.0).collect(), wants_event != 0)
    }

    fn simulate(mut self, stop: f64, inputs: &[(&str, f64)]) -> Guest {
        let mut time = 0.0;
        loop {
            let (mut rates, signs, wants_event) = self.evaluate(time, &self.states, inputs);
            // One round of the event iteration, and a next event time that is taken on trust.
            if wants_event || time > 0.0 && signs != self.signs || self.next_event < time {
                let mut info = EventInfo::default();
                must!(self.guest, fmi2EnterEventMode);
                must!(self.guest, fmi2NewDiscreteStates, &mut info);
                must!(self.guest, fmi2EnterContinuousTimeMode);
                must!(
                    self.guest,
                    fmi2GetContinuousStates,
                    self.states.as_mut_ptr(),
                    self.states.len()
                );
                assert!(info.next_time > time, "{}", self.guest.description.name);
                self.next_event = info.next_time;
                (rates, self.signs, _) = self.evaluate(time, &self.states, inputs);
            } else {
                self.signs = signs;
            }
            if time >= stop {
                return self.guest;
            }
            let end = (time + stop / 2000.0).min(self.next_event + 1e-10).min(stop);
            let advance = |rates: &[f64]| {
                Vec::from_iter(
                    self.states.iter().zip(rates).map(|(state, rate)| state + (end - time) * rate),
                )
            };
            let (later, ..) = self.evaluate(end, &advance(&rates), inputs);
            self.states = advance(&Vec::from_iter(
                rates.iter().zip(later).map(|(first, second)| 0.5 * (first + second)),
            ));
            time = end;
        }
    }
}

#[test]
fn every_model_gives_its_co_simulation_results_under_openmodelicas_calls() {
    for description in &EXPORTED.descriptions {
        let stop = 25.5 * description.experiment.step.unwrap();
        // This importer reads the states before it sets an input, so those that they start from stay as they are.
        let states = Vec::from_iter(
            description.variables.iter().filter_map(|variable| variable.derivative_of),
        );
        let calculated =
            description.initial_unknowns.iter().filter(|unknown| states.contains(&unknown.index));
        let read_early = HashSet::<_>::from_iter(
            calculated.flat_map(|unknown| unknown.dependencies.iter().flatten()),
        );
        let is_driven = |(index, variable): &(usize, &Variable)| {
            variable.causality == Causality::Input
                && variable.ty == Type::Real
                && variable.unit.is_none()
                && !read_early.contains(index)
        };
        let driven = description.variables.iter().enumerate().filter(is_driven);
        let inputs = Vec::from_iter(
            driven.map(|(index, variable)| (variable.name.as_str(), 0.7 + 0.01 * index as f64)),
        );

        let exchanged =
            OpenModelica::import(for_exchange(&description.name), &[]).simulate(stop, &inputs);
        let mut stepped = instance(description);
        stepped.enter();
        inputs.iter().for_each(|&(name, value)| stepped.set(name, value));
        must!(stepped, fmi2ExitInitializationMode);
        stepped.step(stop);
        for output in
            description.variables.iter().filter(|variable| variable.causality == Causality::Output)
        {
            let (actual, expected) = (exchanged.get(&output.name), stepped.get(&output.name));
            assert!(
                (actual - expected).abs() <= 1e-5 * (1.0 + expected.abs()),
                "{}.{}: {actual}, {expected}",
                description.name,
                output.name
            );
        }
    }
}

#[test]
fn a_parameter_written_after_initialization_takes_effect() {
    let lag = OpenModelica::import(for_exchange("Fopdt"), &[("gain", 3.0), ("dead_time", 0.25)])
        .simulate(1.25, &[("u", 1.0)]);
    assert_close(lag.get("y"), 3.0 * (1.0 - f64::exp(-1.0)), 1e-6);

    let settings = [("gain", 2.0), ("integral_time", 1.0), ("sample_time", 0.25)];
    assert_eq!(
        OpenModelica::import(for_exchange("Pid"), &settings)
            .simulate(1.1, &[("setpoint", 1.0)])
            .get("y"),
        4.0
    );

    // The air mass is a state that the initialisation computes from the volume.
    let [small, large] = [50.0, 100.0].map(|volume| {
        OpenModelica::import(for_exchange("HouseHeating"), &[("volume", volume)]).states[2]
    });
    assert_close(large / small, 2.0, 1e-14);

    let mut stepped = instance(described("Step"));
    stepped.initialize();
    stepped.set("start_time", 0.0);
    assert_eq!(stepped.get("y"), 1.0);
}

#[test]
fn state_events_and_a_changing_boolean_reach_openmodelica() {
    let ball = OpenModelica::import(specimen_of_kind("Ball", 0), &[]).simulate(0.75, &[]);
    assert_eq!(ball.get("bounces"), 1.0);
    assert_close(ball.get("height"), 0.25, 2e-3);

    let wrapper = OpenModelica::import(for_exchange("Integrator"), &[]);
    let [before, after] =
        [0.0, 1.0].map(|reset| wrapper.evaluate(0.5, &[0.0], &[("reset", reset)]).1);
    assert_ne!(before, after);
}

#[test]
fn an_event_iteration_with_new_inputs_redoes_the_tick() {
    let mut pid = for_exchange("Pid");
    pid.set("integral_time", 0.1);
    pid.initialize();
    for (time, setpoints, expected) in [(0.1, [5.0, 1.0], 1.0), (0.2, [7.0, 1.0], 2.0)] {
        must!(pid, fmi2SetTime, time);
        must!(pid, fmi2EnterEventMode);
        for setpoint in setpoints {
            pid.set("setpoint", setpoint);
            must!(pid, fmi2NewDiscreteStates, &mut EventInfo::default());
        }
        assert_eq!(pid.get("y"), expected);
    }
}

#[test]
fn names_survive_openmodelicas_renaming() {
    for description in &EXPORTED.descriptions {
        let mut seen = HashSet::from(
            ["time", "flow", "input", "output", "end", "der", "discrete"].map(String::from),
        );
        for variable in &description.variables {
            assert!(
                seen.insert(variable.name.replace(['.', '[', ']', ',', '(', ')', ' '], "_")),
                "{}",
                variable.name
            );
            assert!(
                variable.reference < 1 << 31 && !variable.description.contains(['"', '\\']),
                "{}",
                variable.name
            );
        }
    }
}

#[test]
fn omsimulators_reads_between_writes_change_nothing() {
    for description in &EXPORTED.descriptions {
        let inputs: Vec<_> = description
            .variables
            .iter()
            .filter(|variable| variable.causality == Causality::Input)
            .collect();
        let [quiet, curious] = [false, true].map(|reads| {
            let mut guest = instance(description);
            // Inputs are written before the experiment is set up.
            inputs
                .iter()
                .for_each(|input| write(&guest, &input.name, input.start.as_ref().unwrap()));
            guest.initialize();
            for step in 1..30 {
                for input in inputs.iter().filter(|input| input.ty == Type::Real) {
                    let Some(TypedValue::Real(start)) = input.start else { unreachable!() };
                    let swing =
                        if input.unit.is_some() || start != 0.0 { 0.01 * start } else { 1.0 };
                    for trial in [-1.0, f64::from(step).sin()].into_iter().skip(usize::from(!reads))
                    {
                        guest.set(
                            &input.name,
                            (start + swing * trial).clamp(
                                input.min.unwrap_or(f64::MIN),
                                input.max.unwrap_or(f64::MAX),
                            ),
                        );
                        if reads {
                            guest.read(&description.variables[description.outputs[0].index]);
                            guest.get(&input.name);
                        }
                    }
                }
                guest.step(description.experiment.step.unwrap());
            }
            guest.read_all()
        });
        assert!(quiet == curious, "{}", description.name);
    }
    let mut relay = instance(described("Relay"));
    relay.initialize();
    relay.step(1.0);
    relay.set("u", 1.0);
    assert_eq!(relay.get("y"), 1.0);
}

#[test]
fn directional_derivatives_are_those_of_the_equations() {
    let sensitivity = |guest: &Guest, unknown: &str, knowns: [(&str, f64); 2]| {
        let (unknown, mut change) = (guest.variable(unknown).reference, 0.0);
        let (references, direction) =
            (knowns.map(|(name, _)| guest.variable(name).reference), knowns.map(|(_, rate)| rate));
        must!(
            guest,
            fmi2GetDirectionalDerivative,
            &unknown,
            1,
            references.as_ptr(),
            2,
            direction.as_ptr(),
            &mut change
        );
        change
    };
    let mut house = for_exchange("HouseHeating");
    house.initialize();
    let before = house.read_all();
    let change = sensitivity(
        &house,
        "der(floor_temperature)",
        [("floor_heat", 2.0), ("room_temperature", 0.5)],
    );
    assert_close(change * 3000.0 * 630.0, 2.0 + 0.5 * 180.1, 1e-6);
    assert!(house.read_all() == before);

    let mut divide = instance(described("Divide"));
    divide.set("dividend", 6.0);
    divide.set("divisor", 2.0);
    divide.enter();
    assert_close(sensitivity(&divide, "y", [("dividend", 1.0), ("divisor", 1.0)]), 0.5 - 1.5, 1e-9);
}

#[test]
fn an_export_can_drop_model_exchange_and_hold_other_platforms() {
    let sandbox = Sandbox::new();
    sandbox.write("models.dll", "MZ and the rest");
    sandbox.ok(&[
        "export",
        "Gain",
        "--co-simulation-only",
        "--binary",
        "win32=models.dll",
        "-o",
        ".",
    ]);
    assert_mentions(
        sandbox.ok(&["info", "Gain.fmu", "--json"]),
        &["\"model_exchange\": false", "\"win32\""],
    );
    sandbox.ok(&["run", "Gain.fmu"]);
    sandbox.fails(
        &["export", "Gain", "--binary", "linux32=models.dll", "-o", "."],
        2,
        &["no shared library for linux32"],
    );
}
