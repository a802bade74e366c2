//! A user's own crate of models: starting one, and compiling it.

mod compile;
mod scaffold;

pub use compile::{HOST_TARGET, ModelCrate};
pub use scaffold::create;
