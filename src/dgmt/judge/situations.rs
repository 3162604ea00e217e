//! Which message reached a receiver in which state, and which fault struck in which phase.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use strum::VariantArray;

use super::conformance::{Standing, View};
use super::history::History;
use super::seen::Seen;
use crate::dgmt::client::Act;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::wire::{ClientMessage, PeerMessage, ServerMessage};
use crate::sim::{ConnectionId, Deed, FaultKind, Findings, Happening, HostId, Packet, Transport};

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

fn standings(from: Standing) -> Vec<String> {
    Standing::VARIANTS
        .iter()
        .filter(|standing| **standing >= from)
        .map(ToString::to_string)
        .collect()
}

static ON_SERVER_LINKS: LazyLock<Table> = LazyLock::new(|| {
    let names = [
        <ClientMessage as strum::VariantNames>::VARIANTS,
        <ServerMessage as strum::VariantNames>::VARIANTS,
    ];
    table(names.concat(), "", &standings(Standing::Stranger))
});
static ON_PEER_LINKS: LazyLock<Table> = LazyLock::new(|| {
    let states = [vec![SHAKING.to_owned()], standings(Standing::Member)].concat();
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
    table(names, "", &standings(Standing::Stranger))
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
    /// Where each end of a connection takes its client to stand.
    ends: BTreeMap<(ConnectionId, HostId), View>,
    /// By host, where it last heard that it stands.
    standings: Vec<Standing>,
    /// By host, the last frame from a peer that was marked. The next is the same as a rule.
    last: Vec<(&'static str, usize)>,
}

impl Situations {
    pub(in crate::dgmt) fn new(hosts: usize) -> Self {
        Self {
            ends: BTreeMap::new(),
            standings: vec![Standing::default(); hosts],
            last: vec![("", 0); hosts],
        }
    }

    /// `is_linked` says whether a frame's receiver has finished the handshake on its connection.
    pub(in crate::dgmt) fn observe(
        &mut self,
        seen: Seen<'_>,
        history: &History,
        is_linked: impl FnOnce(Packet<'_>) -> bool,
        findings: &mut Findings,
    ) {
        let (revision, mut mark) =
            (history.settings.revision, |table: &'static Table, name: &str, state: usize| {
                table
                    .iter()
                    .filter(|(known, _)| *known == name)
                    .for_each(|(_, marks)| findings.mark(&marks[state]));
            });
        match seen {
            Seen::PeerReads(packet, _)
                if history.is_honest(packet.to) && history.is_honest(SERVER) =>
            {
                let in_lobby =
                    (self.standings[packet.to.0] as usize).checked_sub(Standing::Member as usize);
                let state =
                    if is_linked(packet) { in_lobby.map(|state| state + 1) } else { Some(0) };
                if let Some(state) = state
                    && std::mem::replace(&mut self.last[packet.to.0], (packet.message, state))
                        != (packet.message, state)
                {
                    mark(&ON_PEER_LINKS, packet.message, state);
                }
            }
            Seen::ServerSends(packet, message) => {
                self.ends.entry((packet.connection, SERVER)).or_default().follow(message, revision)
            }
            Seen::ServerReads(packet, _) | Seen::ClientReads(packet, _) => {
                let view = self.ends.entry((packet.connection, packet.to)).or_default();
                if history.is_honest(packet.to) {
                    mark(&ON_SERVER_LINKS, packet.message, view.standing as usize);
                }
                if let Seen::ClientReads(_, message) = seen {
                    view.follow(message, revision);
                    self.standings[packet.to.0] = view.standing;
                }
            }
            Seen::Other(Happening::Halt(host) | Happening::Close { host, peer: SERVER, .. }) => {
                self.standings[host.0] = Standing::default()
            }
            Seen::Other(Happening::FaultStart(_, fault)) => {
                // A fault on the server, or on everyone, strikes the furthest of the bots.
                let names = fault.target.names();
                let is_wide = names.iter().all(|name| **name == host_name(SERVER));
                let struck = history
                    .settings
                    .bot_hosts()
                    .filter(|host| is_wide || names.contains(&&host_name(*host)));
                mark(
                    &FAULTS,
                    fault.kind.name(),
                    struck.map(|host| self.standings[host.0]).max().unwrap_or_default() as usize,
                );
            }
            _ => {}
        }
    }
}
