//! Vectors and matrices as the text of a String parameter, since FMI 2.0 has only scalars.

use nalgebra::DMatrix;

use crate::{Fault, Result, ensure};

pub const MAX_NUMBERS: usize = 1_000_000;

pub fn format_vector(numbers: &[f64]) -> String {
    format!("{numbers:?}")
}

pub fn format_matrix(matrix: &DMatrix<f64>) -> String {
    let rows: Vec<Vec<f64>> = matrix.row_iter().map(|row| row.iter().copied().collect()).collect();
    format!("{rows:?}")
}

/// Reads `[[1, 2], [3, 4]]`, Modelica's `{{1, 2}, {3, 4}}` or MATLAB's `[1 2; 3 4]`. A flat list
/// is one row, and a bare number is one by one.
pub fn parse(text: &str) -> Result<DMatrix<f64>> {
    let body = unbracket(text.trim()).unwrap_or(text).trim();
    let rows = if body.starts_with(['[', '{']) { nested_rows(body)? } else { flat_rows(body) };
    let mut numbers = Vec::new();
    let mut columns = 0;
    for (index, row) in rows.iter().enumerate() {
        let length = parse_row(row, &mut numbers)?;
        if index == 0 {
            columns = length;
        }
        ensure!(
            length == columns,
            "row {} has {length} numbers, but row 1 has {columns}",
            index + 1
        );
    }
    let rows = if numbers.is_empty() { 0 } else { rows.len() };
    Ok(DMatrix::from_row_slice(rows, columns, &numbers))
}

fn unbracket(text: &str) -> Option<&str> {
    let between = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    between('[', ']').or_else(|| between('{', '}'))
}

fn flat_rows(body: &str) -> Vec<&str> {
    body.split_terminator(';').collect()
}

fn nested_rows(body: &str) -> Result<Vec<&str>> {
    body.strip_suffix(',')
        .unwrap_or(body)
        .split_inclusive([']', '}'])
        .map(|row| unbracket(row.trim_start().strip_prefix(',').unwrap_or(row).trim()))
        .collect::<Option<_>>()
        .ok_or_else(|| {
            Fault::new("its brackets do not pair up; write a matrix as [[1, 2], [3, 4]]")
        })
}

/// Appends the row's numbers and returns how many there were.
fn parse_row(row: &str, numbers: &mut Vec<f64>) -> Result<usize> {
    let before = numbers.len();
    // One separator per row, so that the decimal commas of `[1,5 2,5]` are refused.
    let by_commas = row.contains(',');
    let separates = |c: char| if by_commas { c == ',' } else { c.is_whitespace() };
    for word in row.trim().split_terminator(separates).filter(|word| by_commas || !word.is_empty())
    {
        let word = word.trim();
        let number = word.parse().ok().filter(|number: &f64| number.is_finite());
        numbers.push(number.ok_or_else(|| Fault::new(format!("`{word}` is not a finite number")))?);
        ensure!(numbers.len() <= MAX_NUMBERS, "it has more than {MAX_NUMBERS} numbers");
    }
    Ok(numbers.len() - before)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_notations_of_toml_modelica_and_matlab() {
        let expected = DMatrix::from_row_slice(2, 2, &[1.0, -2.5, 3e4, 4.0]);
        for text in ["[[1, -2.5], [3e4, 4],]", " {{1,-2.5},\n{3e4,4}} ", "[1 -2.5; 3e4  4]"] {
            assert_eq!(parse(text).as_ref(), Ok(&expected), "{text}");
        }
        assert_eq!(parse("2").unwrap().shape(), (1, 1));
        assert_eq!(parse("[]").unwrap().shape(), (0, 0));
    }

    #[test]
    fn formatted_numbers_read_back_exactly() {
        let matrix = DMatrix::from_row_slice(2, 1, &[0.1 + 0.2, -1e-300]);
        assert_eq!(parse(&format_matrix(&matrix)), Ok(matrix));
    }

    #[test]
    fn refuses_what_it_could_misread() {
        let too_long = "1 ".repeat(MAX_NUMBERS + 1);
        for (text, cause) in [
            ("[[1, 2], [3]]", "row 2 has 1 numbers"),
            ("[1,5 2,5]", "`5 2` is not"),
            ("[1, , 2]", "`` is not"),
            ("[1, nan]", "`nan` is not"),
            ("[1, 2", "brackets"),
            ("[[1], 2]", "brackets"),
            (too_long.as_str(), "more than"),
        ] {
            let message = parse(text).unwrap_err().to_string();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }
}
