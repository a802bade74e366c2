//! What a GUID tells the binary to make: one of its compiled models, or an interpreted one.

use std::sync::Arc;

use super::{Resources, Shortcuts};
use crate::declaration::{Declaration, Field, Initial};
use crate::interpreter::program::{IDENTITY, PROGRAM_FILE, Program, Variable};
use crate::interpreter::{Interpreter, Loaded};
use crate::runtime::{Instance, Interface, START_VALUES_FILE, StartValues};
use crate::{Entry, Fault, Result, catalogue};

pub enum Recipe {
    Compiled(&'static Entry, StartValues),
    Interpreted(Arc<Loaded>),
}

impl Recipe {
    /// `location` is needed only if the GUID calls for a resource.
    pub fn find(entries: &'static [Entry], guid: &str, location: Result<&str>) -> Result<Self> {
        let (guid, resources) = Resources::of(guid, location);
        let unknown = || Fault::new(format!("no model in this binary has the GUID {guid}"));
        let (identity, fingerprint) = catalogue::read_guid(guid).ok_or_else(unknown)?;
        if identity == IDENTITY {
            let bytes = resources.read(PROGRAM_FILE, fingerprint)?;
            return Ok(Self::Interpreted(load(Program::decode(&bytes)?, guid)));
        }
        let entry = entries.iter().find(|entry| entry.identity == identity).ok_or_else(unknown)?;
        let start_values = match fingerprint {
            0 => StartValues::default(),
            _ => StartValues::from_bytes(&resources.read(START_VALUES_FILE, fingerprint)?)?,
        };
        Ok(Self::Compiled(entry, start_values))
    }

    pub fn instantiate(&self, interface: Interface) -> Result<Instance> {
        match self {
            Self::Compiled(entry, start_values) => start_values.instantiate(entry, interface),
            Self::Interpreted(loaded) => {
                Ok(Instance::new(Box::new(Interpreter::new(Arc::clone(loaded))), interface))
            }
        }
    }

    pub fn shortcuts(&self) -> &'static Shortcuts {
        match self {
            Self::Compiled(entry, _) => &entry.shortcuts,
            Self::Interpreted(_) => const { &Shortcuts::of::<Interpreter>() },
        }
    }
}

/// A compiled model's declaration is a constant. This one has to go when the importer frees the
/// last instance or saved state of it, so the C side, which owns those, vouches for its lifetime.
fn load(program: Program, guid: &str) -> Arc<Loaded> {
    /// # Safety
    ///
    /// The value must go into the storage of the `Loaded`, and not be changed.
    unsafe fn lasting<T: ?Sized>(on_heap: &T) -> &'static T {
        // SAFETY: the runtime reaches a declaration only through a model, and uses it only while it
        // has that model. Each model keeps its `Loaded` alive.
        unsafe { &*std::ptr::from_ref(on_heap) }
    }

    // A saved state has to be of these very equations, so it goes by the GUID.
    let name = format!("the equations {guid}");
    // SAFETY: each of these is on the heap, and ends up in the `Loaded` below.
    unsafe {
        let field = |(variable, reference): (&Variable, u32)| {
            declare(variable, lasting(variable.name.as_str()), reference)
        };
        let fields = Vec::from_iter(program.variables.iter().zip(0..).map(field));
        let owners = Vec::from_iter((0..=u16::MAX).take(fields.len()));
        let declaration = Arc::new(Declaration {
            any_currency: false,
            unit_relations: "",
            name: lasting(name.as_str()),
            package: "",
            documentation: "",
            stop: 0.0,
            step: 0.0,
            fields: lasting(fields.as_slice()),
            owners: lasting(owners.as_slice()),
            memories: &["(registers)"],
        });
        Arc::new(Loaded {
            declaration: lasting(&*declaration),
            program,
            _storage: Box::new((declaration, name, fields, owners)),
        })
    }
}

fn declare(variable: &Variable, name: &'static str, reference: u32) -> Field {
    let &Variable {
        role,
        ty,
        is_state,
        is_exact,
        is_discrete,
        follows_inputs,
        min,
        max,
        nominal,
        ..
    } = variable;
    Field {
        name,
        description: "",
        role,
        ty: ty.into(),
        reference,
        array: None,
        enumeration: None,
        state: is_state.then_some(if is_exact { Initial::Exact } else { Initial::Calculated }),
        discrete: is_discrete,
        initial: false,
        feedback: false,
        // The runtime asks only whether there is any.
        feedthrough: if follows_inputs { &[0] } else { &[] },
        unit: None,
        display: None,
        relative: false,
        min,
        max,
        nominal,
    }
}
