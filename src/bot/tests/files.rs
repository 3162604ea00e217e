use super::bot;
use crate::bot::{BotSpec, built_in};
use crate::input::Source;

fn parse(text: &str) -> Result<BotSpec, String> {
    BotSpec::parse(&Source::new("my.toml", text)).map_err(|error| error.to_string())
}

#[test]
fn each_built_in_bot_is_the_file_of_its_name() {
    let names: Vec<&str> = built_in().iter().map(BotSpec::name).collect();
    assert_eq!(
        names,
        ["random", "dellacherie", "el-tetris", "bcts", "dt-10", "dt-20", "beam", "spin"]
    );
    for name in names {
        let from_file = bot(&format!("{}/bots/{name}.toml", env!("CARGO_MANIFEST_DIR")));
        assert_eq!(from_file, bot(&name.to_uppercase()));
        assert!(from_file.is_built_in() && !from_file.summary().is_empty());
    }
}

#[test]
fn a_file_that_borrows_a_built_in_name_is_not_built_in() {
    let faster = parse(&bot("bcts").text().replace("pace = 2.5", "pace = 3.25")).unwrap();
    assert_eq!((faster.name(), faster.pace().to_string().as_str()), ("bcts", "3.25"));
    assert!(!faster.is_built_in());
}

#[test]
fn the_example_in_the_manual_parses() {
    let example = include_str!("../../../docs/bots.md").split("```").nth(1).unwrap();
    assert_eq!(parse(example.trim_start_matches("toml")).unwrap().name(), "tidy");
}

#[test]
fn an_unknown_name_gets_the_choices_and_a_missing_file_its_path() {
    let unknown = BotSpec::find("bcst").unwrap_err().to_string();
    assert!(unknown.contains("did you mean `bcts`") && unknown.contains("dt-20"), "{unknown}");
    let missing = BotSpec::find("no-such.toml").unwrap_err().to_string();
    assert!(missing.starts_with("no-such.toml: cannot be read"), "{missing}");
}

#[test]
fn a_bad_file_is_refused_at_its_line() {
    for (rest, line, cause) in [
        ("kind = 'linaer'", 2, "did you mean `linear`"),
        ("kind = 'linear'", 1, "`weights` is missing"),
        ("kind = 'random'\npace = 0", 3, "from 0.001 to 50 pieces a second"),
        ("kind = 'random'\npace = 51", 3, "from 0.001 to 50 pieces a second"),
        ("kind = 'random'\npace = nan", 3, "a finite number"),
        ("kind = 'random'\nformat = 2", 3, "newer than this program"),
        ("kind = 'random'\nsummary = \"a\\nb\"", 3, "one line"),
        ("kind = 'random'\n[weights]\nholes = 1", 3, "has no weights"),
        ("kind = 'linear'\n[weights]\nhoels = 1", 4, "did you mean `holes`"),
        ("kind = 'linear'\n[weights]\nholes = 1e300", 4, "from -1000000 to 1000000"),
    ] {
        let error = parse(&format!("name = 'x'\n{rest}")).unwrap_err();
        assert!(error.starts_with(&format!("my.toml:{line}: ")), "{error}");
        assert!(error.contains(cause), "{error}");
    }
    assert!(parse("name = 'a,b'\nkind = 'random'").unwrap_err().contains("letters, digits"));
}
