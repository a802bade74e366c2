//! Reads numbers from cells, and refuses those that could mean two things.

use crate::Error;

/// Where one decimal mark has been seen.
#[derive(Default)]
struct Mark {
    first: Option<(u64, String)>,
    /// Whether it has stood where no thousands separator could.
    is_certain: bool,
}

pub struct CellReader {
    delimiter: u8,
    point: Mark,
    comma: Mark,
}

impl CellReader {
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, point: Mark::default(), comma: Mark::default() }
    }

    pub fn number(&mut self, cell: &str, line: u64) -> Option<f64> {
        let (number, plain) = match cell.parse::<f64>() {
            Ok(number) => (number, None),
            Err(_) if cell.eq_ignore_ascii_case("true") => (1.0, None),
            Err(_) if cell.eq_ignore_ascii_case("false") => (0.0, None),
            Err(_) => (respelt(cell).parse().ok()?, ungrouped(cell)),
        };
        for (symbol, mark) in [('.', &mut self.point), (',', &mut self.comma)] {
            if !mark.is_certain
                && let Some((whole, fraction)) = plain.as_deref().unwrap_or(cell).split_once(symbol)
            {
                let whole = whole.trim_start_matches(['+', '-']);
                let could_group = (1..=3).contains(&whole.len())
                    && !whole.starts_with('0')
                    && fraction.len() == 3;
                mark.is_certain = !could_group;
                mark.first.get_or_insert_with(|| (line, cell.to_owned()));
            }
        }
        number.is_finite().then_some(number)
    }

    /// Fails with a line unless the whole file agrees on one decimal mark.
    pub fn finish(&self) -> Result<(), (u64, Error)> {
        // Semicolons suggest decimal commas, and other separators decimal points.
        let unusual = if self.delimiter == b';' { &self.point } else { &self.comma };
        let help = "write every number with the same decimal mark and no thousands separator";
        match (&self.point.first, &self.comma.first, &unusual.first) {
            (Some(point), Some(comma), _) => {
                let ((earlier, first), (line, second)) = (point.min(comma), point.max(comma));
                let message =
                    format!("`{second}` has another decimal mark than `{first}` on line {earlier}");
                Err((*line, Error::input(message).help(help)))
            }
            (_, _, Some((line, cell))) if !unusual.is_certain => {
                let message =
                    format!("`{cell}` could have a decimal mark or a thousands separator");
                Err((
                    *line,
                    Error::input(message)
                        .help("add a zero after a decimal, or remove the separator"),
                ))
            }
            _ => Ok(()),
        }
    }
}

/// A number with a decimal point and an ASCII minus.
pub fn respelt(cell: &str) -> String {
    ungrouped(cell).as_deref().unwrap_or(cell).replace(',', ".").replace('−', "-")
}

/// Without thousands separators, if it has some that cannot be decimal marks.
fn ungrouped(cell: &str) -> Option<String> {
    let separator = cell.chars().find(|c| ".,' \u{a0}\u{202f}".contains(*c))?;
    let (whole, fraction) =
        match cell.rfind(['.', ',']).filter(|&at| !cell[at..].starts_with(separator)) {
            Some(at) => cell.split_at(at),
            None => (cell, ""),
        };
    let mut groups = whole.trim_start_matches(['+', '-', '−']).split(separator);
    let is_digits = |group: &str| group.bytes().all(|it| it.is_ascii_digit());
    let is_grouped =
        groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && is_digits(first))
            && groups.clone().all(|group| group.len() == 3 && is_digits(group));
    let could_be_mark = matches!(separator, '.' | ',') && fraction.is_empty() && groups.count() < 2;
    (is_grouped && !could_be_mark).then(|| whole.replace(separator, "") + fraction)
}
