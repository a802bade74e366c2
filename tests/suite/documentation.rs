//! The docs are true: the reference is generated, and the tutorial's commands run.

/// The cells that `info` and each FMU's own page show too. The library keeps them private.
#[path = "../../src/packing/listing.rs"]
mod listing;

use std::fs;

use fmuloop_models::CATALOGUE;

use crate::support::exported::described;
use crate::support::{Sandbox, assert_close, assert_mentions, column, is_updating, repository};

fn variable_table(model: &str) -> String {
    let line = |cells: &[String; 7]| {
        format!("| {} |\n", cells.each_ref().map(|cell| cell.replace('|', "\\|")).join(" | "))
    };
    format!(
        "{}|{}\n{}",
        line(&listing::HEADINGS.map(String::from)),
        "---|".repeat(listing::HEADINGS.len()),
        String::from_iter(listing::rows(described(model)).iter().map(line))
    )
}

fn reference() -> String {
    let (mut index, mut sections) = (String::new(), String::new());
    for models in CATALOGUE.chunk_by(|one, next| one.group() == next.group()) {
        let group = models[0].group();
        let names = models.iter().map(|model| model.name());
        let links = Vec::from_iter(names.map(|name| format!("[{name}](#{})", name.to_lowercase())));
        index += &format!("| {group} | {} |\n", links.join(", "));
        sections += &format!("\n## Group {group}\n");
        for model in models {
            let (name, text) = (model.name(), model.documentation());
            sections += &format!("\n### {name}\n\n{text}\n\n{}", variable_table(name));
        }
    }
    format!(
        "# Block reference\n\nGenerated from the models by `FMULOOP_UPDATE=1 cargo test`. `fmuloop info NAME` prints the same.\n\
         [Systems](systems.md#vectors-matrices-and-tables) explains the String parameters that hold vectors and matrices.\n\n\
         | Group | Models |\n|---|---|\n{index}{sections}"
    )
}

#[test]
fn the_block_reference_is_current() {
    let (path, current) = (repository("docs/blocks.md"), reference());
    if is_updating() {
        fs::write(&path, &current).unwrap();
    }
    let is_current = fs::read_to_string(path).unwrap().lines().eq(current.lines());
    assert!(is_current, "run with FMULOOP_UPDATE=1 to bring docs/blocks.md up to date");
}

#[test]
fn info_and_the_reference_say_what_each_item_of_an_enumeration_means() {
    let info = Sandbox::new().ok(&["info", "Compare"]);
    let line = info.lines().find(|line| line.contains("at_least")).unwrap();
    assert_eq!(Vec::from_iter(line.split_whitespace()), ["at_least", "u", "≥", "threshold."]);
    let reference = reference();
    for enumeration in CATALOGUE.iter().flat_map(|model| &described(model.name()).enumerations) {
        for (name, _, meaning) in &enumeration.items {
            assert!(!meaning.is_empty(), "{name}");
            assert_mentions(&reference, &[&format!("| {name} | {meaning} |")]);
        }
    }
}

/// The fenced blocks of a page, each with the word after its opening fence.
fn fenced(page: &str) -> Vec<(String, String)> {
    let text = fs::read_to_string(repository(page)).unwrap().replace('\r', "");
    let blocks = text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    blocks.map(|(language, body)| (language.to_owned(), body.to_owned())).collect()
}

#[test]
fn the_tutorial_prints_what_it_says() {
    assert!(follow("docs/tutorial.md", "tank.toml", &Sandbox::new()) > 5);
}

#[test]
fn the_page_on_equations_prints_what_it_says() {
    let sandbox = Sandbox::new();
    assert_eq!(follow("docs/equations.md", "tank.toml", &sandbox), 2);
    // The pump's law and the outflow meet at this level.
    assert_mentions(sandbox.ok(&["run", "tank.toml"]), &["0.731"]);
}

#[test]
fn the_reactor_goes_from_its_equations_to_a_controller_that_holds_it_under_a_load() {
    let sandbox = Sandbox::new();
    fs::copy(repository("examples/reactor.mo"), sandbox.path("reactor.mo")).unwrap();
    assert_eq!(follow("docs/reactor.md", "loop.toml", &sandbox), 3);
    let results = sandbox.ok(&["run", "loop.toml", "-o", "-"]);
    let [temperature, coolant] =
        ["reactor.Reactor.T", "mpc.y[1]"].map(|name| column(&results, name));
    assert!(temperature.iter().all(|it| (it - 350.0).abs() < 1.0));
    assert_close(temperature[temperature.len() - 1], 350.0, 1e-4);
    // The coolant takes away the heat that the warmer feed brings.
    assert_close(coolant[0] - coolant[coolant.len() - 1], 239e3 * 10.0 / 60.0 / 8333.3, 1e-3);
    let alone = sandbox.ok(&["run", "point.toml", "--set", "T=350.1", "-o", "-"]);
    assert!(column(&alone, "T").iter().any(|it| (it - 350.0).abs() > 20.0));
}

#[test]
fn the_pages_on_units_tables_and_results_print_what_they_say() {
    let sandbox = Sandbox::new();
    for name in ["weather.epw", "prices.csv"] {
        fs::copy(repository(&format!("examples/winter/{name}")), sandbox.path(name)).unwrap();
    }
    assert_eq!(follow("docs/units.md", "room.toml", &sandbox), 1);
    assert_eq!(follow("docs/tables.md", "day.toml", &sandbox), 1);
    assert_eq!(follow("docs/results.md", "unused.toml", &sandbox), 3);
}

/// Saves a page's files and runs its commands. Returns their number.
fn follow(page: &str, system_file: &str, sandbox: &Sandbox) -> usize {
    let (mut file, mut commands) = (String::new(), 0);
    for (language, body) in fenced(page) {
        if language == "modelica" {
            sandbox.write("tank.mo", &body);
        }
        if language == "toml" {
            file += &body;
            sandbox.write(system_file, &file);
        }
        for session in body.split("$ fmuloop ").skip(1) {
            let mut lines = session.lines().map(str::trim);
            let outcome = sandbox.run(&lines.next().unwrap().split(' ').collect::<Vec<_>>());
            let promised: Vec<_> = lines.filter(|line| *line != "…").collect();
            assert_eq!(outcome.status == 0, !session.contains("error:"), "{}", outcome.stderr);
            assert_mentions(outcome.stdout + &outcome.stderr, &promised);
            commands += 1;
        }
    }
    commands
}

#[test]
fn the_commands_of_the_readme_work_on_its_system() {
    let sandbox = Sandbox::new();
    sandbox.write("loop.toml", &fenced("README.md")[0].1);
    let readme = fs::read_to_string(repository("README.md")).unwrap();
    let commands =
        readme.lines().filter_map(|line| line.strip_prefix("| `fmuloop ")?.split('`').next());
    let outputs =
        Vec::from_iter(commands.map(|command| sandbox.ok(&Vec::from_iter(command.split(' ')))));
    // The first-order model that `identify` fits has the wrong form, and yet the plant's gain.
    assert_mentions(
        outputs.concat(),
        &["gain              1.000", "phase_margin", "3 of 3 cases ok", "loop.fmu"],
    );
}

#[test]
fn every_link_in_the_manual_leads_to_a_file() {
    let pages = ["docs", "docs/studies"].map(|folder| fs::read_dir(repository(folder)).unwrap());
    let pages = pages
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .chain([repository("README.md")]);
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        for link in fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let target = link.split([')', '#']).next().unwrap();
            let exists = target.starts_with("http") || page.parent().unwrap().join(target).exists();
            assert!(exists, "{} links to {target}", page.display());
        }
    }
}
