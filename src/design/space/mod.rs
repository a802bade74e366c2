//! What `--vary` means, and the cases that follow from it.

mod table;

use std::f64::consts::TAU;

use fastrand::Rng;
use fmuloop_standard::Type;
use fmuloop_standard::TypedValue;

use crate::error::{Place, require};
use crate::system::Signal;
use crate::text::exact;
use crate::{Error, Result, System};
pub use table::table;

const MAX_CASES: usize = 100_000_000;

/// One variable and the values that it takes.
pub struct Axis {
    pub name: String,
    pub values: Values,
}

pub enum Values {
    List(Vec<String>),
    Range { low: f64, high: f64 },
    Normal { mean: f64, deviation: f64 },
}

/// The values of each case, as text that `--set` would take.
pub type Cases<'a> = Box<dyn Iterator<Item = Vec<String>> + 'a>;

impl Axis {
    pub fn parse_all(system: &System, flags: &[String]) -> Result<Vec<Self>> {
        let parse = |flag: &String| {
            Self::parse(system, flag)
                .map_err(|error| error.at(Place::Named(format!("--vary {flag}"))))
        };
        let axes: Vec<_> = flags.iter().map(parse).collect::<Result<_>>()?;
        check_names(system, axes.iter().map(|axis| &axis.name))?;
        Ok(axes)
    }

    fn parse(system: &System, flag: &str) -> Result<Self> {
        let (name, text) = flag
            .split_once('=')
            .ok_or_else(|| Error::input("expected NAME=1,2,5 or NAME=LOW..HIGH"))?;
        let (name, text) = (name.trim().to_owned(), text.trim());
        let number = |text: &str| number(system, &name, text.trim());
        let normal = text.strip_prefix("normal(").and_then(|rest| rest.strip_suffix(')'));
        let values = if let Some(arguments) = normal {
            let (mean, spread) = arguments.split_once(',').unwrap_or((arguments, ""));
            let deviation = spread.trim().parse().unwrap_or(f64::NAN);
            require!(
                deviation > 0.0 && deviation.is_finite(),
                "in normal(MEAN,DEVIATION), the deviation is a plain number above zero"
            );
            Values::Normal { mean: number(mean)?, deviation }
        } else if let Some((low, rest)) = text.split_once("..") {
            let (high, count) = rest.split_once(':').map_or((rest, None), |at| (at.0, Some(at.1)));
            let (low, high) = (number(low)?, number(high)?);
            require!(
                low < high && (high - low).is_finite(),
                "the range has to rise, and be finite"
            );
            match count.map(|count| count.trim().parse::<u32>()) {
                None => Values::Range { low, high },
                Some(Ok(count @ 2..=1_000_000)) => {
                    let value = |index| between(low, high, f64::from(index) / f64::from(count - 1));
                    Values::List((0..count).map(value).map(exact).collect())
                }
                Some(_) => return Err(Error::input("the count after `:` is from 2 to 1000000")),
            }
        } else {
            let mut depth = 0;
            let items = text.split(|c| {
                depth += i32::from(c == '[') - i32::from(c == ']');
                c == ',' && depth == 0
            });
            let items = items
                .map(|item| in_own_unit(system, &name, item.trim()))
                .collect::<Result<Vec<_>>>()?;
            require!(items.iter().all(|item| !item.is_empty()), "a value is empty");
            // A number out of range is a case that fails, but anything else is a slip.
            for item in items.iter().filter(|item| item.parse::<f64>().is_err()) {
                let tried = system.clone().set(&name, item.as_str()).map(drop);
                tried.map_err(|error| match item.contains(':') {
                    true => error.help("a range is written LOW..HIGH:COUNT"),
                    false => error,
                })?;
            }
            Values::List(items)
        };
        Ok(Self { name, values })
    }

    /// The value at a share of its distribution.
    fn draw(&self, share: f64, rng: &mut Rng) -> String {
        match self.values {
            Values::List(ref items) => {
                items[((share * items.len() as f64) as usize).min(items.len() - 1)].clone()
            }
            Values::Range { low, high } => exact(between(low, high, share)),
            Values::Normal { mean, deviation } => {
                let radius = libm::sqrt(-2.0 * libm::log(1.0 - share));
                exact(mean + deviation * radius * libm::cos(TAU * rng.f64()))
            }
        }
    }
}

/// To 15 digits, so that a tenth of the way from 0 to 3 is 0.3.
pub fn between(low: f64, high: f64, share: f64) -> f64 {
    let value = low + share * (high - low);
    format!("{value:.14e}").parse().unwrap_or(value).clamp(low, high)
}

/// A quantity in the unit of a Real variable, within its bounds.
fn number(system: &System, name: &str, text: &str) -> Result<f64> {
    let (signal, mut system) = (system.signal(name)?, system.clone());
    let (ty, value) = (system.shown(signal).ty, crate::Value::from(text));
    require!(ty == Type::Real, "`{name}` is {ty}, so list its values");
    system.set_constant(signal, &value)?;
    let TypedValue::Real(number) = system.resolve(signal, &value)? else {
        return Err(Error::input(format!("`{text}` is no number")));
    };
    check_stands_for(&system, signal, number, &value)?;
    Ok(number)
}

/// The variables of a port may read one quantity as numbers that no number of the port's gives.
fn check_stands_for(system: &System, signal: Signal, number: f64, value: &crate::Value) -> Result {
    let by_number = system.spread_typed(signal, &TypedValue::Real(number)).collect::<Vec<_>>();
    for ((port, given), (_, got)) in
        system.spread(signal, value)?.into_iter().zip(by_number).skip(1)
    {
        let [meant, got] = [system.resolve(port.into(), &given)?, got].map(|it| it.number());
        let is_same = |(a, b): (f64, f64)| (a - b).abs() <= 1e-9 * (1.0 + a.abs());
        if !meant.zip(got).is_some_and(is_same) {
            let [first, other] = [signal.port, port].map(|it| system.port_name(it));
            let message = format!("{value} is one number for `{first}` and another for `{other}`");
            return Err(Error::input(message).help("give the port a `unit`"));
        }
    }
    Ok(())
}

/// Anything but a quantity stays as it is. If it is wrong, its case fails and says why.
fn in_own_unit(system: &System, name: &str, text: &str) -> Result<String> {
    if let Ok(port) = system.port(name) {
        system.check_currency(port, text)?;
    }
    // Beyond 2^53, an `f64` would round it.
    if text.parse::<i128>().is_ok_and(|whole| whole.unsigned_abs() > 1 << 53) {
        return Ok(text.to_owned());
    }
    let value = text.parse().ok().or_else(|| number(system, name, text).ok());
    Ok(value.map_or_else(|| text.to_owned(), exact))
}

fn check_names<'a>(system: &System, names: impl Iterator<Item = &'a String>) -> Result {
    let mut seen = std::collections::HashSet::new();
    for name in names {
        let signal = system.signal(name)?;
        let is_settable = system.shown(signal).takes_start_value();
        require!(is_settable, "`{name}` is calculated by its model and cannot be varied");
        require!(system.ends(signal).all(|end| seen.insert(end.port)), "`{name}` is varied twice");
    }
    Ok(())
}

/// Every combination, with the last axis changing fastest.
pub fn grid(axes: &[Axis]) -> Result<Cases<'_>> {
    let mut lists = Vec::new();
    for Axis { name, values } in axes {
        let Values::List(items) = values else {
            return Err(Error::input(format!("a grid needs a list of values for `{name}`"))
                .help("give a count, as in 1..5:9, or sample with --latin N or --random N"));
        };
        lists.push(items);
    }
    let count = lists.iter().fold(1, |count, list| list.len().saturating_mul(count));
    check_count(count)?;
    Ok(Box::new((0..count).map(move |case| {
        let mut stride = count;
        let pick = |list: &&Vec<String>| {
            stride /= list.len();
            list[case / stride % list.len()].clone()
        };
        lists.iter().map(pick).collect()
    })))
}

pub fn random(axes: &[Axis], count: usize, seed: u64) -> Result<Cases<'_>> {
    check_count(count)?;
    let mut rng = Rng::with_seed(seed);
    let case = move |_| axes.iter().map(|axis| axis.draw(rng.f64(), &mut rng)).collect();
    Ok(Box::new((0..count).map(case)))
}

pub fn latin(axes: &[Axis], count: usize, seed: u64) -> Result<Cases<'_>> {
    check_count(count)?;
    for Axis { name, values } in axes {
        let is_normal = matches!(values, Values::Normal { .. });
        require!(!is_normal, "`{name}` has a normal distribution, which needs --random");
    }
    let mut rng = Rng::with_seed(seed);
    Ok(Box::new(hypercube(axes.len(), count, seed).map(move |shares| {
        axes.iter().zip(shares).map(|(axis, share)| axis.draw(share, &mut rng)).collect()
    })))
}

/// Points in the unit cube, one in each of `count` slices along every axis.
pub fn hypercube(axes: usize, count: usize, seed: u64) -> impl Iterator<Item = Vec<f64>> {
    let mut rng = Rng::with_seed(seed);
    let mut orders = vec![Vec::from_iter(0..count as u32); axes];
    orders.iter_mut().for_each(|order| rng.shuffle(order));
    (0..count).map(move |point| {
        orders.iter().map(|order| (f64::from(order[point]) + rng.f64()) / count as f64).collect()
    })
}

fn check_count(count: usize) -> Result {
    require!((1..=MAX_CASES).contains(&count), "a sweep has 1 to {MAX_CASES} cases, not {count}");
    Ok(())
}
