//! Under Model Exchange, the importer as one more component.
//!
//! Its outputs are the system's continuous inputs. The master then orders them, and passes them on
//! between events, as it does any other moving signal.

use std::sync::Arc;

use fmuloop_master::Result;
use fmuloop_master::archive::{Fmu, Origin};
use fmuloop_master::component::{Component, ModelExchange, Setup, Stepped, Wishes};
use fmuloop_master::system::{Port, Signal, Source, System};
use fmuloop_standard::description::{Capabilities, Causality, ModelDescription, Unknown, Variable};

/// Adds it as the last component, with an output for each of these inputs and their first values.
pub fn add(system: &mut System, inputs: &[(&Variable, Signal, f64)]) -> Result {
    let output = |((input, ..), reference): (&(&Variable, _, _), u32)| Variable {
        reference,
        causality: Causality::Output,
        start: None,
        unit: None,
        display_unit: None,
        ..Variable::clone(input)
    };
    let description = ModelDescription {
        model_exchange: Some(Capabilities { saves_state: true, ..Capabilities::default() }),
        variables: inputs.iter().zip(0..).map(output).collect(),
        outputs: (0..inputs.len()).map(|index| Unknown { index, dependencies: None }).collect(),
        ..ModelDescription::default()
    };
    let values = Vec::from_iter(inputs.iter().map(|&(.., value)| value));
    let origin = Origin::Code(Box::new(move || {
        Ok(Box::new(Importer { values: values.clone(), saved: Vec::new() }))
    }));

    let (component, mut name) = (system.components.len(), "importer".to_owned());
    while system.components.contains_key(&name) || system.subsystems.contains(&name) {
        name.push('_');
    }
    system.add(&name, Arc::new(Fmu::new(description, origin)), None)?;
    for (variable, &(_, signal, _)) in inputs.iter().enumerate() {
        for end in Vec::from_iter(system.ends(signal)) {
            let (port, scale) = (Port { component, variable }, end.scale);
            let wire = Source::Output { port, total: scale, written: scale, converts_units: false };
            system.components[end.port.component].sources.insert(end.port.variable, wire);
        }
    }
    Ok(())
}

struct Importer {
    values: Vec<f64>,
    saved: Vec<Vec<f64>>,
}

impl Component for Importer {
    fn setup(&mut self, _: Setup) -> Result {
        Ok(())
    }

    fn enter_initialization(&mut self) -> Result {
        Ok(())
    }

    fn exit_initialization(&mut self) -> Result {
        Ok(())
    }

    fn set_reals(&mut self, references: &[u32], values: &[f64]) -> Result {
        references.iter().zip(values).for_each(|(&at, &value)| self.values[at as usize] = value);
        Ok(())
    }

    fn get_reals(&mut self, references: &[u32], values: &mut [f64]) -> Result {
        references.iter().zip(values).for_each(|(&at, value)| *value = self.values[at as usize]);
        Ok(())
    }

    fn step(&mut self, _: f64, _: f64) -> Result<Stepped> {
        Ok(Stepped::Completed)
    }

    fn model_exchange(&mut self) -> Option<&mut dyn ModelExchange> {
        Some(self)
    }

    fn save(&mut self, slot: usize) -> Result {
        self.saved.resize(self.saved.len().max(slot + 1), Vec::new());
        self.saved[slot].clone_from(&self.values);
        Ok(())
    }

    fn restore(&mut self, slot: usize) -> Result {
        self.values.clone_from(&self.saved[slot]);
        Ok(())
    }
}

/// It has no states and no events.
impl ModelExchange for Importer {
    fn move_to(&mut self, _: f64, _: &[f64]) -> Result {
        Ok(())
    }

    fn update(&mut self) -> Result<Wishes> {
        Ok(Wishes::default())
    }

    fn has_failed(&self) -> bool {
        false
    }
}
