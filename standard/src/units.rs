//! Units of measure, parsed by `const fn` so that a misspelt unit is a compile error.

use crate::currency;

/// A unit in terms of SI: `si = factor · value + offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    /// Exponents of kg, m, s, A, K, mol, cd and rad.
    pub exponents: [i32; 8],
    /// The size of one unit.
    pub factor: f64,
    /// The SI value at the unit's zero.
    pub offset: f64,
}

const fn base(index: usize) -> Unit {
    let mut unit = Unit::ONE;
    unit.exponents[index] = 1;
    unit
}

const KILOGRAM: Unit = base(0);
const METRE: Unit = base(1);
const SECOND: Unit = base(2);
const AMPERE: Unit = base(3);
const KELVIN: Unit = base(4);
const RADIAN: Unit = base(7);
const NEWTON: Unit = KILOGRAM.times(METRE, 1).times(SECOND, -2);
const PASCAL: Unit = NEWTON.times(METRE, -2);
const JOULE: Unit = NEWTON.times(METRE, 1);
const WATT: Unit = JOULE.times(SECOND, -1);
const VOLT: Unit = WATT.times(AMPERE, -1);
const LITRE: Unit = Unit::ONE.times(METRE, 3).scaled(1e-3);
const CELSIUS: Unit = Unit { offset: 273.15, ..KELVIN };
const FAHRENHEIT: Unit = Unit { offset: 459.67 / 1.8, ..KELVIN.scaled(1.0 / 1.8) };

const PREFIXES: &[(&str, f64)] = &[
    ("", 1.0),
    ("G", 1e9),
    ("M", 1e6),
    ("k", 1e3),
    ("h", 1e2),
    ("d", 1e-1),
    ("c", 1e-2),
    ("m", 1e-3),
    ("u", 1e-6),
    ("µ", 1e-6),
    ("n", 1e-9),
];

const PREFIXABLE: &[(&str, Unit)] = &[
    ("g", KILOGRAM.scaled(1e-3)),
    ("m", METRE),
    ("s", SECOND),
    ("A", AMPERE),
    ("K", KELVIN),
    ("mol", base(5)),
    ("rad", RADIAN),
    ("N", NEWTON),
    ("Nm", JOULE),
    ("Pa", PASCAL),
    ("bar", PASCAL.scaled(1e5)),
    ("J", JOULE),
    ("W", WATT),
    ("Wh", JOULE.scaled(3600.0)),
    ("V", VOLT),
    ("Ohm", VOLT.times(AMPERE, -1)),
    ("F", AMPERE.times(SECOND, 1).times(VOLT, -1)),
    ("H", VOLT.times(SECOND, 1).times(AMPERE, -1)),
    ("Hz", Unit::ONE.times(SECOND, -1)),
    ("l", LITRE),
    ("L", LITRE),
];

const PLAIN: &[(&str, Unit)] = &[
    ("1", Unit::ONE),
    ("%", Unit::ONE.scaled(1e-2)),
    ("ppm", Unit::ONE.scaled(1e-6)),
    ("kg", KILOGRAM),
    ("t", KILOGRAM.scaled(1e3)),
    ("cd", base(6)),
    ("min", SECOND.scaled(60.0)),
    ("h", SECOND.scaled(3600.0)),
    ("d", SECOND.scaled(86400.0)),
    ("degC", CELSIUS),
    ("°C", CELSIUS),
    ("degF", FAHRENHEIT),
    ("°F", FAHRENHEIT),
    ("deg", RADIAN.scaled(std::f64::consts::PI / 180.0)),
    ("rev", RADIAN.scaled(std::f64::consts::TAU)),
    ("rpm", RADIAN.times(SECOND, -1).scaled(std::f64::consts::PI / 30.0)),
    ("atm", PASCAL.scaled(101_325.0)),
    ("psi", PASCAL.scaled(6_894.757_293_168_361)),
];

impl Unit {
    /// The base units, in the order of the exponents.
    pub const BASES: [&str; 8] = ["kg", "m", "s", "A", "K", "mol", "cd", "rad"];

    /// The unit of a pure number.
    pub const ONE: Self = Self { exponents: [0; 8], factor: 1.0, offset: 0.0 };

    /// The unit of time.
    #[doc(hidden)]
    pub const SECOND: Self = SECOND;

    /// `self / divisor`, in which degC is a difference.
    #[doc(hidden)]
    pub const fn per(self, divisor: Self) -> Self {
        self.times(divisor, -1)
    }

    /// Reads Modelica's notation, such as `J/(kg.K)`, `m3/s` or `s-1`; `*` and `^` also serve.
    pub const fn parse(text: &str) -> Option<Self> {
        match product(text.as_bytes(), 0) {
            Some((unit, [])) => Some(unit),
            _ => None,
        }
    }

    /// Whether values convert between the two.
    pub const fn measures_the_same_as(&self, other: &Self) -> bool {
        let mut index = 0;
        while index < 8 && self.exponents[index] == other.exponents[index] {
            index += 1;
        }
        index == 8
    }

    /// The factor and offset that take a value in this unit to `target`. A `relative` value is a
    /// difference, to which no offset applies.
    pub fn conversion_to(&self, target: &Self, relative: bool) -> Option<(f64, f64)> {
        let offset = if relative { 0.0 } else { (self.offset - target.offset) / target.factor };
        self.measures_the_same_as(target).then_some((self.factor / target.factor, offset))
    }

    /// The known unit of this name, if `self` is a definition that contradicts it by more than
    /// rounding. A name that has other meanings in use contradicts nothing.
    #[doc(hidden)]
    pub fn correction(&self, name: &str) -> Option<Self> {
        // Fahrenheit, gravity, the short ton, the nautical mile and the normal cubic metre.
        let is_ambiguous = ["F", "g", "t", "nm"].contains(&name) || name.contains("Nm3");
        let known = Self::parse(name).filter(|_| !is_ambiguous)?;
        let agrees = self.measures_the_same_as(&known)
            && (self.factor / known.factor - 1.0).abs() < 1e-3
            && (self.offset - known.offset).abs() < 0.02;
        (!agrees).then_some(known)
    }

    const fn scaled(self, factor: f64) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    /// `self · other^power`. Within a product, degC is a difference.
    const fn times(mut self, other: Self, power: i32) -> Self {
        let mut index = 0;
        while index < 8 {
            self.exponents[index] += power * other.exponents[index];
            index += 1;
        }
        let mut count = power.abs();
        while count > 0 {
            self.factor =
                if power > 0 { self.factor * other.factor } else { self.factor / other.factor };
            count -= 1;
        }
        Self { offset: 0.0, ..self }
    }
}

const MAX_NESTING: u8 = 3;

const fn product(text: &[u8], nesting: u8) -> Option<(Unit, &[u8])> {
    let Some((mut unit, mut rest)) = power(text, nesting) else { return None };
    let mut divided = false;
    loop {
        let (sign, after) = match rest {
            // Whether K divides in `J/kg.K` depends on whom one asks.
            [b'.' | b'*', ..] if divided => return None,
            [b'.' | b'*', after @ ..] => (1, after),
            [b'/', after @ ..] => (-1, after),
            _ => return Some((unit, rest)),
        };
        let Some((next, after)) = power(after, nesting) else { return None };
        (unit, rest, divided) = (unit.times(next, sign), after, sign < 0);
    }
}

const fn power(text: &[u8], nesting: u8) -> Option<(Unit, &[u8])> {
    if let [b'(', inner @ ..] = text
        && nesting < MAX_NESTING
    {
        return match product(inner, nesting + 1) {
            Some((unit, [b')', rest @ ..])) => Some((unit, rest)),
            _ => None,
        };
    }
    let Some((unit, rest)) = symbol(text) else { return None };
    let digits = if let [b'^', after @ ..] = rest { after } else { rest };
    Some(match digits {
        [b'-', digit @ b'1'..=b'9', rest @ ..] => {
            (Unit::ONE.times(unit, -((*digit - b'0') as i32)), rest)
        }
        [digit @ b'1'..=b'9', rest @ ..] => (Unit::ONE.times(unit, (*digit - b'0') as i32), rest),
        _ => (unit, rest),
    })
}

const fn symbol(text: &[u8]) -> Option<(Unit, &[u8])> {
    if let Some(found) = whole_word(text, PLAIN) {
        return Some(found);
    }
    let mut index = 0;
    while index < PREFIXES.len() {
        let (prefix, factor) = PREFIXES[index];
        if let Some(rest) = strip(text, prefix.as_bytes())
            && let Some((unit, rest)) = whole_word(rest, PREFIXABLE)
        {
            return Some((unit.scaled(factor), rest));
        }
        index += 1;
    }
    // FMI has no base unit for money.
    match currency::leading(text) {
        Some((_, rest)) => Some((Unit::ONE, rest)),
        None => None,
    }
}

const fn whole_word<'a>(text: &'a [u8], table: &[(&str, Unit)]) -> Option<(Unit, &'a [u8])> {
    let mut index = 0;
    while index < table.len() {
        let (name, unit) = table[index];
        match strip(text, name.as_bytes()) {
            None | Some([b'a'..=b'z' | b'A'..=b'Z', ..]) => index += 1,
            Some(rest) => return Some((unit, rest)),
        }
    }
    None
}

pub(crate) const fn strip<'a>(text: &'a [u8], prefix: &[u8]) -> Option<&'a [u8]> {
    match (text, prefix) {
        (_, []) => Some(text),
        ([first, rest @ ..], [expected, prefix @ ..]) if *first == *expected => strip(rest, prefix),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn convert(value: f64, from: &str, to: &str) -> Option<f64> {
        let (factor, offset) = Unit::parse(from)?.conversion_to(&Unit::parse(to)?, false)?;
        Some(factor * value + offset)
    }

    #[test]
    fn converts_by_the_si_definitions() {
        for (value, from, to, expected) in [
            (18.0, "degC", "K", 291.15),
            (212.0, "degF", "°C", 100.0),
            (2.0, "kWh", "MJ", 7.2),
            (1.0, "kJ/(kg.degC)", "m2.s-2/K", 1000.0),
            (3.6, "USD/kWh", "USD/J", 1e-6),
            (80.0, "SEK/MWh", "SEK/kWh", 0.08),
            (1.0, "GWh", "MWh", 1000.0),
            (60.0, "l/min", "m^3/s", 1e-3),
            (1.0, "bar", "N/mm2", 0.1),
            (100.0, "kg/s/bar", "kg/(s.Pa)", 1e-3),
            (50.0, "%", "1", 0.5),
            (1.0, "1/min", "mHz", 1000.0 / 60.0),
        ] {
            let converted = convert(value, from, to).unwrap();
            assert!((converted / expected - 1.0).abs() < 1e-14, "{from} to {to}: {converted}");
        }
    }

    #[test]
    fn refuses_unknown_ambiguous_and_incompatible_units() {
        for text in ["", "C", "kkg", "EUX", "EURO", "J/kg.K", "W/", "(m", "m2x", "m^", "((((m))))"]
        {
            assert_eq!(Unit::parse(text), None, "{text}");
        }
        assert_eq!(convert(1.0, "W", "J"), None);
        assert_eq!(convert(1.0, "Hz", "rad/s"), None);
    }
}
