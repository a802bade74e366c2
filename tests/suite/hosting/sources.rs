//! FMUs that have sources and no binary, and the cache of what they compile to.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use super::{BINARY, Entry, Specimen, finals, number};
use crate::support::{PROGRAM, Sandbox, assert_mentions, column};

const CACHE: &str = "cache/fmuloop/binaries";

fn text(content: &str) -> Entry {
    Entry::File(content.into())
}

/// A run whose compiler is a script: these lines, and then `cc`.
fn run_with_compiler(sandbox: &Sandbox, lines: &str) -> Command {
    let name = format!("cc-{}", lines.len());
    if !sandbox.path(&name).exists() {
        let script = sandbox.write(&name, format!("#!/bin/sh\n{lines}\nexec cc \"$@\"\n"));
        fs::set_permissions(script, Permissions::from_mode(0o700)).unwrap();
    }
    let mut command = sandbox.command(PROGRAM, &["run", "a.fmu"]);
    command.env("CC", sandbox.path(&name)).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

fn compiles(sandbox: &Sandbox) -> bool {
    finals(sandbox, &["a.fmu"]).1.contains("compiling")
}

#[test]
fn only_a_run_compiles_and_only_once_for_each_archive() {
    let specimen = Specimen::fmi3_sources("bucket");
    let sandbox = specimen.alone();
    assert_mentions(sandbox.ok(&["info", "a.fmu"]), &["Sources", "1 file,"]);
    sandbox.ok(&["check", "a.fmu"]);
    sandbox.ok(&["export", "a.fmu", "-o", "a.ssp"]);
    assert!(!sandbox.path(CACHE).exists());

    assert_eq!([compiles(&sandbox), compiles(&sandbox)], [true, false]);
    assert_eq!(fs::metadata(sandbox.path(CACHE)).unwrap().permissions().mode() & 0o077, 0);
    assert_eq!(number(&finals(&sandbox, &["a.ssp"]).0, "bucket.tips"), 8.0);
    specimen.built_with("<PreprocessorDefinition name='STALLS'/>").save(&sandbox, "a.fmu");
    sandbox.fails(&["run", "a.fmu"], 1, &["compiling", "without moving on"]);

    assert_mentions(sandbox.ok(&["cache"]), &["2 compiled binaries"]);
    sandbox.ok(&["cache", "--clear"]);
    sandbox.fails(&["run", "a.fmu"], 1, &["compiling"]);
}

#[test]
fn fmi_2_lists_its_sources_in_its_description_and_its_makefile_never_runs() {
    let listed = "><SourceFiles><File name=\"quirky.c\"/><File name=\"lib/gain.c\"/></SourceFiles></CoSimulation>";
    let source = format!("#define HAS_COMPANION\n{}", include_str!("../../fixtures/quirky.c"));
    let mut specimen = Specimen::that("")
        .without(BINARY)
        .with("sources/quirky.c", text(&source))
        .with("sources/lib/gain.c", text("double gain(void) { return 7; }"))
        .with("sources/unlisted.c", text("#error not for this platform"))
        .with("sources/Makefile", text("all:\n\ttouch \"$$TMPDIR/made\""));
    let start = specimen.xml.find("<CoSimulation").unwrap();
    let end = start + specimen.xml[start..].find("/>").unwrap();
    specimen.xml.replace_range(end..end + 2, listed);
    let sandbox = specimen.alone();
    for flags in [&["a.fmu"][..], &["a.fmu", "--isolate"]] {
        assert_eq!(number(&finals(&sandbox, flags).0, "y"), 14.0);
    }
    assert!(!sandbox.path("made").exists());
}

#[test]
fn a_failure_shows_the_compilers_first_error_and_keeps_nothing() {
    for (source, cause) in [
        ("\n#include \"absent.h\"", "sources/model.c:2:10: fatal error: "),
        ("int absent(void); int call(void) { return absent(); }", "undefined"),
    ] {
        let sandbox =
            Specimen::fmi3_sources("bucket").with("sources/model.c", text(source)).alone();
        sandbox.fails(&["run", "a.fmu"], 2, &["cannot compile", "a.fmu", cause, "absent"]);
        assert_mentions(sandbox.ok(&["cache"]), &["0 compiled binaries"]);
    }
    let sandbox = Specimen::fmi3_sources("bucket").alone();
    let output =
        sandbox.command(PROGRAM, &["run", "a.fmu"]).env("CC", "absent-cc").output().unwrap();
    assert_mentions(String::from_utf8_lossy(&output.stderr), &["`absent-cc`", "install"]);
}

#[test]
fn a_build_description_names_nothing_outside_and_passes_no_flags() {
    for (entry, cause) in [
        ("<SourceFile name='../../etc/a.c'/>", "outside its folder"),
        ("<SourceFile name='absent.c'/>", "does not have it"),
        ("<SourceFile name='build.sh'/>", "neither C nor C++"),
        ("<IncludeDirectory name='/usr/include'/>", "outside its folder"),
        ("</SourceFileSet><Library name='m -Wl,-x'/><SourceFileSet>", "no name of a library"),
        (&"<IncludeDirectory name='a'/>".repeat(1001), "more than 1000"),
    ] {
        let sandbox = Specimen::fmi3_sources("bucket").built_with(entry).alone();
        sandbox.ok(&["info", "a.fmu"]);
        sandbox.fails(&["check", "a.fmu"], 2, &["buildDescription.xml:1", cause]);
    }
}

#[test]
fn runs_at_once_compile_once() {
    let sandbox = Specimen::fmi3_sources("bucket").alone();
    let noting = "echo >> \"$XDG_CACHE_HOME/calls\"; sleep 0.1";
    let mut commands = [(); 4].map(|()| run_with_compiler(&sandbox, noting));
    for mut run in commands.each_mut().map(|command| command.spawn().unwrap()) {
        assert!(run.wait().unwrap().success());
    }
    // One to compile, and one to link.
    assert_eq!(sandbox.read("cache/calls").len(), 2);

    sandbox.ok(&["cache", "--clear"]);
    sandbox.ok(&["sweep", "a.fmu", "--vary=rate=1,2", "--metric=tips", "-j2", "-o", "cases"]);
    assert_eq!(column(&sandbox.read("cases/results.csv"), "tips"), [5.0, 11.0]);
}

#[test]
fn a_kill_while_compiling_leaves_no_lock_and_no_half_binary() {
    let sandbox = Specimen::fmi3_sources("bucket").alone();
    // As the link starts, and only the first time, it kills the process group of the run.
    let killing = "[ \"$1\" = -shared ] && mkdir \"$XDG_CACHE_HOME/killed\" && kill -9 0";
    let run = || run_with_compiler(&sandbox, killing).process_group(0).status().unwrap().code();
    assert_eq!(run(), None);
    assert_mentions(sandbox.ok(&["cache"]), &["0 compiled binaries"]);
    assert_eq!(run(), Some(0));
}

#[test]
fn a_cache_that_others_can_write_to_is_not_used() {
    let sandbox = Specimen::fmi3_sources("bucket").alone();
    assert!(compiles(&sandbox));
    fs::set_permissions(sandbox.path(CACHE), Permissions::from_mode(0o777)).unwrap();
    assert_mentions(
        finals(&sandbox, &["a.fmu"]).1,
        &["other users could write there", "compiling"],
    );
}
