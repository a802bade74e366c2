//! A refrigeration cycle that saves power by sub-cooling, and what to hold constant to keep it so.

mod candidates;
mod cells;
mod design_and_operation;
mod designs;
mod gains;
mod loops;
mod losses;
mod plant;

use super::Study;
use super::workbook::Workbook;
use crate::Result;
use plant::{Cycle, Optima};

pub const STUDY: Study = Study {
    name: "ammonia",
    source: "Jensen and Skogestad, “Optimal operation of an ammonia refrigeration cycle”",
    run,
};

fn run(book: &mut Workbook) -> Result {
    let (srk, simple) = (Cycle::sized(&plant::SRK)?, Cycle::sized(&plant::SIMPLE)?);
    book.page.heading("How to read the tables");
    book.page.text(cells::LEGEND);
    design_and_operation::compare(book, &srk, &design_and_operation::TABLE_3)?;
    design_and_operation::compare(book, &simple, &design_and_operation::TABLE_7)?;
    let (srk, simple) = (Optima::of(&srk)?, Optima::of(&simple)?);
    gains::table_4(book, &srk)?;
    losses::worst_cases(book, &srk)?;
    gains::table_8(book, &simple)?;
    losses::table_9(book, &simple)?;
    losses::curves(book, &simple)?;
    designs::table_2(book)?;
    loops::run(book, &simple, &srk)
}
