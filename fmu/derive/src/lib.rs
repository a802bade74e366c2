//! The derive macros of `fmuloop-fmu`. Use them through that crate.

mod attribute;
mod enumeration;
mod model;
mod names;
mod variable;

use proc_macro::TokenStream;
use syn::{DeriveInput, parse_macro_input};

#[doc = include_str!("model.md")]
#[proc_macro_derive(Model, attributes(model, parameter, input, output, local))]
pub fn derive_model(input: TokenStream) -> TokenStream {
    let input = parse_macro_input!(input as DeriveInput);
    model::expand(&input).unwrap_or_else(|error| model::expand_error(&input, error)).into()
}

/// Makes a `Copy` enum without fields usable as the type of a variable.
///
/// Its items are the variants in snake case, numbered from 1. The first is the default start value.
#[proc_macro_derive(Enumeration)]
pub fn derive_enumeration(input: TokenStream) -> TokenStream {
    let input = parse_macro_input!(input as DeriveInput);
    enumeration::expand(&input).unwrap_or_else(syn::Error::into_compile_error).into()
}
