//! The `Scalar` implementation of an enum.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Error, Result};

use crate::attribute::documentation;
use crate::names::variable_name;

pub fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let name = &input.ident;
    let variants = match &input.data {
        Data::Enum(data)
            if !data.variants.is_empty()
                && data.variants.iter().all(|variant| variant.fields.is_empty()) =>
        {
            &data.variants
        }
        _ => {
            return Err(Error::new(
                name.span(),
                "an enumeration is an enum whose variants have no fields",
            ));
        }
    };
    let idents: Vec<_> = variants.iter().map(|variant| &variant.ident).collect();
    let items = variants.iter().map(|variant| {
        let ident = &variant.ident;
        let name =
            variable_name(&syn::Ident::new(&ident.to_string().to_snake_case(), ident.span()))?;
        let description = documentation(&variant.attrs, ident)?;
        Ok(quote!(::fmuloop_fmu::internal::Item { name: #name, description: #description }))
    });
    let items = items.collect::<Result<Vec<_>>>()?;
    let values: Vec<_> = (1..=idents.len() as i32).collect();
    let first = idents[0];
    Ok(quote! {
        impl ::fmuloop_fmu::internal::Scalar for #name {
            const TYPE: ::fmuloop_fmu::internal::Type = ::fmuloop_fmu::internal::Type::Enumeration;
            const ENUMERATION: Option<(&'static str, &'static [::fmuloop_fmu::internal::Item])> =
                Some((stringify!(#name), &[#(#items),*]));
            fn to_number(self) -> f64 {
                f64::from(match self { #(Self::#idents => #values,)* })
            }
            fn from_number(number: f64) -> Self {
                match number as i32 { #(#values => Self::#idents,)* _ => Self::#first }
            }
        }
    })
}
