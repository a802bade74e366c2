//! Start values that one exported FMU has in place of its model's own.
//!
//! All FMUs of a catalogue share one binary, so these lie in the FMU's resources. The GUID carries
//! their fingerprint, which tells the binary to expect them and to refuse any others.

use const_fnv1a_hash::fnv1a_hash_64;
use serde::{Deserialize, Serialize};

use super::{Equations, Instance, Interface, access};
use crate::{Entry, Fault, Result};
use fmuloop_standard::{Type, TypedValue};

/// The file's name within `resources`.
pub const START_VALUES_FILE: &str = "start-values.bin";

/// Values by value reference.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StartValues {
    numbers: Vec<(u32, f64)>,
    texts: Vec<(u32, String)>,
}

impl StartValues {
    pub(crate) const FINGERPRINT_MASK: u64 = (1 << 48) - 1;

    /// Adds a variable's value.
    pub fn push(&mut self, reference: u32, value: &TypedValue) {
        match value {
            TypedValue::String(text) => self.texts.push((reference, text.clone())),
            _ => self.numbers.extend(value.number().map(|number| (reference, number))),
        }
    }

    /// The content of the file, unless there is nothing to store.
    pub fn to_bytes(&self) -> Option<Vec<u8>> {
        let any = !(self.numbers.is_empty() && self.texts.is_empty());
        any.then(|| postcard::to_allocvec(self).expect("numbers and strings always encode"))
    }

    /// Whether an FMU with these values declares feedthrough. One with none baked in always does,
    /// since its parameters are still to be chosen.
    pub fn declares_feedthrough(&self, entry: &Entry) -> Result<bool> {
        if self.fingerprint() == 0 {
            return Ok(true);
        }
        let mut model = self.apply(entry)?;
        model.configure().map(|()| model.feeds_through())
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self> {
        postcard::from_bytes(bytes).map_err(Fault::new)
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        self.to_bytes().map_or(0, |bytes| fingerprint(&bytes))
    }

    pub(crate) fn instantiate(&self, entry: &Entry, interface: Interface) -> Result<Instance> {
        let declares_feedthrough = self.declares_feedthrough(entry)?;
        Ok(Instance { declares_feedthrough, ..Instance::new(self.apply(entry)?, interface) })
    }

    pub(crate) fn apply(&self, entry: &Entry) -> Result<Box<dyn Equations>> {
        let mut model = (entry.create)();
        for &(reference, value) in &self.numbers {
            let ty = entry
                .declaration
                .place(reference)
                .map_or(Type::Real, |place| place.field.ty.base());
            let place = access::locate(entry.declaration, ty, reference)?;
            access::check_settable(place)?;
            access::check_number(place, value)?;
            model.set_number(place, value);
        }
        for (reference, text) in &self.texts {
            let place = access::locate(entry.declaration, Type::String, *reference)?;
            access::check_settable(place)?;
            access::set_text(&mut *model, place, text)?;
        }
        Ok(model)
    }
}

/// Never zero, which stands for the model's own start values.
pub fn fingerprint(bytes: &[u8]) -> u64 {
    (fnv1a_hash_64(bytes, None) & StartValues::FINGERPRINT_MASK).max(1)
}
