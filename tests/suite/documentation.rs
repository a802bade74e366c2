//! The docs are true: the reference is generated, and every page's commands run.

/// The cells that `info` and each FMU's own page show too. The library keeps them private.
#[path = "../../src/packing/listing.rs"]
mod listing;

use std::collections::BTreeMap;
use std::fs;

use fmuloop_models::CATALOGUE;

use crate::support::exported::described;
use crate::support::manual::{blocks, follow, is_shown_as, pages, text, words};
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

fn pages_and_readme() -> Vec<String> {
    let mut pages = pages();
    pages.push("README.md".to_owned());
    pages
}

#[test]
fn every_page_prints_what_it_says() {
    for page in pages_and_readme() {
        follow(&page);
    }
}

#[test]
fn a_shown_line_has_to_be_whole_but_for_its_dots() {
    let printed = "  meter.cost   21.6144 USD";
    for shown in ["meter.cost 21.6144 USD", "meter.cost  21.6… USD", "…cost … USD", "…"] {
        assert!(is_shown_as(printed, shown), "{shown}");
    }
    for shown in ["meter.cost 21.6", "cost…", "meter.cost 21.7… USD", "…USD…cost…", ""] {
        assert!(!is_shown_as(printed, shown), "{shown}");
    }
    let split = words("run  --set 'a=[1, 2]' --stop \"2 h\" # why");
    assert_eq!(split, ["run", "--set", "a=[1, 2]", "--stop", "2 h"]);
}

/// The commands that a page sets apart and that are not run, each without the program's name.
fn commands_not_run(page: &str) -> Vec<String> {
    let mut commands = Vec::new();
    for line in text(page).lines() {
        commands.extend(line.strip_prefix("    fmuloop ").map(String::from));
    }
    for block in blocks(page).iter().filter(|block| block.language != "console") {
        for line in block.body.lines() {
            let line = line.trim_start_matches("$ ");
            commands.extend(line.strip_prefix("fmuloop ").map(String::from));
        }
    }
    commands
}

#[test]
fn a_page_that_shows_commands_has_some_that_are_run() {
    for page in pages() {
        let is_followed = blocks(&page).iter().any(|block| block.language == "console");
        assert!(is_followed || commands_not_run(&page).is_empty(), "{page} needs a console block");
    }
}

#[test]
fn the_commands_that_are_not_run_have_only_flags_that_exist() {
    let sandbox = Sandbox::new();
    let mut helps: BTreeMap<String, String> = BTreeMap::new();
    for page in pages_and_readme() {
        let mut commands = commands_not_run(&page);
        for quoted in text(&page).split("`fmuloop ").skip(1) {
            commands.push(quoted.split('`').next().unwrap().to_owned());
        }
        for command in commands {
            let parts = words(&command);
            let name = parts[0].as_str();
            let help = helps.entry(name.to_owned()).or_insert_with(|| {
                let outcome = sandbox.run(&[name, "--help"]);
                assert_eq!(outcome.status, 0, "{page}: there is no `fmuloop {name}`");
                outcome.stdout
            });
            let known: Vec<&str> = help.split([' ', ',', '[', '=', '\n']).collect();
            for part in parts.iter().filter(|part| part.starts_with('-') && part.len() > 1) {
                let flag = part.split('=').next().unwrap();
                assert!(known.contains(&flag), "{page}: `fmuloop {name}` has no {flag}");
            }
        }
    }
}

#[test]
fn the_reactor_goes_from_its_equations_to_a_controller_that_holds_it_under_a_load() {
    let sandbox = follow("docs/reactor.md");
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
fn the_commands_of_the_readme_work_on_its_system() {
    let sandbox = Sandbox::new();
    let system = blocks("README.md").into_iter().find(|block| block.language == "toml");
    sandbox.write("loop.toml", system.unwrap().body);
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

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let mut anchor = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    anchor.retain(|it| it.is_alphanumeric() || it == '-' || it == '_');
    anchor
}

#[test]
fn every_link_in_the_manual_leads_to_a_file_and_its_heading() {
    for page in pages_and_readme() {
        let path = repository(&page);
        for link in text(&page).split("](").skip(1).filter(|link| !link.starts_with("http")) {
            let link = link.split(')').next().unwrap();
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target =
                if file.is_empty() { path.clone() } else { path.parent().unwrap().join(file) };
            assert!(target.exists(), "{page} links to {link}");
            if !heading.is_empty() {
                let content = fs::read_to_string(target).unwrap();
                let mut headings = content.lines().filter(|line| line.starts_with('#'));
                assert!(headings.any(|line| anchor(line) == heading), "{page} links to {link}");
            }
        }
    }
}
