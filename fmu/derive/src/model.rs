//! The `Model` implementation of a struct.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Error, Fields, Result};

use crate::attribute::{Kind, documentation};
use crate::variable::{Variable, real};

pub fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let model = &input.ident;
    let fields = match &input.data {
        Data::Struct(syn::DataStruct { fields: Fields::Named(fields), .. })
            if input.generics.params.is_empty() =>
        {
            fields
        }
        _ => {
            return Err(Error::new(
                model.span(),
                "a model is a struct with named fields and no generics",
            ));
        }
    };
    let (mut variables, mut memories) = (Vec::new(), Vec::new());
    for field in &fields.named {
        let ident = field.ident.as_ref().expect("the fields are named");
        match Variable::parse(ident, field)? {
            Some(variable) => variables.push(variable),
            None => memories.push(ident),
        }
    }

    let mut scalars = quote!(0);
    let mut declarations = Vec::new();
    for variable in &variables {
        declarations.push(variable.declaration(&scalars, &variables)?);
        let count = variable.property("SCALARS");
        scalars.extend(quote!(+ #count));
    }
    let (name, documentation) = (model.to_string(), documentation(&input.attrs, model)?);
    let (stop, step, any_currency) = model_keys(input)?;
    let unit_relations: String =
        variables.iter().map(|it| it.unit_relation(&variables)).collect::<Result<_>>()?;
    let checks = variables.iter().map(Variable::checks);
    let idents: Vec<_> = variables.iter().map(|variable| variable.ident).collect();
    let starts = variables.iter().map(Variable::start_value);
    let indices: Vec<_> = (0..variables.len()).collect();
    let memory_indices: Vec<_> = (0..memories.len()).collect();
    let results =
        variables.iter().filter(|variable| matches!(variable.kind, Kind::Output | Kind::Local));
    let results = results.map(|variable| variable.ident);
    let (state_access, real_access) = (state_access(&variables), real_access(&variables));

    Ok(quote! {
        #[allow(clippy::all, unused)]
        const _: () = {
            use ::fmuloop_fmu::internal as __fmu;
            #(#checks)*
            const MODEL_FIELDS: &[__fmu::Field] = &[#(#declarations),*];

            impl ::fmuloop_fmu::Model for #model {
                const DECLARATION: &'static __fmu::Declaration = &__fmu::Declaration {
                    name: #name,
                    package: env!("CARGO_PKG_NAME"),
                    documentation: #documentation,
                    stop: #stop,
                    step: #step,
                    any_currency: #any_currency,
                    unit_relations: #unit_relations,
                    fields: MODEL_FIELDS,
                    owners: &__fmu::Declaration::owners_of::<{ #scalars }>(MODEL_FIELDS),
                    memories: &[#(stringify!(#memories)),*],
                };
                fn start() -> Self {
                    Self { #(#idents: #starts,)* #(#memories: Default::default(),)* }
                }
                fn assign(&mut self, source: &Self) {
                    #(self.#idents.clone_from(&source.#idents);)*
                    #(self.#memories.clone_from(&source.#memories);)*
                }
                fn slot(&self, field: usize) -> &dyn __fmu::Slot {
                    match field { #(#indices => &self.#idents,)* _ => unreachable!() }
                }
                fn slot_mut(&mut self, field: usize) -> &mut dyn __fmu::Slot {
                    match field { #(#indices => &mut self.#idents,)* _ => unreachable!() }
                }
                fn memory(&self, index: usize) -> &dyn __fmu::Memory {
                    match index { #(#memory_indices => &self.#memories,)* _ => unreachable!() }
                }
                fn memory_mut(&mut self, index: usize) -> &mut dyn __fmu::Memory {
                    match index { #(#memory_indices => &mut self.#memories,)* _ => unreachable!() }
                }
                fn results_are_finite(&self) -> bool {
                    true #(&& __fmu::FieldType::is_finite(&self.#results))*
                }
                #state_access
                #real_access
            }
        };
    })
}

/// The error, with an empty implementation so that it stays the only one.
pub fn expand_error(input: &DeriveInput, error: Error) -> TokenStream {
    let (model, error) = (&input.ident, error.into_compile_error());
    if !input.generics.params.is_empty() {
        return error;
    }
    quote! {
        #error
        impl ::fmuloop_fmu::Model for #model {
            const DECLARATION: &'static ::fmuloop_fmu::internal::Declaration = &::fmuloop_fmu::internal::Declaration {
                name: "", package: "", documentation: "", stop: 0.0, step: 0.0,
                any_currency: false, unit_relations: "", fields: &[], owners: &[], memories: &[],
            };
            fn start() -> Self { unreachable!() }
            fn assign(&mut self, _: &Self) {}
            fn slot(&self, _: usize) -> &dyn ::fmuloop_fmu::internal::Slot { unreachable!() }
            fn slot_mut(&mut self, _: usize) -> &mut dyn ::fmuloop_fmu::internal::Slot { unreachable!() }
            fn memory(&self, _: usize) -> &dyn ::fmuloop_fmu::internal::Memory { unreachable!() }
            fn memory_mut(&mut self, _: usize) -> &mut dyn ::fmuloop_fmu::internal::Memory { unreachable!() }
            fn read_states(&self, _: &mut [f64]) {}
            fn write_states(&mut self, _: &[f64]) {}
            fn results_are_finite(&self) -> bool { true }
            fn real_result(&self, _: u32) -> f64 { 0.0 }
            fn try_set_real_input(&mut self, _: u32, _: f64) -> bool { false }
        }
    }
}

fn state_access(variables: &[Variable]) -> TokenStream {
    let states: Vec<_> =
        variables.iter().filter(|variable| variable.keys.state.is_some()).collect();
    let idents: Vec<_> = states.iter().map(|state| state.ident).collect();
    let counts: Vec<_> = states.iter().map(|state| state.property("SCALARS")).collect();
    quote! {
        #[inline]
        fn read_states(&self, states: &mut [f64]) {
            let mut states = states.iter_mut();
            #(for (element, state) in (0..#counts).zip(&mut states) {
                *state = __fmu::Slot::number(&self.#idents, element);
            })*
        }
        #[inline]
        fn write_states(&mut self, states: &[f64]) {
            let mut states = states.iter();
            #(for (element, state) in (0..#counts).zip(&mut states) {
                __fmu::Slot::set_number(&mut self.#idents, element, *state);
            })*
        }
    }
}

/// The accesses of every step, as chains of tests that the compiler folds into a jump table.
fn real_access(variables: &[Variable]) -> TokenStream {
    let of_kind = |kinds: &[Kind]| -> (Vec<_>, Vec<_>) {
        let chosen =
            variables.iter().enumerate().filter(|(_, variable)| kinds.contains(&variable.kind));
        chosen.map(|(index, variable)| (quote!(MODEL_FIELDS[#index]), variable.ident)).unzip()
    };
    let (result_fields, results) = of_kind(&[Kind::Output, Kind::Local]);
    let (input_fields, inputs) = of_kind(&[Kind::Input]);
    quote! {
        #[inline]
        fn real_result(&self, reference: u32) -> f64 {
            #(if let Some(element) = #result_fields.real_element(reference) {
                return __fmu::Slot::number(&self.#results, element);
            })*
            f64::NAN
        }
        #[inline]
        fn try_set_real_input(&mut self, reference: u32, value: f64) -> bool {
            #(if let Some(element) = #input_fields.real_element(reference) {
                let is_valid = #input_fields.admits(value);
                if is_valid {
                    __fmu::Slot::set_number(&mut self.#inputs, element, value);
                }
                return is_valid;
            })*
            false
        }
    }
}

/// The `stop`, `step` and `any_currency` of `#[model(…)]`.
fn model_keys(input: &DeriveInput) -> Result<(TokenStream, TokenStream, bool)> {
    let (mut stop, mut step, mut any_currency) = (quote!(10.0), quote!(0.01), false);
    for attribute in input.attrs.iter().filter(|attribute| attribute.path().is_ident("model")) {
        attribute.parse_nested_meta(|meta| {
            let target = match meta.path.require_ident()?.to_string().as_str() {
                "stop" => &mut stop,
                "step" => &mut step,
                "any_currency" => {
                    any_currency = true;
                    return Ok(());
                }
                _ => return Err(meta.error("expected `stop`, `step` or `any_currency`")),
            };
            *target = real(&meta.value()?.parse()?);
            Ok(())
        })?;
    }
    Ok((stop, step, any_currency))
}
