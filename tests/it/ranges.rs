//! A legal scenario with healthy nodes violates nothing, anywhere in the range of its settings.

use std::fmt::Write;

use mindtris_sim::Seed;
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::support::sim;

/// A key, and the ends and middle of its range. An empty value leaves the key out.
type Range = (&'static str, &'static [&'static str]);

const NETWORK: [Range; 4] = [
    ("tick", &["", "", "'1ms'", "'100ms'"]),
    ("latency", &["", "", "'0ms'", "'500ms'"]),
    ("jitter", &["", "", "'0ms'", "'500ms'"]),
    ("time_limit", &["", "", "", "", "'1s'", "'47s'", "'4h'"]),
];
const TIMING: [Range; 2] = [
    ("at", &["", "'1s'", "'3s'", "'9s'", "'70s'", "'4h'"]),
    ("for", &["'forever'", "'forever'", "'10ms'", "'7s'", "'61s'", "'4h'"]),
];
const FAULTS: [Range; 12] = [
    ("partition", &[""]),
    ("one-way", &[""]),
    ("flap", &["every = '100ms'", "every = '9s'", "every = '4h'"]),
    ("latency", &["extra = '1ms'", "extra = '5s'", "extra = '4h'"]),
    ("loss", &["percent = 1", "percent = '50%'", "percent = 100"]),
    (
        "bandwidth",
        &["bytes_per_second = 1", "bytes_per_second = 900", "bytes_per_second = 1000000000"],
    ),
    ("crash", &[""]),
    ("power-cut", &[""]),
    ("late-start", &[""]),
    ("pause", &[""]),
    ("drift", &["percent = -90", "percent = 1", "percent = 900"]),
    ("drift", &["percent = -90", "percent = 900"]),
];
const ON_TCP: [Range; 2] = [("split", &[""]), ("firewall", &[""])];
const ON_UDP: [Range; 2] = [("duplicate", &["percent = 100"]), ("reorder", &["percent = 100"])];

struct World {
    protocol: &'static str,
    hosts: &'static [&'static str],
    faults: &'static [Range],
    settings: &'static [Range],
    /// The far ends, of which a scenario gets at most one, to stay affordable.
    large: &'static [&'static str],
}

const WORLDS: [World; 4] = [
    World {
        protocol: "dgmt",
        hosts: &["server", "bot0", "bot1"],
        faults: &ON_TCP,
        settings: &[
            ("players", &["2", "3", "5"]),
            ("topology", &["'mesh'", "'ring'", "'star'", "'tree'"]),
            ("revision", &["", "", "'1.1.0.1'"]),
            ("rules", &["", "'guideline'"]),
            ("games", &["", "2"]),
            ("lobby_size", &["", "", "2", "128"]),
            ("sudden_death", &["0", "40"]),
            ("pace", &["", "0.001", "50"]),
            ("first_peer_id", &["", "255"]),
            ("key_bits", &["", "1024", "4096"]),
        ],
        large: &["games = 100", "players = 24", "sudden_death = 144000", "sudden_death = 'off'"],
    },
    World {
        protocol: "graveyard",
        hosts: &["server", "bot0", "bot1"],
        faults: &ON_TCP,
        settings: &[
            ("players", &["2", "3", "7"]),
            ("max_games", &["", "1", "64"]),
            ("move_limit", &["1", "20", "1000"]),
        ],
        large: &["players = 128"],
    },
    World {
        protocol: "abendstern",
        hosts: &["bot0", "bot1"],
        faults: &ON_UDP,
        settings: &[
            ("players", &["2", "3", "5"]),
            ("pieces", &["1", "30"]),
            ("network", &["'lan'", "'internet'"]),
            ("ids", &["'ipv4'", "'ipv6'"]),
            ("password", &["", "''"]),
            ("stranger", &["", "true"]),
        ],
        large: &["players = 16", "pieces = 1000"],
    },
    World {
        protocol: "circlescape",
        hosts: &["master", "stranger", "slave0", "client0"],
        faults: &ON_UDP,
        settings: &[("players", &["1", "3"]), ("slaves", &["1", "3"]), ("watch", &["1", "50"])],
        large: &["players = 128", "slaves = 32", "watch = 3000"],
    },
];

impl World {
    fn draw(&self, seed: u64, has_large: bool) -> String {
        let random = &mut Seed(seed).stream(self.protocol);
        let large = self
            .large
            .choose(random)
            .filter(|_| random.random_ratio(1, 5) && has_large)
            .unwrap_or(&"");
        let mut text =
            format!("protocol = '{}'\nseed = {seed}\ncrypto = 'model'\n{large}\n", self.protocol);
        let settings =
            self.settings.iter().chain(&NETWORK).filter(|(key, _)| !large.starts_with(key));
        let choose = |ranges: &mut dyn Iterator<Item = &Range>,
                      random: &mut mindtris_sim::Stream|
         -> String {
            let chosen = ranges.map(|(key, values)| (key, values.choose(random).unwrap()));
            chosen
                .filter(|(_, value)| !value.is_empty())
                .map(|(key, value)| format!("{key} = {value}\n"))
                .collect()
        };
        text += &choose(&mut settings.into_iter(), random);
        let (faults, kinds) = (random.random_range(0..4), [&FAULTS, self.faults].concat());
        if faults == 0 {
            text += "faults = 'none'\n";
        }
        for _ in 0..faults {
            let (kind, strengths) = kinds.choose(random).unwrap();
            let (host, strength) =
                (self.hosts.choose(random).unwrap(), strengths.choose(random).unwrap());
            write!(
                text,
                "[[fault]]\nkind = '{kind}'\nhost = '{host}'\n{strength}\n{}",
                choose(&mut TIMING.iter(), random)
            )
            .unwrap();
        }
        text
    }
}

fn nothing_is_violated(seeds: std::ops::Range<u64>, has_large: bool) {
    let folder = tempfile::tempdir().unwrap();
    for (world, seed) in
        WORLDS.iter().flat_map(|world| seeds.clone().map(move |seed| (world, seed)))
    {
        std::fs::write(
            folder.path().join(format!("{}-{seed}.toml", world.protocol)),
            world.draw(seed, has_large),
        )
        .unwrap();
    }
    let output = sim("replay --wire direct").arg(folder.path()).output().unwrap();
    let told = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    let failures: Vec<_> = told.lines().filter(|line| !line.starts_with("ok")).collect();
    assert!(
        output.status.success(),
        "{}\nThe files are in {}",
        failures.join("\n"),
        folder.keep().display()
    );
}

#[test]
fn legal_scenarios_violate_nothing() {
    nothing_is_violated(0..25, false);
}

#[test]
#[ignore = "takes minutes"]
fn a_thousand_legal_scenarios_of_each_protocol_violate_nothing() {
    nothing_is_violated(0..1000, true);
}

#[test]
fn long_and_frozen_runs_are_no_false_alarms() {
    let folder = tempfile::tempdir().unwrap();
    let fault = |kind: &str, host: &str, more: &str| {
        format!("[[fault]]\nkind = '{kind}'\nhost = '{host}'\n{more}\n")
    };
    let fast = |host| fault("drift", host, "percent = 900");
    let frozen = fault("pause", "bot2", "at = '1s'");
    for (name, text) in [
        ("frozen", format!("protocol = 'abendstern'\n{frozen}")),
        ("wrap", format!("protocol = 'abendstern'\ntime_limit = '45m'\n{frozen}{}{}", fast("bot0"), fast("bot1"))),
        ("watch", "protocol = 'circlescape'\nwatch = 3000\nlatency = '400ms'\nplayers = 1\nslaves = 1\nfaults = 'none'".to_owned()),
("endless", "players = 2\nsudden_death = 'off'\npace = 0.001\nfaults = 'none'".to_owned()),
("cut", "protocol = 'abendstern'\npieces = 1000\ntime_limit = '31s'\njitter = '500ms'\nfaults = 'none'".to_owned()),
("orphans", format!("players = 2\nsudden_death = 6000\npace = 0.001\n{}", fault("partition", "server", "at = '9s'"))),
("storm", format!("protocol = 'abendstern'\nplayers = 2\n{}{}", fault("bandwidth", "bot1", "at = '1s'\nbytes_per_second = 900"), fast("bot0"))),
        ("games", "players = 2\ngames = 100\nsudden_death = 300\npace = 0.5\nfaults = 'none'".to_owned()),
    ] {
        std::fs::write(folder.path().join(format!("{name}.toml")), text).unwrap();
    }
    sim("replay --wire direct --crypto model").arg(folder.path()).assert().success();
}

#[test]
fn a_run_that_its_time_limit_stops_is_unfinished_and_no_failure_mode() {
    for protocol in ["dgmt", "graveyard"] {
        let line = format!(
            "run --seed 1 --crypto model --faults none --time-limit 9s --protocol {protocol}"
        );
        let report = crate::support::json(&mut sim(&line), 0);
        assert_eq!(
            (&report["games"][0]["outcome"], report["modes"].to_string()),
            (&"unfinished".into(), "[]".to_owned())
        );
    }
}
