//! Values as people write them, and what they mean for a given variable.

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::Variable;
use fmuloop_standard::fmi3::Storage;
use fmuloop_standard::{Type, Unit, currency};
use serde::{Deserialize, Serialize};

use super::Scale;
use crate::archive::Fmu;
use crate::error::require;
use crate::text::exact;
use crate::{Error, Result};

/// More than any number takes when it is written out in full.
const MAX_NUMBER_BYTES: usize = 400;

/// A value for a variable. Plain Rust numbers, flags, strings and arrays convert into it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Value {
    /// A number in the variable's own unit.
    Number(f64),
    /// A flag.
    Boolean(bool),
    /// A quantity such as `18 degC`, an enumeration's item, an array in TOML, or a string.
    Text(String),
    /// A vector, a matrix row by row, or the elements of an array.
    Array(Vec<Value>),
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        Self::Number(number.into())
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Boolean(flag)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl<T: Into<Self>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::Array(items.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Self>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Self {
        Vec::from(items).into()
    }
}

/// For the packages of fmuloop, and no part of its interface.
#[doc(hidden)]
impl Value {
    pub fn from_toml(value: &toml_edit::Value) -> Result<Self> {
        use toml_edit::Value as Toml;
        Ok(match value {
            Toml::Float(number) => Self::Number(*number.value()),
            Toml::Integer(number) => Self::whole((*number.value()).into()),
            Toml::Boolean(flag) => Self::Boolean(*flag.value()),
            Toml::String(text) => Self::Text(text.value().clone()),
            Toml::Datetime(date) => Self::Text(date.value().to_string()),
            Toml::Array(items) => {
                Self::Array(items.iter().map(Self::from_toml).collect::<Result<_>>()?)
            }
            other => {
                return Err(Error::input(format!(
                    "expected a number, text or array, not {}",
                    other.type_name()
                )));
            }
        })
    }

    /// As text if no `f64` holds it.
    pub fn whole(number: i128) -> Self {
        if is_exact(number) { Self::Number(number as f64) } else { Self::Text(number.to_string()) }
    }

    pub fn to_toml(&self) -> toml_edit::Value {
        match self {
            Self::Number(number) => (*number).into(),
            Self::Boolean(flag) => (*flag).into(),
            Self::Text(text) => text.into(),
            Self::Array(items) => items.iter().map(Self::to_toml).collect(),
        }
    }

    /// The items, if this is an array or the TOML text of one.
    pub fn items(&self) -> Option<Vec<Self>> {
        match self {
            Self::Array(items) => Some(items.clone()),
            Self::Text(text) if text.trim_start().starts_with('[') => {
                Self::from_toml(&text.trim().parse().ok()?).ok()?.items()
            }
            _ => None,
        }
    }

    /// The number, if this is one without a unit. A flag on the command line gives it as text.
    pub fn as_number(&self) -> Option<f64> {
        self.quantity().ok().and_then(|(number, unit)| unit.is_none().then_some(number))
    }

    /// A time, given in seconds or with a unit.
    pub fn seconds(&self) -> Result<f64> {
        let (number, unit) = self.quantity()?;
        let second = Unit::parse("s").expect("a base unit");
        let unit = if let Some(name) = unit { parse_unit(name)? } else { second };
        let (factor, _) = unit
            .conversion_to(&second, true)
            .ok_or_else(|| Error::input(format!("{self} is not a time")))?;
        require!((number * factor).is_finite(), "{self} is too long a time");
        Ok(number * factor)
    }

    /// A finite number and the unit written after it.
    fn quantity(&self) -> Result<(f64, Option<&str>)> {
        let found = match self {
            Self::Number(number) => Some((*number, None)),
            Self::Text(text) => split_quantity(text),
            _ => None,
        };
        let found = found.filter(|(number, _)| number.is_finite());
        found.ok_or_else(|| {
            Error::input(format!(
                "expected a finite number or a quantity such as \"2 h\", not {self}"
            ))
        })
    }

    /// The value that `variable` gets, checked against its type, unit and bounds.
    pub fn resolve(&self, fmu: &Fmu, variable: &Variable) -> Result<TypedValue> {
        self.resolve_by(fmu, variable, &mut |_, unit, _| match variable.ty {
            Type::String => parse_unit(unit).map(|unit| (unit.factor, unit.offset).into()),
            _ => scale_to(fmu, variable, unit).map(Scale::from),
        })
    }

    /// The same, with a rule for quantities.
    pub(super) fn resolve_by(
        &self,
        fmu: &Fmu,
        variable: &Variable,
        scale: &mut Rule,
    ) -> Result<TypedValue> {
        let name = &variable.name;
        let items = fmu.description.enumeration(variable).map_or(&[][..], |found| &found.items);
        let storage = fmu.description.storage(variable);
        let number = match (variable.ty, self) {
            (Type::String, Self::Text(text)) if storage == Storage::Binary => {
                let digits = TypedValue::String(text.trim().to_lowercase());
                return check_storage(name, storage, &digits).map(|()| digits);
            }
            (Type::String, _) if storage == Storage::Binary => {
                return Err(Error::input(format!(
                    "`{name}` takes hexadecimal digits in quotes, not {self}"
                )));
            }
            (Type::Integer, Self::Text(text))
                if text.trim().parse().is_ok_and(|it| !is_exact(it)) =>
            {
                let whole = TypedValue::Integer(text.trim().parse().expect("it was just parsed"));
                check_storage(name, storage, &whole)?;
                return check_bounds(variable, whole.number().unwrap_or_default()).map(|()| whole);
            }
            // Only an array with quantities in it needs rewriting, and only for our own models.
            (Type::String, Self::Text(text)) => {
                require!(!text.contains('\0'), "`{name}` cannot hold a zero byte");
                let is_ours = fmu.description.annotation.is_some();
                let array = (is_ours && text.contains(['"', '\'']))
                    .then(|| Self::Array(self.items()?).array_text(0, scale).ok())
                    .flatten();
                return Ok(TypedValue::String(array.unwrap_or_else(|| text.clone())));
            }
            (Type::String, _) => return self.array_text(0, scale).map(TypedValue::String),
            (Type::Boolean, _) => {
                match self.to_string().trim_matches('`').to_lowercase().as_str() {
                    "true" | "1" => 1.0,
                    "false" | "0" => 0.0,
                    _ => {
                        return Err(Error::input(format!("`{name}` is true or false, not {self}")));
                    }
                }
            }
            (Type::Enumeration, Self::Text(text))
                if text.parse::<i32>().is_err() || items.iter().any(|item| item.0 == *text) =>
            {
                let unknown = || {
                    Error::input(format!("`{name}` has no item {self}"))
                        .suggest(text, items.iter().map(|item| &item.0))
                };
                items.iter().find(|item| item.0 == *text).ok_or_else(unknown)?.1.into()
            }
            _ => self.number_by(0, scale)?,
        };
        check_number(fmu, variable, number)?;
        Ok(TypedValue::from_number(variable.ty, number))
    }

    fn number_by(&self, column: usize, scale: &mut Rule) -> Result<f64> {
        let (number, unit) = self.quantity()?;
        Ok(match unit.map(|unit| scale(column, unit, number)).transpose()? {
            None | Some(Scale::NONE) => number,
            Some(scale) => scale.apply(number),
        })
    }

    /// An array as the text that a String parameter takes.
    fn array_text(&self, column: usize, scale: &mut Rule) -> Result<String> {
        let Self::Array(items) = self else { return self.number_by(column, scale).map(exact) };
        let items = items.iter().enumerate().map(|(column, item)| item.array_text(column, scale));
        Ok(format!("[{}]", items.collect::<Result<Vec<_>>>()?.join(", ")))
    }

    /// Whether it may hold a number with a unit.
    pub(super) fn has_quantity(&self) -> bool {
        match self {
            Self::Array(items) => items.iter().any(Self::has_quantity),
            Self::Text(_) => self.as_number().is_none(),
            _ => false,
        }
    }
}

/// From the column that a quantity stands in, its unit and its number to its conversion.
pub(super) type Rule<'a> = dyn FnMut(usize, &str, f64) -> Result<Scale> + 'a;

impl std::fmt::Display for Value {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(number) => write!(formatter, "`{}`", exact(*number)),
            Self::Text(text) => write!(formatter, "`{text}`"),
            other => write!(formatter, "`{}`", other.to_toml()),
        }
    }
}

/// Splits `18 degC` or `2h` after the longest beginning that is a number.
pub fn split_quantity(text: &str) -> Option<(f64, Option<&str>)> {
    let text = text.trim();
    let digits =
        text.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(text.len());
    let (number, unit) = (1..=digits.min(MAX_NUMBER_BYTES))
        .rev()
        .find_map(|end| Some((text[..end].parse().ok()?, text[end..].trim())))?;
    (!unit.starts_with([',', '.', '_']))
        .then_some((number, Some(unit).filter(|unit| !unit.is_empty())))
}

pub fn parse_unit(name: &str) -> Result<Unit> {
    let help = "units are written like degC, min, kW, kg/s, m3 or J/(kg.K)";
    Unit::parse(name).ok_or_else(|| Error::input(format!("unknown unit `{name}`")).help(help))
}

/// The factor and offset from a number in `unit` to the value of `variable`. A variable with no
/// unit of its own takes SI.
pub fn scale_to(fmu: &Fmu, variable: &Variable, unit: &str) -> Result<(f64, f64)> {
    let name = &variable.name;
    if variable.unit.as_deref() == Some(unit) {
        return Ok((1.0, 0.0));
    }
    let takes_any = fmu.description.annotation.as_ref().is_some_and(|it| it.any_currency);
    if let Some((own, given)) =
        variable.unit.as_deref().and_then(currency::of).zip(currency::of(unit))
    {
        require!(
            takes_any || own == given,
            "`{name}` is in {own}, and two currencies do not mix: this is in {given}"
        );
    }
    let own = variable.unit.as_deref().map(|own| (own, fmu.unit(own)));
    let given = fmu.unit(unit);
    if let Some((factor, offset)) = fmu.display_scale(variable, unit)
        && (given.is_none() || matches!(own, Some((_, None))))
    {
        return Ok((1.0 / factor, -offset / factor));
    }
    let given = given.map_or_else(|| parse_unit(unit), Ok)?;
    require!(variable.ty == Type::Real, "`{name}` is {} and has no unit", variable.ty);
    match own {
        None => Ok((given.factor, if variable.relative { 0.0 } else { given.offset })),
        Some((own, known)) => known
            .and_then(|known| given.conversion_to(&known, variable.relative))
            .ok_or_else(|| {
                Error::input(format!("`{name}` is in {own}, and {unit} does not convert to that"))
            }),
    }
}

/// Whether an `f64` tells it from its neighbours.
pub fn is_exact(number: i128) -> bool {
    number.unsigned_abs() < 1 << f64::MANTISSA_DIGITS
}

/// Whether a value fits the type that its variable has in C.
pub fn check_storage(name: &str, storage: Storage, value: &TypedValue) -> Result {
    let fits = match value {
        TypedValue::Real(number) => storage != Storage::Float32 || (*number as f32).is_finite(),
        TypedValue::Integer(number) => storage.range().contains(number),
        TypedValue::String(text) if storage == Storage::Binary => {
            let is_hexadecimal =
                text.len() % 2 == 0 && text.bytes().all(|it| it.is_ascii_hexdigit());
            require!(is_hexadecimal, "`{name}` takes two hexadecimal digits for each byte");
            true
        }
        TypedValue::Boolean(_) | TypedValue::String(_) => true,
    };
    let number = match value {
        TypedValue::Integer(number) if !fits => number.to_string(),
        TypedValue::Real(number) if !fits => exact(*number),
        _ => return Ok(()),
    };
    Err(Error::input(format!("`{name}` is {}, which cannot hold {number}", storage.name())))
}

pub fn check_number(fmu: &Fmu, variable: &Variable, number: f64) -> Result {
    let (name, storage) = (&variable.name, fmu.description.storage(variable));
    require!(number.is_finite(), "`{name}` cannot be {number}");
    if variable.ty != Type::Real {
        let (range, bits) =
            (storage.range(), (storage.range().end() - storage.range().start() + 1).ilog2());
        require!(
            number.fract() == 0.0 && range.contains(&(number as i128)),
            "`{name}` is a whole number of {bits} bits{}, not {}",
            if *range.start() == 0 { " without a sign" } else { "" },
            exact(number)
        );
        require!(
            variable.ty != Type::Boolean || number == 0.0 || number == 1.0,
            "`{name}` is 0 or 1, not {number}"
        );
    }
    if let Some(enumeration) = fmu.description.enumeration(variable) {
        let is_item = enumeration.items.iter().any(|item| f64::from(item.1) == number);
        require!(is_item, "`{name}` has no item with the value {number}");
    }
    check_storage(name, storage, &TypedValue::Real(number))?;
    check_bounds(variable, number)
}

fn check_bounds(variable: &Variable, number: f64) -> Result {
    let name = &variable.name;
    let with_unit = |number| {
        format!("{} {}", exact(number), variable.unit.as_deref().unwrap_or("")).trim().to_owned()
    };
    if let Some(min) = variable.min {
        require!(
            number >= min,
            "`{name}` = {} is below its minimum of {}",
            with_unit(number),
            with_unit(min)
        );
    }
    if let Some(max) = variable.max {
        require!(
            number <= max,
            "`{name}` = {} is above its maximum of {}",
            with_unit(number),
            with_unit(max)
        );
    }
    Ok(())
}

/// Whether a signal has changed by more than being solved for once more would change it.
pub(crate) fn differ(old: &TypedValue, new: &TypedValue) -> bool {
    const UNCHANGED: f64 = 1e-6;
    match (old, new) {
        (TypedValue::Real(old), TypedValue::Real(new)) => {
            !old.is_finite() || (new - old).abs() > UNCHANGED * new.abs().max(old.abs())
        }
        _ => old != new,
    }
}
