//! Where the nine cases depart from the thesis, and the runs that show why.

use super::cases::{self, CASES, Cases, Circulation, Control, ENERGY, HEATING_TIME, SORBENT};
use super::{AMBIENT, PER_UNIT, labelled};
use crate::studies::finding::{Basis, Finding};
use crate::studies::workbook::Workbook;
use crate::{Recording, Result};

/// Figure 56, as the text describes it.
const PUBLISHED_ORDER: [&str; 9] = ["VI", "III", "VII", "VIII", "II", "IX", "IV", "I", "V"];

pub fn explain(book: &mut Workbook, cases: &Cases) -> Result {
    let measured =
        Cases::varied(|_, system| system.connect(SORBENT, "sorbent_error.u[1]").map(drop))?;
    cost_of_case_v(book, cases, &measured)?;
    order_by_energy(book, cases, &measured)?;

    let speedup = cases.reduction("V", "IV", HEATING_TIME)?;
    let description =
        "Heating time that the fuzzy cascade saves against the plain one, V against IV";
    let finding = Finding::new("speedup_fuzzy_over_cascade", description, speedup, "%");
    book.add(finding.against(20.0, 3.0, Basis::Calibrated));
    own_end_values(book, cases)
}

/// Case V with its target raised until the sorbent ends as it does in case I.
fn case_v_as_warm(book: &Workbook, cases: &Cases) -> Result<Recording> {
    let (wanted, mut system) =
        (cases.named("I").last(SORBENT)?, cases::system(Control::Fuzzy, Circulation::None)?);
    let (mut target, mut reached) = (AMBIENT + PER_UNIT, cases.named("V").last(SORBENT)?);
    // The end follows the target within a few per cent, so two corrections do.
    target += wanted - reached;
    reached = system.set("operating.value", target)?.run()?.last(SORBENT)?;
    book.run("case_v_as_warm", system.set("operating.value", target + wanted - reached)?)
}

fn cost_of_case_v(book: &mut Workbook, cases: &Cases, measured: &Cases) -> Result {
    let (reference, as_warm) = (cases.named("I"), case_v_as_warm(book, cases)?);
    let variants = [
        ("", "on the estimate", cases.named("V")),
        ("_as_warm", "ending as warm as case I", &as_warm),
        ("_measured", "on the true temperature", measured.named("V")),
    ];
    let (mut rows, mut savings) = (Vec::new(), Vec::new());
    for (suffix, label, run) in variants {
        let saving = cases::reduction(run, reference, ENERGY)?;
        let description =
            format!("Heater energy that case V saves against case I, {label}; published as a cost");
        let finding = Finding::new(format!("saving_case_v{suffix}"), description, saving, "%");
        let finding = if saving < 0.0 { finding } else { labelled(finding, Basis::NotReproduced) };
        book.add(if suffix.is_empty() { finding.headline() } else { finding });
        savings.push(saving);

        let excess = |names: &[&str]| -> Result<f64> {
            names.iter().map(|name| Ok(run.last(name)? - reference.last(name)?)).sum()
        };
        rows.push(vec![
            format!("V, {label}"),
            format!("{:+.2}", excess(&[SORBENT])?),
            format!("{:+.0}", excess(&["receiver.stored_heat", "store.stored_heat"])? / 1e3),
            format!("{:+.0}", excess(&["receiver.lost_heat", "store.lost_heat"])? / 1e3),
            format!("{:+.0}", excess(&[ENERGY])? / 1e3),
        ]);
    }
    let colder = reference.last(SORBENT)? - cases.named("V").last(SORBENT)?;
    let description = "How much colder the sorbent ends in case V than in case I";
    book.add(Finding::new("case_v_shortfall", description, colder, "K"));

    let verdict = |saving: f64| {
        format!("{} {:.1} %", if saving < 0.0 { "costs" } else { "saves" }, saving.abs())
    };
    book.conclude(format!(
        "Fuzzy control without circulation (case V) costs energy in the thesis, and here it {}. \
         Its virtual sensor reads high, so the sorbent ends {colder:.1} K colder than at a constant \
         temperature. Heated to the same end, it {}.",
        verdict(savings[0]),
        verdict(savings[1]),
    ));
    book.page.heading("Where the energy of case V goes");
    book.page.text("Each number is the excess over case I after 300 min, of the receiver and the store together.");
    let headings =
        ["Case", "Sorbent (K)", "Heat still stored (kJ)", "Heat lost (kJ)", "Heater energy (kJ)"];
    book.page.table(&headings, rows.into_iter());
    Ok(())
}

fn order_by_energy(book: &mut Workbook, cases: &Cases, measured: &Cases) -> Result {
    let mut rows = vec![vec!["Thesis".to_owned(), PUBLISHED_ORDER.join(", ")]];
    for (suffix, label, cases) in
        [("", "on the estimate", cases), ("_measured", "on the true temperature", measured)]
    {
        let order = Vec::from_iter(cases.ranked(ENERGY)?.iter().map(|case| case.0));
        let rank = |name: &&str| PUBLISHED_ORDER.iter().position(|other| other == name);
        let later_and_lower = |(place, name)| {
            order[place..].iter().filter(|other| rank(other) < rank(name)).count() as f64
        };
        let swapped = order.iter().enumerate().map(later_and_lower).sum();
        let description =
            format!("Pairs of cases, of 36, out of the thesis's order by energy, {label}");
        let finding = Finding::new(format!("swapped_pairs{suffix}"), description, swapped, "");
        book.add(finding.against(0.0, 0.0, Basis::Calibrated));
        rows.push(vec![format!("Here, {label}"), order.join(", ")]);
    }
    book.page.table(&["Control", "From the least energy to the most"], rows.into_iter());

    let description = "Heater energy that case VII saves against case I, on the true temperature";
    let saving = measured.reduction("VII", "I", ENERGY)?;
    let finding = Finding::new("saving_case_vii_measured", description, saving, "%");
    book.add(finding.against(8.0, 2.0, Basis::Calibrated));
    Ok(())
}

/// The marks time the heating to 0.95 pu, as section 6.1 does. Equation 2.1 times it to 95 % of the
/// rise that the run itself makes, which no block can know before the end.
fn own_end_values(book: &mut Workbook, cases: &Cases) -> Result {
    let own = Cases::varied(|name, system| {
        let level = AMBIENT + 0.95 * (cases.named(name).last(SORBENT)? - AMBIENT);
        system
            .set("mark_180.heated_temperature", level)?
            .set("mark_240.heated_temperature", level)
            .map(drop)
    })?;
    for (id, name, reference, published) in
        [("case_v", "V", "I", 20.0), ("fuzzy_over_cascade", "V", "IV", 20.0)]
    {
        let description = format!(
            "Time to 95 % of its own end value that case {name} saves against case {reference}"
        );
        let speedup = own.reduction(name, reference, HEATING_TIME)?;
        let finding = Finding::new(format!("speedup_{id}_own_end"), description, speedup, "%");
        book.add(finding.against(published, 3.0, Basis::Calibrated));
    }
    let late = own.ranked(HEATING_TIME)?.iter().filter(|case| case.1 > 180.0 * 60.0).count();
    let description = "Cases that miss 180 min when timed to 95 % of their own end value";
    let late = Finding::new("late_cases_own_end", description, late as f64, "");
    book.add(late.against(3.0, 0.0, Basis::Calibrated));

    let row = |&(name, ..): &(&str, Control, Circulation)| {
        Ok(vec![
            name.to_owned(),
            format!("{:.1}", cases.named(name).last(HEATING_TIME)? / 60.0),
            format!("{:.1}", own.named(name).last(HEATING_TIME)? / 60.0),
            format!("{:.2}", own.named(name).last("mark_240.mark")? / 1e6),
            format!("{:.2}", own.named(name).last("mark_180.mark")? / 1e6),
        ])
    };
    let rows: Vec<_> = CASES.iter().map(row).collect::<Result<_>>()?;
    book.page.heading("Timed to each run's own end value (equation 2.1)");
    let headings = [
        "Case",
        "To 0.95 pu (min)",
        "To 95 % of its own rise (min)",
        "Then the mark, 240 min (MJ)",
        "And 180 min (MJ)",
    ];
    book.page.table(&headings, rows.into_iter());
    Ok(())
}
