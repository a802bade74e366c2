//! One variable: its entry in the declaration, and the checks that need its type.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, Field, Ident, LitStr, Result, Type};

use crate::attribute::{Keys, Kind, documentation};
use crate::names::variable_name;

pub struct Variable<'a> {
    pub ident: &'a Ident,
    pub ty: &'a Type,
    pub kind: Kind,
    pub keys: Keys,
    name: String,
    description: String,
}

impl<'a> Variable<'a> {
    /// `None` for a field without an attribute.
    pub fn parse(ident: &'a Ident, field: &'a Field) -> Result<Option<Self>> {
        let mut found =
            field.attrs.iter().filter_map(|attribute| Some((attribute, Kind::of(attribute)?)));
        let Some((attribute, kind)) = found.next() else { return Ok(None) };
        if let Some((second, _)) = found.next() {
            return Err(Error::new_spanned(
                second,
                "a variable is only one of parameter, input, output and local",
            ));
        }
        Ok(Some(Self {
            ident,
            ty: &field.ty,
            kind,
            keys: Keys::parse(attribute, kind)?,
            name: variable_name(ident)?,
            description: documentation(&field.attrs, ident)?,
        }))
    }

    /// A path to an item of `FieldType`, such that a wrong type is reported at the type.
    pub fn property(&self, item: &str) -> TokenStream {
        let (ty, item) = (self.ty, Ident::new(item, self.ty.span()));
        quote_spanned!(ty.span()=> <#ty as __fmu::FieldType>::#item)
    }

    pub fn start_value(&self) -> TokenStream {
        let (ty, zero) = (self.ty, self.property("zero"));
        match &self.keys.start {
            Some(start) => quote_spanned!(start.span()=> __fmu::Start::<#ty>::into_field(#start)),
            None => quote!(#zero()),
        }
    }

    pub fn declaration(&self, reference: &TokenStream, all: &[Self]) -> Result<TokenStream> {
        let Self { name, description, keys, .. } = self;
        let role = match self.kind {
            Kind::Parameter if keys.tunable.is_some() => quote!(Tunable),
            Kind::Parameter => quote!(Parameter),
            Kind::Input => quote!(Input),
            Kind::Output => quote!(Output),
            Kind::Local => quote!(Local),
        };
        let initial_kind =
            if keys.calculated.is_some() { quote!(Calculated) } else { quote!(Exact) };
        let state = option(keys.state.map(|_| quote!(__fmu::Initial::#initial_kind)));
        let [ty, array, enumeration] =
            ["TYPE", "ARRAY", "ENUMERATION"].map(|item| self.property(item));
        let [discrete, initial, relative, feedback] =
            [keys.discrete, keys.initial, keys.relative, keys.feedback].map(|flag| flag.is_some());
        let [unit, display] = [&keys.unit, &keys.display].map(|text| option(text.as_ref()));
        let [min, max, nominal] =
            [&keys.min, &keys.max, &keys.nominal].map(|value| option(value.as_ref().map(real)));
        let feedthrough = self.feedthrough(all)?;
        Ok(quote! {
            __fmu::Field {
                name: #name, description: #description, role: __fmu::Role::#role, ty: #ty,
                reference: (#reference) as u32, array: #array, enumeration: #enumeration, state: #state,
                discrete: #discrete, initial: #initial, feedback: #feedback, feedthrough: &[#(#feedthrough),*],
                unit: #unit, display: #display, relative: #relative, min: #min, max: #max, nominal: #nominal,
            }
        })
    }

    /// Its line in the declaration's `unit_relations`, if it has one.
    pub fn unit_relation(&self, all: &[Self]) -> Result<String> {
        let Some(written) = &self.keys.unit_of else { return Ok(String::new()) };
        let relation = written.value();
        for name in relation.split([',', '/']).map(|it| it.trim().trim_start_matches("delta ")) {
            let name = name.split_once('[').map_or(name, |(array, _)| array);
            if name != "time" && relation != "1" && all.iter().all(|variable| variable.name != name)
            {
                let message = format!("`{name}` is not a variable of this model");
                return Err(Error::new(written.span(), message));
            }
        }
        Ok(format!("{}={relation}\n", self.name))
    }

    fn feedthrough(&self, all: &[Self]) -> Result<Vec<usize>> {
        let inputs = || all.iter().enumerate().filter(|(_, variable)| variable.kind == Kind::Input);
        let find = |name: &Ident| {
            let found = inputs().find(|(_, input)| input.ident == name).map(|(index, _)| index);
            found.ok_or_else(|| {
                Error::new(name.span(), format!("`{name}` is not an input of this model"))
            })
        };
        match &self.keys.feedthrough {
            Some((_, names)) => names.iter().map(find).collect(),
            None if self.kind == Kind::Output && self.keys.state.is_none() => {
                Ok(inputs().map(|(index, _)| index).collect())
            }
            None => Ok(Vec::new()),
        }
    }

    /// Constants that fail to evaluate, each at the key that is to blame.
    pub fn checks(&self) -> TokenStream {
        let (keys, ty) = (&self.keys, self.property("TYPE"));
        let mut checks = TokenStream::new();
        let mut require = |span: Span, condition: TokenStream, message: &str| {
            checks.extend(quote_spanned!(span=> const _: () = assert!(#condition, #message);));
        };
        let span_of = |value: &Option<Expr>| value.as_ref().map(Spanned::span);
        let real_keys = [
            keys.unit.as_ref().map(LitStr::span),
            keys.relative,
            keys.state,
            span_of(&keys.nominal),
        ];
        for span in real_keys.into_iter().flatten() {
            require(
                span,
                quote!(matches!(#ty, __fmu::Type::Real)),
                "this key is only for f64 variables",
            );
        }
        for span in [span_of(&keys.min), span_of(&keys.max)].into_iter().flatten() {
            require(
                span,
                quote!(matches!(#ty, __fmu::Type::Real | __fmu::Type::Integer)),
                "bounds are only for f64 and i32 variables",
            );
        }
        if let Some(unit) = &keys.unit {
            require(unit.span(), quote!(__fmu::unit_is_known(#unit)), UNKNOWN_UNIT);
            if let Some(display) = &keys.display {
                require(display.span(), quote!(__fmu::unit_is_known(#display)), UNKNOWN_UNIT);
                require(
                    display.span(),
                    quote!(__fmu::units_agree(#unit, #display)),
                    "`display` measures something other than `unit`",
                );
            }
        }
        if let Some(nominal) = &keys.nominal {
            let value = real(nominal);
            require(nominal.span(), quote!(#value > 0.0), "`nominal` must be positive");
        }
        if let (Some(min), Some(max)) = (&keys.min, &keys.max) {
            let (low, high) = (real(min), real(max));
            require(max.span(), quote!(#low <= #high), "`max` is below `min`");
        }
        let is_number =
            matches!(self.ty, Type::Path(ty) if ty.path.is_ident("f64") || ty.path.is_ident("i32"));
        if is_number && keys.has_start(self.kind) {
            let start = keys.start.as_ref().map_or(quote!(0.0), real);
            for (bound, within) in [(&keys.min, quote!(>=)), (&keys.max, quote!(<=))] {
                let Some(bound) = bound else { continue };
                let limit = real(bound);
                require(
                    bound.span(),
                    quote!(#start #within #limit),
                    "the start value is beyond this bound",
                );
            }
        }
        checks
    }
}

const UNKNOWN_UNIT: &str = "unknown unit; write units like W, kg/s, m3 or J/(kg.K)";

pub fn real(value: &Expr) -> TokenStream {
    quote!(((#value) as f64))
}

fn option(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or(quote!(None), |value| quote!(Some(#value)))
}
