//! Crowds and soaks: their scripts, what they find, and what they leave alone.

use std::collections::BTreeMap;
use std::fs;
use std::net::IpAddr;
use std::time::Duration;

use assert_cmd::Command;
use mindtris_sim::Time;
use mindtris_sim::dgmt::Dgmt;
use mindtris_sim::dgmt::wire::Revision;
use mindtris_sim::node::{Input, Node, Outputs, Waiting};
use mindtris_sim::sim::{Preset, Report, Scenario, Wire};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{complaint, json, modelled, sim, stdout};

const GAME: &str = "
    1s visitor0 create den 2
    3s visitor1 join den
    3s visitor2 join den
    5s visitor0 start
    6s visitor0 load
    6s visitor1 load
    6s visitor2 load
    7s visitor0 report
    7s visitor1 report
    7s visitor2 report
    8s visitor0 pester 500
    8s visitor1 tear 3
    8s visitor1 reset
    8s visitor2 half-close";

/// A folder with the scenario `it.toml`.
struct Folder(TempDir);

impl Folder {
    fn with(keys: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let common = "seed = 1\ncrypto = 'model'\nfaults = 'none'\nplayers = 2\ntcp = 'full'";
        fs::write(folder.path().join("it.toml"), format!("{common}\n{keys}")).unwrap();
        Self(folder)
    }

    fn sim(&self, line: &str) -> Command {
        let mut command = sim(line);
        command.current_dir(&self.0);
        command
    }
}

fn sent(report: &Value, message: &str) -> u64 {
    report["messages"][message].as_u64().unwrap_or(0)
}

#[test]
fn two_visitors_contend_for_a_seat_and_one_plays_beside_the_bots() {
    for revision in Revision::ALL {
        let keys = format!("sudden_death = 0\nrevision = '{revision}'\ncrowd = '''{GAME}'''");
        let folder = Folder::with(&keys);
        let report = json(&mut folder.sim("run it.toml --save saved.toml"), 0);
        assert_eq!([sent(&report, "BEGIN_GAME"), sent(&report, "GAME_END")], [4, 4]);
        assert!(sent(&report, "LOBBY_LIST") > 500 && sent(&report, "JUNK") == 1);
        assert_eq!(report["games"].as_array().unwrap().len(), 1);
        assert_eq!(report["games"][0]["outcome"], "agreed");
        stdout(&mut folder.sim("replay saved.toml --wire direct"), 0);
    }
}

#[test]
fn every_server_is_soaked_and_then_serves_a_newcomer() {
    for (protocol, visit, answer) in [
        ("dgmt", "create den", "LOBBY_CREATION"),
        ("graveyard", "create den", "GAME_CREATED"),
        ("circlescape", "sign-up ann", "REGISTRATION_REPLY"),
    ] {
        let count = |keys: &str| {
            let folder = Folder::with(&format!("protocol = '{protocol}'\n{keys}"));
            sent(&json(&mut folder.sim("run it.toml --wire direct"), 0), answer)
        };
        let soak = format!("soak = '''1s visitor0 {visit}\n2s visitor0 reset'''\nsoak_rounds = 50");
        let soaked = count(&format!("{soak}\ncrowd = '65m visitor1 {visit}'"));
        assert_eq!(soaked, count("") + 51, "{protocol}");
    }
}

#[test]
fn a_mistake_in_a_script_names_its_step() {
    for (keys, words) in [
        ("crowd = '''1s visitor0 list\n2s visitor0 jion den'''", "step 2: unknown deed `jion`"),
        ("crowd = 'visitor0 list'", "write a time, a visitor and a deed"),
        ("crowd = '1s visitor0 join'", "`join` needs a name"),
        ("crowd = '1s visitor0 create den 1'", "a number from 2 to 32"),
        ("crowd = '1s visitor0 close now'", "only `at once` may follow `close`"),
        ("crowd = '1s visitor0 squat bot1'", "is a player's"),
        ("soak_rounds = 3", "needs a `soak`"),
    ] {
        let said = complaint(&mut Folder::with(keys).sim("run it.toml"));
        assert!(said.contains(words), "{said}");
    }
}

/// Our server, behind a door that closes a new connection if `is_shut`, given when each address was let in.
struct Gated {
    server: Box<dyn Node>,
    is_shut: fn(&Admissions, IpAddr, Time) -> bool,
    admissions: Admissions,
}

type Admissions = BTreeMap<IpAddr, Vec<Time>>;

impl Node for Gated {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        if let Input::Accepted(link, from) = input {
            if (self.is_shut)(&self.admissions, from.ip(), now) {
                return out.close(link);
            }
            self.admissions.entry(from.ip()).or_default().push(now);
        }
        self.server.handle(now, input, out);
    }

    fn deadline(&self) -> Option<Time> {
        self.server.deadline()
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.server.waiting_for()
    }
}

fn gated(is_shut: fn(&Admissions, IpAddr, Time) -> bool) -> Scenario<Dgmt> {
    let settings = Dgmt::default().players(2).sudden_death(Some(0)).games(1);
    let settings = settings.server("gated", move |hosting| {
        Box::new(Gated { server: hosting.into_server(), is_shut, admissions: Admissions::new() })
    });
    modelled(settings).faults(Preset::Deep).wire(Wire::Direct)
}

#[test]
fn a_soak_tells_a_leak_from_a_ration() {
    let run = |scenario: &Scenario<Dgmt>, seed| scenario.clone().seed(seed).run().unwrap();
    let is_found = |report: Report<Dgmt>| {
        report.violations.iter().any(|it| it.detail.contains("the new connection of visitor"))
    };
    let leaky = gated(|all, _, _| all.values().flatten().count() >= 300);
    let soak = (0..100).find(|seed| is_found(run(&leaky, *seed))).expect("the leak is found");
    let leaks_by_address = gated(|all, ip, _| all.get(&ip).is_some_and(|own| own.len() >= 50));
    assert!(is_found(run(&leaks_by_address, soak)));
    let rationed = gated(|all, ip, now| {
        let own = all.get(&ip).into_iter().flatten();
        own.filter(|at| now - **at < Duration::from_secs(3600)).count() >= 20
    });
    let violations = run(&rationed, soak).violations;
    assert!(violations.is_empty(), "{violations:#?}");
}
