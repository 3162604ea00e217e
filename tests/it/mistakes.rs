//! Slips that users make: each must be named, and must cost nothing.

use std::fs;

use tempfile::TempDir;

use crate::support::{complaint, sim, stdout};

const FILES: [(&str, &str); 3] = [
    ("mine.toml", "name = 'mine'\nkind = 'linear'\nweights = { holes = -1 }"),
    ("story.toml", "seed = 1\nbots = ['mine.toml', 'bcts']"),
    ("bot.py", "print('hello')"),
];

fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    FILES.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

#[test]
fn no_output_replaces_a_file_that_was_read() {
    let folder = folder();
    stdout(sim("explore --seeds 0..1 --out shards").current_dir(&folder), 0);
    for line in [
        "run --seed 1 --bots mine.toml,bcts --save mine.toml",
        "run story.toml --trace ./mine.toml",
        "replay story.toml --report story.toml",
        "explore --seeds 0..1 --bots mine.toml,bcts --report mine.toml",
        "shrink story.toml --out mine.toml",
        "bench --seed 1 --bots bcts,dt-10 --network story.toml --report story.toml",
        "bench --seed 1 --solo --bots mine.toml --report mine.toml",
        "merge shards --report shards/shard-0-of-1.json",
    ] {
        let error = complaint(sim(line).current_dir(&folder));
        assert!(error.contains("named twice"), "{line}: {error}");
    }
    for (name, text) in FILES {
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}

#[test]
fn a_thing_in_the_wrong_place_is_named_as_what_it_is() {
    let folder = folder();
    fs::create_dir(folder.path().join("stories")).unwrap();
    for (line, cause) in [
        ("run 42", "--seed 42"),
        ("run stories", "is a folder"),
        ("run mine.toml", "a strategy file, not a scenario"),
        ("run --bots mine,bcts", "write mine.toml"),
        ("run --bots bot.py,bcts", "write tbp:COMMAND"),
        ("run --faults partition", "--fault-kinds"),
        ("run --seed 1 --fault-kinds crash", "--faults chaos"),
        ("run --without linger", "unknown dgmt defence `linger`. Allowed"),
        ("run --seed 1 --trace -", "/dev/stdout"),
        ("bench --bots story.toml,bcts", "a scenario, not a strategy file"),
        ("bench --bots two-faced,bcts", "is a cheat"),
        ("bench --bots bcts,dt-10 --network graveyard-linger", "DGMT only"),
    ] {
        let error = complaint(sim(line).current_dir(&folder));
        assert!(error.contains(cause) && !error.contains("did you mean"), "{line}: {error}");
    }
}
