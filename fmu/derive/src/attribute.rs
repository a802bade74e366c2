//! Reads one attribute, and refuses the combinations of keys that make no sense.

use proc_macro2::Span;
use syn::spanned::Spanned;
use syn::{Attribute, Error, Expr, ExprLit, Ident, Lit, LitStr, Meta, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Parameter,
    Input,
    Output,
    Local,
}

impl Kind {
    pub fn of(attribute: &Attribute) -> Option<Self> {
        Some(match attribute.path().get_ident()?.to_string().as_str() {
            "parameter" => Self::Parameter,
            "input" => Self::Input,
            "output" => Self::Output,
            "local" => Self::Local,
            _ => return None,
        })
    }

    fn own_keys(self) -> &'static [&'static str] {
        match self {
            Self::Parameter => &["tunable"],
            Self::Input => &["initial", "discrete", "feedback"],
            Self::Output => &["state", "calculated", "discrete", "feedthrough"],
            Self::Local => &["state", "calculated", "discrete"],
        }
    }
}

const COMMON_KEYS: &[&str] =
    &["start", "unit", "unit_of", "display", "relative", "min", "max", "nominal"];

/// The keys of a field's attribute. A flag is the place where it was written.
#[derive(Default)]
pub struct Keys {
    pub start: Option<Expr>,
    pub unit: Option<LitStr>,
    pub unit_of: Option<LitStr>,
    pub display: Option<LitStr>,
    pub relative: Option<Span>,
    pub min: Option<Expr>,
    pub max: Option<Expr>,
    pub nominal: Option<Expr>,
    pub tunable: Option<Span>,
    pub initial: Option<Span>,
    pub discrete: Option<Span>,
    pub feedback: Option<Span>,
    pub state: Option<Span>,
    pub calculated: Option<Span>,
    pub feedthrough: Option<(Span, Vec<Ident>)>,
}

impl Keys {
    pub fn parse(attribute: &Attribute, kind: Kind) -> Result<Self> {
        let mut keys = Self::default();
        if matches!(attribute.meta, Meta::Path(_)) {
            return Ok(keys);
        }
        let allowed = [COMMON_KEYS, kind.own_keys()].concat();
        let mut seen = Vec::new();
        attribute.parse_nested_meta(|meta| {
            let (key, span) = (meta.path.require_ident()?.to_string(), meta.path.span());
            if !allowed.contains(&key.as_str()) {
                return Err(Error::new(
                    span,
                    format!("`{key}` is not a key here; expected one of {}", allowed.join(", ")),
                ));
            }
            if seen.contains(&key) {
                return Err(Error::new(span, format!("`{key}` is given twice")));
            }
            match key.as_str() {
                "start" => keys.start = Some(meta.value()?.parse()?),
                "unit" => keys.unit = Some(meta.value()?.parse()?),
                "unit_of" => keys.unit_of = Some(meta.value()?.parse()?),
                "display" => keys.display = Some(meta.value()?.parse()?),
                "min" => keys.min = Some(meta.value()?.parse()?),
                "max" => keys.max = Some(meta.value()?.parse()?),
                "nominal" => keys.nominal = Some(meta.value()?.parse()?),
                "relative" => keys.relative = Some(span),
                "tunable" => keys.tunable = Some(span),
                "initial" => keys.initial = Some(span),
                "discrete" => keys.discrete = Some(span),
                "feedback" => keys.feedback = Some(span),
                "state" => keys.state = Some(span),
                "calculated" => keys.calculated = Some(span),
                _ => {
                    let list;
                    syn::parenthesized!(list in meta.input);
                    let inputs =
                        list.parse_terminated(<Ident as syn::parse::Parse>::parse, syn::Token![,])?;
                    keys.feedthrough = Some((span, inputs.into_iter().collect()));
                }
            }
            seen.push(key);
            Ok(())
        })?;
        keys.check(kind)?;
        Ok(keys)
    }

    fn check(&self, kind: Kind) -> Result<()> {
        let is_state = self.state.is_some();
        let start = self.start.as_ref().map(Spanned::span);
        let conflicts = [
            (start, !self.has_start(kind), "a calculated variable cannot have a `start`"),
            (self.calculated, !is_state, "`calculated` is for states; other results always are"),
            (self.discrete, is_state, "a `state` is continuous and cannot be `discrete`"),
            (
                self.feedthrough.as_ref().map(|(span, _)| *span),
                is_state,
                "no input feeds through to a `state`",
            ),
            (
                self.display.as_ref().map(LitStr::span),
                self.unit.is_none(),
                "`display` needs a `unit`",
            ),
            (
                self.unit_of.as_ref().map(LitStr::span),
                self.unit.is_some(),
                "`unit_of` is for a variable without a `unit`",
            ),
        ];
        for (span, conflict, message) in conflicts {
            if let (Some(span), true) = (span, conflict) {
                return Err(Error::new(span, message));
            }
        }
        Ok(())
    }

    pub fn has_start(&self, kind: Kind) -> bool {
        matches!(kind, Kind::Parameter | Kind::Input)
            || self.state.is_some() && self.calculated.is_none()
    }
}

/// An item's doc comment, which must not be missing.
pub fn documentation(attributes: &[Attribute], item: &Ident) -> Result<String> {
    let lines = attributes.iter().filter(|attribute| attribute.path().is_ident("doc")).filter_map(
        |attribute| match &attribute.meta.require_name_value().ok()?.value {
            Expr::Lit(ExprLit { lit: Lit::Str(line), .. }) => Some(line.value()),
            _ => None,
        },
    );
    let lines: Vec<_> =
        lines.map(|line| line.strip_prefix(' ').unwrap_or(&line).to_owned()).collect();
    match lines.join("\n").trim() {
        "" => Err(Error::new(
            item.span(),
            format!("`{item}` needs a doc comment: it becomes the FMU's description"),
        )),
        text => Ok(text.to_owned()),
    }
}
