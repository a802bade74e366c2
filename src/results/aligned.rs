//! A table for a terminal.

/// Aligned columns, indented by two spaces. A very long cell pushes only its own row aside.
pub fn aligned<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let width = |column: usize| {
        rows.iter().map(|row| row[column].chars().count()).filter(|&width| width <= 48).max()
    };
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells: String =
            row.iter().zip(widths).map(|(cell, width)| format!("  {cell:width$}")).collect();
        // Text from a file must not steer the terminal.
        cells.trim_end().replace(char::is_control, " ") + "\n"
    };
    rows.iter().map(line).collect()
}
