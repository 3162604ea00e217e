//! Which message reached a receiver in which state, and which fault struck in which phase.

use std::sync::LazyLock;

use strum::VariantArray;

use crate::dgmt::client::Act;
use crate::dgmt::judge::facts::states::Stage;
use crate::dgmt::judge::{Event, Facts};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::wire::{ClientMessage, PeerMessage, ServerMessage};
use crate::sim::{Deed, FaultKind, Findings, Happening, Transport};

const SHAKING: &str = "during a handshake";

/// For each name, its mark in each state.
type Table = Vec<(&'static str, Vec<String>)>;

fn table(names: impl IntoIterator<Item = &'static str>, label: &str, states: &[String]) -> Table {
    let mut table: Table = Vec::new();
    for name in names {
        if table.iter().all(|(known, _)| *known != name) {
            table.push((
                name,
                states.iter().map(|state| format!("{name} {label}{state}")).collect(),
            ));
        }
    }
    table
}

fn stages(from: Stage) -> Vec<String> {
    Stage::VARIANTS.iter().filter(|stage| **stage >= from).map(ToString::to_string).collect()
}

static ON_SERVER_LINKS: LazyLock<Table> = LazyLock::new(|| {
    let names = [
        <ClientMessage as strum::VariantNames>::VARIANTS,
        <ServerMessage as strum::VariantNames>::VARIANTS,
    ];
    table(names.concat(), "", &stages(Stage::Stranger))
});
static ON_PEER_LINKS: LazyLock<Table> = LazyLock::new(|| {
    let states = [vec![SHAKING.to_owned()], stages(Stage::Member)].concat();
    table(<PeerMessage as strum::VariantNames>::VARIANTS.iter().copied(), "from a peer ", &states)
});
static FAULTS: LazyLock<Table> = LazyLock::new(|| {
    let kinds = FaultKind::BUILT_IN
        .into_iter()
        .map(|(kind, _)| kind)
        .filter(|kind| kind.bears_on(Transport::Tcp) && *kind != FaultKind::LateStart);
    let names = kinds
        .map(FaultKind::name)
        .chain(Act::VARIANTS.iter().map(Into::into))
        .chain(Deed::ALL.map(|(deed, _)| deed.into()))
        .chain(Quirk::VARIANTS.iter().map(Into::into));
    table(names, "", &stages(Stage::Stranger))
});

pub(in crate::dgmt) fn groups() -> Vec<(&'static str, Vec<&'static str>)> {
    let marks =
        |table: &'static Table| table.iter().flat_map(|(_, marks)| marks).map(String::as_str);
    vec![
        ("messages by state", marks(&ON_SERVER_LINKS).chain(marks(&ON_PEER_LINKS)).collect()),
        ("faults by phase", marks(&FAULTS).collect()),
    ]
}

pub(in crate::dgmt) struct Situations {
    /// By host, where it last heard that it stands.
    stages: Vec<Stage>,
    /// By host, the last frame from a peer that was marked. The next is the same as a rule.
    last: Vec<(&'static str, usize)>,
}

impl Situations {
    pub(in crate::dgmt) fn new(hosts: usize) -> Self {
        Self { stages: vec![Stage::default(); hosts], last: vec![("", 0); hosts] }
    }

    pub(in crate::dgmt) fn observe(
        &mut self,
        event: Event<'_>,
        facts: &Facts,
        findings: &mut Findings,
    ) {
        let (revision, mut mark) =
            (facts.settings.revision, |table: &'static Table, name: &str, state: usize| {
                table
                    .iter()
                    .filter(|(known, _)| *known == name)
                    .for_each(|(_, marks)| findings.mark(&marks[state]));
            });
        match event {
            Event::PeerReads(packet, _)
                if facts.is_honest(packet.to) && facts.is_honest(SERVER) =>
            {
                let in_lobby =
                    (self.stages[packet.to.0] as usize).checked_sub(Stage::Member as usize);
                let state = if facts.links.bond(packet.connection, packet.to).is_some() {
                    in_lobby.map(|state| state + 1)
                } else {
                    Some(0)
                };
                if let Some(state) = state
                    && std::mem::replace(&mut self.last[packet.to.0], (packet.message, state))
                        != (packet.message, state)
                {
                    mark(&ON_PEER_LINKS, packet.message, state);
                }
            }
            Event::ServerReads(packet, _) | Event::ClientReads(packet, _) => {
                let sides = facts.states.on(packet.connection);
                let state = if packet.to == SERVER { sides.said } else { sides.read };
                if facts.is_honest(packet.to) {
                    mark(&ON_SERVER_LINKS, packet.message, state.stage as usize);
                }
                if let Event::ClientReads(_, message) = event {
                    self.stages[packet.to.0] = state.after(message, revision).stage;
                }
            }
            Event::Other(Happening::Halt(host) | Happening::Close { host, peer: SERVER, .. }) => {
                self.stages[host.0] = Stage::default()
            }
            Event::Other(Happening::FaultStart(_, fault)) => {
                // A fault on the server, or on everyone, strikes the furthest of the bots.
                let names = fault.target.names();
                let is_wide = names.iter().all(|name| **name == host_name(SERVER));
                let struck = facts
                    .settings
                    .bot_hosts()
                    .filter(|host| is_wide || names.contains(&&host_name(*host)));
                mark(
                    &FAULTS,
                    fault.kind.name(),
                    struck.map(|host| self.stages[host.0]).max().unwrap_or_default() as usize,
                );
            }
            _ => {}
        }
    }
}
