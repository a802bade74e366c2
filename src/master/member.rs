//! One component during a run: its instance, and its inputs and outputs laid out for the step loop.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::signals::{AnyFeed, Feed, Signals, TextFeed};
use crate::archive::Fmu;
use crate::instance::{Batch, Instance, Stepped};
use crate::system::Port;
use crate::{Error, Result};

/// When an input takes its source's value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    StartOfStep,
    EndOfStep,
}

/// The feeds of the inputs that share a [`Moment`], each with its place among the values.
#[derive(Default)]
struct Feeds {
    numbers: Vec<(usize, Feed)>,
    texts: Vec<(usize, TextFeed)>,
}

/// Between steps an instance has always been read last, never written, as the standard demands
/// for any further read. Inputs therefore wait in `numbers` and `texts` until the step is taken.
pub struct Member {
    pub instance: Instance,
    /// Its step, in ticks of the clock, and the ticks on which its present step starts and ends.
    pub period: u64,
    pub window: Range<u64>,
    pub window_start_time: f64,

    feeds: [Feeds; 2],
    writes: Batch,
    numbers: Vec<f64>,
    texts: Vec<String>,

    reads: Batch,
    number_slots: Range<usize>,
    text_slots: Range<usize>,

    name: String,
    fmu: Arc<Fmu>,
    inputs: BTreeMap<usize, (Moment, AnyFeed)>,
    outputs: Vec<usize>,
}

impl Member {
    /// Reserves slots in `signals` for the `outputs`, the variables to read after each step.
    pub fn new(
        (component, name): (usize, &str),
        (fmu, instance): (Arc<Fmu>, Instance),
        period: u64,
        mut outputs: Vec<usize>,
        signals: &mut Signals,
    ) -> Self {
        let variables = fmu.variables();
        outputs.sort_by_key(|&variable| (Batch::rank(&variables[variable]), variable));
        outputs.dedup();
        let (first_number, first_text) = (signals.numbers.len(), signals.texts.len());
        outputs.iter().for_each(|&variable| {
            signals.add(Port { component, variable }, variables[variable].ty)
        });
        Self {
            instance,
            period,
            window: 0..0,
            window_start_time: 0.0,
            feeds: Default::default(),
            writes: Batch::default(),
            numbers: Vec::new(),
            texts: Vec::new(),
            reads: Batch::new(outputs.iter().map(|&variable| &variables[variable])),
            number_slots: first_number..signals.numbers.len(),
            text_slots: first_text..signals.texts.len(),
            name: name.to_owned(),
            fmu,
            inputs: BTreeMap::new(),
            outputs,
        }
    }

    /// Has these inputs written at every step from now on, in place of their earlier feeds.
    pub fn drive(&mut self, inputs: impl IntoIterator<Item = (usize, (Moment, AnyFeed))>) {
        let (earlier_numbers, earlier_texts) = (self.numbers.clone(), self.texts.clone());
        let earlier = self.sorted_inputs();
        self.inputs.extend(inputs);
        let sorted = self.sorted_inputs();
        self.writes = Batch::new(sorted.iter().map(|&variable| &self.fmu.variables()[variable]));
        self.numbers = vec![0.0; self.writes.numbers()];
        self.texts = vec![String::new(); self.writes.texts()];
        self.feeds = Default::default();
        for (position, variable) in sorted.iter().enumerate() {
            // A slow component may be within a step, whose held values have to survive this.
            let held = earlier.iter().position(|known| known == variable);
            match self.inputs[variable].clone() {
                (moment, AnyFeed::Number(feed)) => {
                    self.numbers[position] = held.map_or(0.0, |held| earlier_numbers[held]);
                    self.feeds[moment as usize].numbers.push((position, feed));
                }
                (moment, AnyFeed::Text(feed)) => {
                    let position = position - self.numbers.len();
                    self.texts[position] = held.map_or(String::new(), |held| {
                        earlier_texts[held - earlier_numbers.len()].clone()
                    });
                    self.feeds[moment as usize].texts.push((position, feed));
                }
            }
        }
    }

    fn sorted_inputs(&self) -> Vec<usize> {
        let mut variables: Vec<usize> = self.inputs.keys().copied().collect();
        variables.sort_by_key(|&variable| Batch::rank(&self.fmu.variables()[variable]));
        variables
    }

    #[inline]
    pub fn gather(&mut self, moment: Moment, signals: &Signals, time: f64) {
        let feeds = &self.feeds[moment as usize];
        for (position, feed) in &feeds.numbers {
            self.numbers[*position] = signals.number(feed, time);
        }
        for (position, feed) in &feeds.texts {
            signals.text(feed).clone_into(&mut self.texts[*position]);
        }
    }

    /// Writes the gathered inputs, steps to `end`, and reads the outputs.
    #[inline]
    pub fn step(&mut self, signals: &mut Signals, step: f64, end: f64) -> Result<Stepped> {
        self.writes.write(&mut self.instance, &self.numbers, &self.texts)?;
        let stepped = self.instance.step(self.window_start_time, step)?;
        self.read(signals, end)?;
        Ok(stepped)
    }

    #[inline]
    pub fn read(&mut self, signals: &mut Signals, time: f64) -> Result {
        let numbers = &mut signals.numbers[self.number_slots.clone()];
        self.reads.read(
            &mut self.instance,
            numbers,
            &mut signals.texts[self.text_slots.clone()],
        )?;
        match numbers.iter().position(|number| !number.is_finite()) {
            Some(position) => Err(self.not_finite(position, numbers[position], time)),
            None => Ok(()),
        }
    }

    #[cold]
    fn not_finite(&self, position: usize, value: f64, time: f64) -> Error {
        let variable = &self.fmu.variables()[self.outputs[position]].name;
        Error::simulation(format!("`{}`: {variable} is {value} at t = {time} s", self.name))
    }
}
