//! A model's variables as a table for people.

use fmuloop_master::text::exact;
use fmuloop_standard::TypedValue;
use fmuloop_standard::description::{Enumeration, ModelDescription, Variable};

pub const HEADINGS: [&str; 7] =
    ["Variable", "Role", "Type", "Start", "Unit", "Range", "Description"];

const START: usize = 3;
const RANGE: usize = 5;
/// The most start values that the row of an array shows.
const SHOWN: usize = 6;

/// One row per variable, or per array whose elements are alike. Derivatives are left out. Below the
/// first variable of an enumeration, a row for each item says what it means.
pub fn rows(description: &ModelDescription) -> Vec<[String; 7]> {
    let (mut rows, mut explained) = (Vec::new(), std::collections::HashSet::new());
    for (variable, mut row) in variable_rows(description) {
        let is_new = |found: &&Enumeration| {
            explained.insert(found.name.clone())
                && found.items.iter().any(|item| !item.2.is_empty())
        };
        let Some(enumeration) = description.enumeration(variable).filter(is_new) else {
            rows.push(row);
            continue;
        };
        row[RANGE] = "one of:".to_owned();
        rows.push(row);
        for (name, _, meaning) in &enumeration.items {
            rows.push(["", "", "", "", "", name, meaning].map(String::from));
        }
    }
    rows
}

/// Each with the first variable that it stands for.
fn variable_rows(description: &ModelDescription) -> Vec<(&Variable, [String; 7])> {
    let mut rows: Vec<(_, [String; 7])> = Vec::new();
    let (mut length, mut next) = (0, 0);
    while let Some(variable) = description.variables.get(next) {
        let stem = variable.name.rsplit_once('[').map_or("", |it| it.0);
        let array =
            description.layout.array(stem).filter(|it| it.0.start == next && it.0.len() > 1);
        next += array.as_ref().map_or(1, |it| it.0.len());
        if variable.derivative_of.is_some() {
            continue;
        }
        let mut row = row(description, variable);
        if let Some((elements, shape)) = array {
            let ranges = Vec::from_iter(shape.iter().map(|length| format!("1..{length}")));
            row[0] = format!("{stem}[{}]", ranges.join(","));
            row[START] = starts(description, &description.variables[elements]);
            rows.push((variable, row));
            continue;
        }
        let stem = variable.name.strip_suffix(&format!("[{}]", length + 1));
        match (rows.last_mut(), stem) {
            (Some((_, last)), Some(stem))
                if last[0].starts_with(&format!("{stem}[1")) && last[1..] == row[1..] =>
            {
                length += 1;
                last[0] = format!("{stem}[1..{length}]");
            }
            _ => {
                length = 1;
                rows.push((variable, row));
            }
        }
    }
    rows
}

/// Of an array that FMI 3 declares: one value if all are the same, or else the first few.
fn starts(description: &ModelDescription, elements: &[Variable]) -> String {
    let mut starts =
        elements.iter().filter_map(|it| Some(value(description, it, it.start.as_ref()?)));
    if elements.iter().all(|it| it.start == elements[0].start) {
        return starts.next().unwrap_or_default();
    }
    let rest = if elements.len() > SHOWN { ", …" } else { "" };
    format!("[{}{rest}]", Vec::from_iter(starts.take(SHOWN)).join(", "))
}

fn row(description: &ModelDescription, variable: &Variable) -> [String; 7] {
    let enumeration = description.enumeration(variable);
    let range = match (enumeration, variable.min, variable.max) {
        (Some(found), ..) => {
            found.items.iter().map(|(name, ..)| name.as_str()).collect::<Vec<_>>().join(", ")
        }
        (_, Some(min), Some(max)) => format!("{} to {}", exact(min), exact(max)),
        (_, Some(min), None) => format!("≥ {}", exact(min)),
        (_, None, Some(max)) => format!("≤ {}", exact(max)),
        _ => String::new(),
    };
    [
        variable.name.clone(),
        variable.role().to_owned(),
        description.type_name(variable),
        variable
            .start
            .as_ref()
            .map(|start| value(description, variable, start))
            .unwrap_or_default(),
        variable.unit.clone().unwrap_or_default(),
        range,
        variable.description.clone(),
    ]
}

/// A value as one would write it for this variable.
pub fn value(description: &ModelDescription, variable: &Variable, value: &TypedValue) -> String {
    match *value {
        TypedValue::Real(number) => exact(number),
        TypedValue::Integer(number) => {
            let mut items = description.enumeration(variable).into_iter().flat_map(|it| &it.items);
            let item = items.find(|item| i128::from(item.1) == number);
            item.map_or_else(|| number.to_string(), |item| item.0.clone())
        }
        TypedValue::Boolean(flag) => flag.to_string(),
        TypedValue::String(ref text) => text.clone(),
    }
}
