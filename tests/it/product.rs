//! What a new user meets: the README, the help, completions and the manual.

use std::path::Path;

use crate::support::{sim, stdout};

/// Stands in for the installed binary, and logs each exit code. `cargo test` is what is running.
const PRELUDE: &str = r#"
mindtris-sim() { "$BINARY" "$@" >/dev/null; echo $?; }
cargo() { if [ "$1" = run ]; then shift 3; mindtris-sim "$@"; fi; }
"#;

#[test]
#[cfg(unix)]
fn the_commands_in_the_readme_work_as_typed() {
    let blocks = include_str!("../../README.md").split("```sh\n").skip(1);
    let script: String = blocks.map(|block| block.split_once("```").unwrap().0).collect();
    let commands = script
        .lines()
        .filter(|line| line.starts_with("mindtris-sim ") || line.starts_with("cargo run "));
    let expected: Vec<&str> =
        commands.map(|line| if line.contains("exits 1") { "1" } else { "0" }).collect();
    assert!(expected.len() >= 8);

    let folder = tempfile::tempdir().unwrap();
    let mut shell = assert_cmd::Command::new("bash");
    shell
        .args(["-c", &format!("{PRELUDE}{script}")])
        .env("BINARY", env!("CARGO_BIN_EXE_mindtris-sim"));
    let output = shell.current_dir(&folder).output().unwrap();
    let codes = String::from_utf8(output.stdout).unwrap();
    assert_eq!(
        codes.lines().collect::<Vec<_>>(),
        expected,
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

#[test]
fn the_readme_lists_every_page_and_no_link_is_broken() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let readme = root.join("README.md");
    let pages = root.join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    for page in pages.filter(|page| page.extension().unwrap() == "md").chain([readme.clone()]) {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(
            page == readme || include_str!("../../README.md").contains(&format!("(docs/{name})")),
            "{name}"
        );
        for link in std::fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let target = link.split([')', '#']).next().unwrap();
            assert!(
                target.contains("://") || page.parent().unwrap().join(target).exists(),
                "{name}: {target}"
            );
        }
    }
}

#[test]
fn every_command_has_an_example_a_manual_page_and_completions() {
    let folder = tempfile::tempdir().unwrap();
    stdout(sim("man --out").arg(folder.path()), 0);
    assert!(stdout(&mut sim("man"), 0).contains(".TH mindtris-sim 1"));
    let completions =
        ["bash", "zsh", "fish"].map(|shell| stdout(&mut sim(&format!("completions {shell}")), 0));

    let help = stdout(&mut sim("--help"), 0);
    let listing = help.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap();
    let commands: Vec<&str> = listing
        .lines()
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() >= 16, "{commands:?}");
    for command in commands {
        let help = stdout(&mut sim(&format!("{command} --help")), 0);
        let (_, examples) =
            help.split_once("\nExample").unwrap_or_else(|| panic!("{command} has no example"));
        assert!(examples.contains(&format!("mindtris-sim {command}")), "{command}");
        assert!(folder.path().join(format!("mindtris-sim-{command}.1")).exists(), "{command}");
        assert!(completions.iter().all(|script| script.contains(command)), "{command}");
    }
}

#[test]
#[cfg(unix)]
fn bash_completes_commands_flags_and_values() {
    let script = stdout(&mut sim("completions bash"), 0);
    for (typed, expected) in
        [("expl", "explore"), ("run --topo", "--topology"), ("list def", "defences")]
    {
        let press_tab = format!(
            r#"COMP_WORDS=(mindtris-sim {typed}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            function=$(complete -p mindtris-sim | sed 's/.*-F \([^ ]*\).*/\1/')
            $function mindtris-sim "${{COMP_WORDS[COMP_CWORD]}}" "${{COMP_WORDS[COMP_CWORD - 1]}}"
            echo "${{COMPREPLY[@]}}""#
        );
        let mut bash = assert_cmd::Command::new("bash");
        assert_eq!(stdout(bash.write_stdin(format!("{script}\n{press_tab}")), 0).trim(), expected);
    }
}

#[test]
#[cfg(unix)]
#[ignore = "needs python3"]
fn needs_python_the_readme_s_commands_for_your_own_server_work_as_typed() {
    let block = include_str!("../../README.md")
        .split("```bash\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let folder = tempfile::tempdir().unwrap();
    let mut shell = assert_cmd::Command::new("bash");
    shell
        .args(["-c", &format!("{PRELUDE}{block}")])
        .env("BINARY", env!("CARGO_BIN_EXE_mindtris-sim"));
    shell.current_dir(&folder).assert().stdout("0\n0\n0\n");
}
