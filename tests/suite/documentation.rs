//! The docs are true: the reference is generated, and the tutorial's commands run.

use std::fs;

use serde_json::Value;

use crate::support::{Sandbox, assert_mentions, is_updating, repository};

/// The cells of the table of variables that `info` prints, which are aligned under their headings.
fn variable_table(info: &str) -> String {
    let lines: Vec<Vec<char>> = info
        .lines()
        .skip_while(|line| !line.starts_with("  Variable"))
        .map(|line| line.chars().collect())
        .collect();
    let starts: Vec<usize> =
        (1..lines[0].len()).filter(|&at| lines[0][at] != ' ' && lines[0][at - 1] == ' ').collect();
    let row = |line: &Vec<char>| {
        let ends = starts[1..].iter().copied().chain([usize::MAX]);
        let cell = |(start, end): (usize, usize)| {
            line.iter().take(end).skip(start).collect::<String>().trim().replace('|', "\\|")
        };
        format!(
            "| {} |\n",
            starts.iter().copied().zip(ends).map(cell).collect::<Vec<_>>().join(" | ")
        )
    };
    format!(
        "{}|{}\n{}",
        row(&lines[0]),
        "---|".repeat(starts.len()),
        lines[1..].iter().map(row).collect::<String>()
    )
}

fn reference() -> String {
    let sandbox = Sandbox::new();
    let list: Value = serde_json::from_str(&sandbox.ok(&["list", "--json"])).unwrap();
    let text = |value: &Value, key: &str| value[key].as_str().unwrap().to_owned();
    let (mut index, mut sections) = (String::new(), String::new());
    for models in list["models"].as_array().unwrap().chunk_by(|a, b| a["group"] == b["group"]) {
        let group = text(&models[0], "group");
        let names: Vec<_> = models.iter().map(|model| text(model, "name")).collect();
        let links: Vec<_> =
            names.iter().map(|name| format!("[{name}](#{})", name.to_lowercase())).collect();
        index += &format!("| {group} | {} |\n", links.join(", "));
        sections += &format!("\n## Group {group}\n");
        for name in names {
            let details: Value =
                serde_json::from_str(&sandbox.ok(&["info", &name, "--json"])).unwrap();
            sections += &format!(
                "\n### {name}\n\n{}\n\n{}",
                text(&details, "documentation"),
                variable_table(&sandbox.ok(&["info", &name]))
            );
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

/// The fenced blocks of a page, each with the word after its opening fence.
fn fenced(page: &str) -> Vec<(String, String)> {
    let text = fs::read_to_string(repository(page)).unwrap().replace('\r', "");
    let blocks = text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    blocks.map(|(language, body)| (language.to_owned(), body.to_owned())).collect()
}

#[test]
fn the_tutorial_prints_what_it_says() {
    let (sandbox, mut file, mut commands) = (Sandbox::new(), String::new(), 0);
    for (language, body) in fenced("docs/tutorial.md") {
        if language == "toml" {
            file += &body;
            sandbox.write("tank.toml", &file);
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
    assert!(commands > 5);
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
        &["gain              1.000", "phase_margin", "3 of 3 cases ok", "loop.ssp"],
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
