//! What `deep` draws, in every protocol. No run is played, so very many seeds cost little.

use strum::VariantArray;

use super::{Frontend, ProtocolName, with_protocol};
use crate::sim::scenario::{Expect, ScenarioFile};
use crate::sim::{CryptoMode, Preset, Scenario};

/// The keys that say what is searched, or what the file is.
const NOT_DRAWN: [&str; 8] =
    ["format", "written_by", "summary", "protocol", "without", "fault_kinds", "expect", "server"];
const MOST_SEEDS: u64 = 20_000;

fn file_of<P: Frontend>(scenario: Scenario<P>) -> toml::Table {
    ScenarioFile::repeating(scenario, Expect::default(), None).to_toml().parse().unwrap()
}

/// The keys that never leave their default, and the faults and cheats that never come.
fn never_drawn<P: Frontend>() -> Vec<&'static str> {
    let catalogue = P::catalogue();
    let kinds = catalogue.fault_kinds().into_iter().map(|(kind, _)| kind.name());
    let mut names: Vec<&str> = kinds.chain(catalogue.cheats.iter().copied()).collect();
    let mut keys = ScenarioFile::<P>::keys();
    // The other protocols have no model of their crypto.
    keys.retain(|key| !NOT_DRAWN.contains(key) && (*key != "crypto" || catalogue.name == "dgmt"));
    let mut open = Scenario::<P>::default().faults(Preset::Deep).crypto(CryptoMode::Model);
    open.setup.crypto_is_open = true;
    let usual = file_of(open.clone());
    for seed in 0..MOST_SEEDS {
        let drawn = open.clone().seed(seed).expanded().unwrap();
        names.retain(|name| drawn.listed_faults().iter().all(|it| it.kind.name() != *name));
        let file = file_of(drawn);
        let bots = file.get("bots").and_then(toml::Value::as_array).cloned().unwrap_or_default();
        names.retain(|name| !bots.contains(&(*name).into()));
        keys.retain(|key| file.get(*key) == usual.get(*key));
        if keys.is_empty() && names.is_empty() {
            break;
        }
    }
    [keys, names].concat()
}

#[test]
fn deep_draws_every_key_fault_and_cheat() {
    for &protocol in ProtocolName::VARIANTS {
        let never = with_protocol!(protocol, P => never_drawn::<P>());
        assert!(never.is_empty(), "{protocol:?} never draws {never:?}");
    }
}
