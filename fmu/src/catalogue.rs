//! The models of one FMU binary, and the GUID that picks among them.

use const_fnv1a_hash::{fnv1a_hash_str_32, fnv1a_hash_str_64};

use crate::abi::Shortcuts;
use crate::declaration::Declaration;
use crate::description;
use crate::runtime::{Behaviour, Equations, StartValues};
use fmuloop_standard::description::ModelDescription;

/// One model of a [`catalogue!`](crate::catalogue).
#[derive(Clone, Copy)]
pub struct Entry {
    pub(crate) declaration: &'static Declaration,
    pub(crate) create: fn() -> Box<dyn Equations>,
    pub(crate) shortcuts: Shortcuts,
    group: &'static str,
    pub(crate) identity: u128,
}

impl Entry {
    #[doc(hidden)]
    pub const fn of<M: Behaviour<K>, K>(group: &'static str) -> Self {
        let declaration = M::DECLARATION;
        // Only names go in, so that a GUID compiled into a program outlives changes to the model.
        let identity = (fnv1a_hash_str_64(declaration.name) as u128) << 16
            | (fnv1a_hash_str_32(declaration.package) & 0xffff) as u128;
        Self {
            declaration,
            create: M::create,
            shortcuts: Shortcuts::of::<M::Adapted>(),
            group,
            identity,
        }
    }

    /// The model identifier.
    pub fn name(&self) -> &'static str {
        self.declaration.name
    }

    /// The heading under which the catalogue lists it.
    pub fn group(&self) -> &'static str {
        self.group
    }

    /// The struct's whole doc comment, as Markdown.
    pub fn documentation(&self) -> &'static str {
        self.declaration.documentation
    }

    /// The description of the FMU with these start values, if the model accepts them.
    #[doc(hidden)]
    pub fn describe(&self, start_values: &StartValues) -> crate::Result<ModelDescription> {
        let model = start_values.apply(self)?;
        let guid = guid(self.identity, start_values.fingerprint());
        Ok(description::generate(&*model, guid, start_values.declares_feedthrough(self)?))
    }
}

/// The first four groups of digits name the model, and the last the content of its resource.
pub fn guid(identity: u128, fingerprint: u64) -> String {
    let name = format!("{identity:020x}");
    format!(
        "{{{}-{}-{}-{}-{fingerprint:012x}}}",
        &name[..8],
        &name[8..12],
        &name[12..16],
        &name[16..]
    )
}

/// The inverse of [`guid`].
pub fn read_guid(guid: &str) -> Option<(u128, u64)> {
    let digits = guid.replace(['{', '}', '-'], "");
    let bits = u128::from_str_radix(&digits, 16).ok().filter(|_| digits.len() == 32)?;
    Some((bits >> 48, bits as u64 & StartValues::FINGERPRINT_MASK))
}

/// Lists a crate's models by group, as the constant `CATALOGUE` that FMUs are built from.
///
/// ```
/// # use fmuloop_fmu::{Continuous, Model};
/// # /// A tank.
/// # #[derive(Model)] struct Tank {}
/// # impl Continuous for Tank {}
/// fmuloop_fmu::catalogue! {
///     plants: [Tank],
/// }
/// assert_eq!(CATALOGUE[0].name(), "Tank");
/// ```
#[macro_export]
macro_rules! catalogue {
    ($($group:ident: [$($model:ty),* $(,)?]),* $(,)?) => {
        /// Lets the crate that `fmuloop build` writes use the very same runtime.
        #[doc(hidden)]
        #[allow(unused_imports)]
        pub mod __fmuloop {
            pub use $crate::export;
        }

        /// The models of this crate.
        pub const CATALOGUE: &[$crate::Entry] =
            &[$($($crate::Entry::of::<$model, _>(stringify!($group)),)*)*];
    };
}
