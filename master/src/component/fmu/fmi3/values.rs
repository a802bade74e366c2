//! Single values on the master's side, and whole variables on the FMU's.
//!
//! A variable is called by the index of its declaration here: the *owner* of its elements.

use std::collections::{BTreeMap, HashMap};
use std::mem::take;
use std::sync::Arc;

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::layout::{Declared, Layout};
use fmuloop_standard::description::{Interface, Variability};
use fmuloop_standard::fmi2::Reference;
use fmuloop_standard::fmi3::Storage;

use super::super::call::{Answer, Call, Callee};
use super::{Fmi3, Mode};
use crate::archive::Fmu;
use crate::system::value::{check_storage, differ};
use crate::{Error, Result};

/// What the master has set, and what clocked variables had at their last tick.
#[derive(Clone, Default)]
pub struct Held {
    buffers: BTreeMap<usize, Buffer>,
    /// The owners whose buffers the FMU has yet to get.
    waiting: Vec<usize>,
    /// Whether anything has been set since this was last cleared.
    pub is_driven: bool,
}

#[derive(Clone)]
struct Buffer {
    /// None where only the FMU knows the value.
    elements: Vec<Option<TypedValue>>,
    is_waiting: bool,
    is_new: bool,
    /// When a tick last read it.
    sampled_at: Option<f64>,
}

/// What has been read since the FMU last changed, so that an array is fetched once for all its elements.
pub struct Readings {
    age: u64,
    /// By owner.
    read_at: Vec<u64>,
    /// The Float64 variables, by element.
    reals: Vec<f64>,
    others: HashMap<usize, Vec<TypedValue>>,
    batch: Batch,
}

/// Float64 variables that travel in one call.
#[derive(Default)]
struct Batch {
    owners: Vec<usize>,
    references: Vec<Reference>,
    values: Vec<f64>,
}

impl Batch {
    fn clear(&mut self) {
        self.owners.clear();
        self.references.clear();
        self.values.clear();
    }
}

impl Readings {
    pub fn new(layout: &Layout) -> Self {
        let count = layout.extents.last().map_or(0, |it| it.elements.end);
        let (read_at, reals) = (vec![0; layout.extents.len()], vec![0.0; count]);
        Self { age: 1, read_at, reals, others: HashMap::new(), batch: Batch::default() }
    }

    pub fn expire(&mut self) {
        self.age += 1;
    }
}

impl Held {
    fn buffer(&mut self, owner: usize, fmu: &Fmu) -> &mut Buffer {
        self.buffers.entry(owner).or_insert_with(|| {
            let elements = &fmu.variables()[fmu.description.layout.extents[owner].elements.clone()];
            Buffer {
                elements: elements.iter().map(|it| it.start.clone()).collect(),
                is_waiting: false,
                is_new: true,
                sampled_at: None,
            }
        })
    }
}

impl<C: Callee> Fmi3<C> {
    pub(super) fn hold(&mut self, reference: Reference, value: &TypedValue) -> Result {
        let (layout, held) = (&self.fmu.description.layout, &mut self.state.held);
        let owner = layout.owner(reference);
        let (own, position) = (
            &layout.declared.variables[owner],
            reference as usize - layout.extents[owner].elements.start,
        );
        if own.storage != Storage::Float64 {
            let name = &self.fmu.variables()[reference as usize].name;
            check_storage(name, own.storage, value).map_err(|error| {
                Error::simulation(format!("`{}`: {error}", self.instance.log.name()))
            })?;
        }
        held.is_driven = true;
        let buffer = held.buffer(owner, &self.fmu);
        // Setting a discrete variable is an event, so that is left out unless it changes. A packed
        // system may have changed it itself, and `SetOnce` spares that the repeats.
        let is_news = buffer.is_new
            || self.fmu.description.packed.is_some()
            || own.variable.variability == Variability::Continuous
            || buffer.elements[position].as_ref() != Some(value);
        let earlier = buffer.elements[position].replace(value.clone());
        let comes_late = buffer.sampled_at == Some(self.state.time)
            && self.instance.interface == Interface::ModelExchange
            && earlier.is_some_and(|earlier| differ(&earlier, value));
        let waits_for_tick = !own.clocks.is_empty() && self.state.mode != Mode::Instantiated;
        if is_news && !waits_for_tick && !std::mem::replace(&mut buffer.is_waiting, true) {
            held.waiting.push(owner);
        }
        if comes_late {
            self.doubt_late_input(reference);
        }
        Ok(())
    }

    pub(super) fn is_waiting(&self, test: impl Fn(&Declared) -> bool) -> bool {
        self.state.held.waiting.iter().any(|&owner| test(self.declared(owner)))
    }

    #[inline]
    pub(super) fn flush(&mut self) -> Result {
        if self.state.held.waiting.is_empty() { Ok(()) } else { self.send(|_| true) }
    }

    /// Passes on some of the variables that wait.
    pub(super) fn send(&mut self, is_wanted: impl Fn(&Declared) -> bool) -> Result {
        let mut waiting = take(&mut self.state.held.waiting);
        let later =
            Vec::from_iter(waiting.extract_if(.., |owner| !is_wanted(self.declared(*owner))));
        self.write(&waiting)?;
        waiting.clear();
        waiting.extend(later);
        self.state.held.waiting = waiting;
        Ok(())
    }

    /// Gives the FMU the buffers of these variables, where the master has set any.
    pub(super) fn write(&mut self, owners: &[usize]) -> Result {
        // In Step Mode nothing may be read after a write, so the gaps are filled first.
        for &owner in owners {
            if self
                .state
                .held
                .buffers
                .get(&owner)
                .is_some_and(|it| it.is_new && it.elements.contains(&None))
            {
                let own = self.fetch(owner)?.to_vec();
                let buffer = self.state.held.buffer(owner, &self.fmu);
                buffer.elements.iter_mut().zip(own).for_each(|(it, own)| _ = it.get_or_insert(own));
            }
        }
        self.readings.expire();
        let batch = &mut self.readings.batch;
        batch.clear();
        for owner in owners {
            let Some(buffer) = self.state.held.buffers.get_mut(owner) else { continue };
            let Declared { variable, storage, clocks, .. } =
                &self.fmu.description.layout.declared.variables[*owner];
            (buffer.is_waiting, buffer.is_new) = (false, false);
            buffer.sampled_at =
                (!clocks.is_empty() && self.state.mode == Mode::Event).then_some(self.state.time);
            let values = buffer.elements.iter().flatten();
            if *storage == Storage::Float64 {
                batch.references.push(variable.reference);
                batch.values.extend(values.filter_map(TypedValue::number));
            } else {
                self.instance.tell(Call::Set(
                    *storage,
                    variable.reference,
                    &Vec::from_iter(values.cloned()),
                ))?;
            }
        }
        if batch.references.is_empty() {
            Ok(())
        } else {
            self.instance.tell(Call::SetReals(&batch.references, &batch.values))
        }
    }

    /// A whole variable, as the FMU has it now.
    fn fetch(&mut self, owner: usize) -> Result<&[TypedValue]> {
        let layout = &self.fmu.description.layout;
        let (Declared { variable, storage, .. }, count) =
            (&layout.declared.variables[owner], layout.extents[owner].elements.len());
        let Readings { age, read_at, others, .. } = &mut self.readings;
        let values = others
            .entry(owner)
            .or_insert_with(|| vec![TypedValue::from_number(variable.ty, 0.0); count]);
        if *storage == Storage::Float64 || std::mem::replace(&mut read_at[owner], *age) != *age {
            self.instance.ask(
                Call::Get(*storage, variable.reference),
                Answer { values, ..Answer::default() },
            )?;
        }
        Ok(values)
    }

    /// Keeps the values that a clocked variable has now, until its next tick.
    pub(super) fn latch(&mut self, owner: usize) -> Result {
        let values = Vec::from_iter(self.fetch(owner)?.iter().cloned().map(Some));
        self.state.held.buffer(owner, &self.fmu).elements = values;
        Ok(())
    }

    pub(super) fn read(&mut self, reference: Reference, value: &mut TypedValue) -> Result {
        self.flush()?;
        let layout = &self.fmu.description.layout;
        let owner = layout.owner(reference);
        let position = reference as usize - layout.extents[owner].elements.start;
        if self.declared(owner).clocks.is_empty() {
            value.assign(&self.fetch(owner)?[position]);
            return Ok(());
        }
        if self.state.mode == Mode::Initialization && self.is_initial_unknown(reference as usize) {
            self.latch(owner)?;
        }
        match &self.state.held.buffer(owner, &self.fmu).elements[position] {
            Some(held) => value.assign(held),
            None => *value = TypedValue::from_number(value.ty(), 0.0),
        }
        Ok(())
    }

    pub(super) fn is_initial_unknown(&self, index: usize) -> bool {
        self.fmu.description.initial_unknowns.iter().any(|it| it.index == index)
    }

    pub(super) fn read_reals(&mut self, references: &[Reference], values: &mut [f64]) -> Result {
        self.flush()?;
        let declared = Arc::clone(&self.fmu.description.layout.declared);
        let is_plain = |owner: usize| {
            let own = &declared.variables[owner];
            own.storage == Storage::Float64 && own.clocks.is_empty()
        };
        let (layout, Readings { age, read_at, reals, batch, .. }) =
            (&self.fmu.description.layout, &mut self.readings);
        batch.clear();
        let (mut count, mut are_all_plain) = (0, true);
        for owner in references.iter().map(|&it| layout.owner(it)) {
            are_all_plain &= is_plain(owner);
            if is_plain(owner) && std::mem::replace(&mut read_at[owner], *age) != *age {
                batch.owners.push(owner);
                batch.references.push(declared.variables[owner].variable.reference);
                count += layout.extents[owner].elements.len();
            }
        }
        if count > 0 {
            batch.values.resize(count, 0.0);
            let asked = self
                .instance
                .ask(Call::GetReals(&batch.references), Answer::reals(&mut batch.values));
            asked.inspect_err(|_| *age += 1)?;
            let elements =
                batch.owners.iter().flat_map(|&owner| layout.extents[owner].elements.clone());
            elements.zip(&batch.values).for_each(|(element, value)| reals[element] = *value);
        }
        for (value, &reference) in values.iter_mut().zip(references) {
            *value = self.readings.reals[reference as usize];
            if !are_all_plain && !is_plain(self.fmu.description.layout.owner(reference)) {
                let mut typed = TypedValue::Real(0.0);
                self.read(reference, &mut typed)?;
                *value = typed.number().unwrap_or(f64::NAN);
            }
        }
        Ok(())
    }
}
