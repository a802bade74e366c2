//! Saved states, in memory and as bytes.
//!
//! The bytes are `MAGIC`, a version byte, a [`Stored`] in postcard's encoding, from version 2 on
//! what the solver has [`Seen`] of the states' sizes, and a checksum of all that.
//! Fields are stored by name, so a state still opens after its model has gained one.

use const_fnv1a_hash::fnv1a_hash_64;
use fmuloop_solver::ode::Seen;
use serde::{Deserialize, Serialize};

use super::slopes::Slopes;
use super::{Equations, Instance, Interface, Phase, Progress, access};
use crate::declaration::Role;
use crate::{Fault, Result, ensure};
use fmuloop_standard::Type;

const MAGIC: &[u8] = b"fmuloop-state";
const VERSION: u8 = 3;
/// Only a sample time that has just been tuned leaves ticks to catch up on.
const MAX_TICKS_OWED: f64 = 1e6;

pub struct Snapshot {
    model: Box<dyn Equations>,
    earlier: Box<dyn Equations>,
    progress: Progress,
    slopes: Slopes,
    seen: Seen,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    name: String,
    progress: Progress,
    slopes: Slopes,
    model: Vec<(String, Value)>,
    earlier: Vec<(String, Value)>,
}

#[derive(Serialize, Deserialize)]
enum Value {
    Numbers(Vec<f64>),
    Text(String),
    Memory(Vec<u8>),
}

impl Instance {
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            model: self.model.duplicate(),
            earlier: self.earlier.duplicate(),
            progress: self.engine.progress,
            slopes: self.engine.slopes.clone(),
            seen: self.engine.solver.scales.seen.clone(),
        }
    }

    /// Like `snapshot`, but reuses the memory of an earlier one.
    pub fn overwrite(&self, snapshot: &mut Snapshot) -> Result {
        self.expect_own(snapshot.model.declaration().name)?;
        snapshot.model.assign(&*self.model);
        snapshot.earlier.assign(&*self.earlier);
        snapshot.progress = self.engine.progress;
        snapshot.slopes.assign(&self.engine.slopes);
        snapshot.seen.assign(&self.engine.solver.scales.seen);
        Ok(())
    }

    pub fn restore(&mut self, snapshot: &Snapshot) -> Result {
        self.expect_own(snapshot.model.declaration().name)?;
        let interface = snapshot.progress.interface;
        ensure!(
            interface == self.interface(),
            "the state was saved from an instance for {interface:?}"
        );
        self.model.assign(&*snapshot.model);
        self.earlier.assign(&*snapshot.earlier);
        self.engine.progress = snapshot.progress;
        self.engine.slopes.assign(&snapshot.slopes);
        self.fit_solver().map(|()| self.engine.solver.scales.recall(&snapshot.seen))
    }

    pub fn deserialize(&self, bytes: &[u8]) -> Result<Snapshot> {
        let Some([version, rest @ ..]) = bytes.strip_prefix(MAGIC) else {
            return Err(Fault::new("the bytes are not a saved state"));
        };
        ensure!(
            (1..=VERSION).contains(version),
            "the state has format {version}, and this FMU reads formats 1 to {VERSION}"
        );
        let intact = |(_, sum): &(_, &[u8; 8])| **sum == checksum(&bytes[..bytes.len() - 8]);
        let (body, _) = rest.split_last_chunk().filter(intact).ok_or_else(damaged)?;
        let (stored, rest) = postcard::take_from_bytes::<Stored>(body).map_err(|_| damaged())?;
        let seen = match version {
            1 => Ok(Seen::default()),
            // It lacks the last list, and a zero is one that is empty.
            2 => postcard::from_bytes(&[rest, &[0]].concat()),
            _ => postcard::from_bytes(rest),
        };
        self.expect_own(&stored.name)?;
        let load = |values| load(self.model.fresh(), values);
        let snapshot = Snapshot {
            model: load(stored.model)?,
            earlier: load(stored.earlier)?,
            progress: stored.progress,
            slopes: stored.slopes,
            seen: seen.map_err(|_| damaged())?,
        };
        ensure!(snapshot.has_sound_clock(), "the saved state's times or tolerance are impossible");
        Ok(snapshot)
    }

    fn expect_own(&self, name: &str) -> Result {
        let own = self.declaration.name;
        ensure!(name == own, "the state was saved from {name}, not from {own}");
        Ok(())
    }
}

impl Snapshot {
    /// From other times than these, the next step might never end.
    fn has_sound_clock(&self) -> bool {
        let Progress { interface, phase, moved, start_time, time, ticks, tolerance, .. } =
            self.progress;
        if interface != Interface::CoSimulation || phase == Phase::Failed {
            return true;
        }
        let elapsed = time - start_time;
        let is_on_time = |period: f64| elapsed <= (ticks as f64 + MAX_TICKS_OWED) * period;
        (1e-14..=1e-2).contains(&tolerance)
            && ticks < 1 << 62
            && elapsed.is_finite()
            && if moved { self.model.sample_time().is_none_or(is_on_time) } else { elapsed == 0.0 }
    }

    pub fn serialize(&self) -> Result<Vec<u8>> {
        let stored = Stored {
            name: self.model.declaration().name.to_owned(),
            progress: self.progress,
            slopes: self.slopes.clone(),
            model: store(&*self.model)?,
            earlier: store(&*self.earlier)?,
        };
        let mut bytes = postcard::to_extend(&(stored, &self.seen), [MAGIC, &[VERSION]].concat())
            .map_err(Fault::new)?;
        bytes.extend(checksum(&bytes));
        Ok(bytes)
    }
}

fn checksum(bytes: &[u8]) -> [u8; 8] {
    fnv1a_hash_64(bytes, None).to_le_bytes()
}

fn damaged() -> Fault {
    Fault::new("the saved state is truncated or damaged")
}

fn store(model: &dyn Equations) -> Result<Vec<(String, Value)>> {
    let declaration = model.declaration();
    let mut values = Vec::new();
    for (index, field) in declaration.fields.iter().enumerate() {
        let slot = model.slot(index);
        let value = match field.ty {
            Type::String => Value::Text(slot.text()),
            _ => Value::Numbers((0..field.scalars()).map(|element| slot.number(element)).collect()),
        };
        values.push((field.name.to_owned(), value));
    }
    for (index, &name) in declaration.memories.iter().enumerate() {
        let bytes = model
            .memory(index)
            .save()
            .map_err(|cause| Fault::new(format!("cannot save {name}: {cause}")))?;
        values.push((name.to_owned(), Value::Memory(bytes)));
    }
    Ok(values)
}

fn load(mut model: Box<dyn Equations>, values: Vec<(String, Value)>) -> Result<Box<dyn Equations>> {
    let declaration = model.declaration();
    for (name, value) in values {
        let unknown = || {
            Fault::new(format!("the saved state's {name} does not fit this version of the model"))
        };
        let mut places = declaration.places().filter(|place| place.field.name == name);
        match value {
            Value::Numbers(numbers) => {
                for number in numbers {
                    let place = places.next().ok_or_else(unknown)?;
                    // A model relies on the bounds of what it is given.
                    if !matches!(place.field.role, Role::Output | Role::Local) {
                        access::check_number(place, number)?;
                    }
                    model.set_number(place, number);
                }
            }
            Value::Text(text) => {
                access::set_text(&mut *model, places.next().ok_or_else(unknown)?, &text)?
            }
            Value::Memory(bytes) => {
                let index = declaration
                    .memories
                    .iter()
                    .position(|memory| *memory == name)
                    .ok_or_else(unknown)?;
                model.memory_mut(index).load(&bytes).map_err(|_| unknown())?;
            }
        }
    }
    Ok(model)
}
