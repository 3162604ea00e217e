//! One run of Abendstern: builds the peers, names their datagrams and has the trace judged.

use std::any::Any;
use std::net::Ipv4Addr;

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;

use super::auth::{APPLICATION, GameKey, Gate, lan_proof};
use super::checks::Checks;
use super::names::{Defences, Mode};
use super::note::Fact;
use super::peer::{DISCOVERY_PORT, Kit, Peer};
use super::settings::{Abendstern, Network, STRANGER};
use super::stranger::Stranger;
use super::summary::Summary;
use super::wire::{Datagram, GlobalId, Hello};
use crate::node::Node;
use crate::seed::Seed;
use crate::sim::{Event, Findings, Happening, HostId, Label, Setup, Stuck, World};
use crate::time::Time;

/// The simulated hosts share one router, so they reach one another by their LAN addresses.
const ROUTER: Ipv4Addr = Ipv4Addr::new(203, 0, 113, 1);
const FIRST_USER_ID: u32 = 1000;
/// Each life of a host dials from a range of its own.
const FIRST_DIAL_PORT: u16 = 20_000;
const DIAL_PORTS: u16 = 1000;
const DIAL_RANGES: u16 = 40;

pub(crate) struct AbendsternWorld {
    settings: Abendstern,
    seed: Seed,
    defences: Defences,
    hosts: Vec<String>,
    boots: Vec<u16>,
    /// The network server's, in an Internet game.
    key: Option<GameKey>,
    gate: Gate,
    checks: Checks,
    last_piece: Time,
}

impl AbendsternWorld {
    pub(super) fn new(settings: &Abendstern, setup: &Setup) -> Self {
        let hosts = crate::sim::Protocol::hosts(settings);
        let is_internet = settings.network == Some(Network::Internet);
        let key = is_internet.then(|| GameKey::generate(&mut setup.seed().stream("game/key")));
        let gate = key
            .as_ref()
            .map_or_else(|| Gate::Lan { password: settings.password().to_owned() }, GameKey::gate);
        let family = settings.ids.unwrap_or_default();
        Self {
            settings: settings.clone(),
            seed: setup.seed(),
            defences: Defences::of(setup),
            boots: vec![0; hosts.len()],
            checks: Checks::new(&hosts[..settings.player_count()], gate.clone(), family.version()),
            key,
            gate,
            hosts,
            last_piece: Time::ZERO,
        }
    }

    fn hello(&self, host: HostId) -> Hello {
        let (name, family) = (self.hosts[host.0].clone(), self.settings.ids.unwrap_or_default());
        let port = DISCOVERY_PORT + self.boots[host.0];
        let id = GlobalId {
            lan: (family.address(host.ip()), port).into(),
            internet: (family.address(ROUTER), FIRST_DIAL_PORT + host.0 as u16).into(),
        };
        // The stranger shows a proof that was made for another.
        let proven = if name == STRANGER { &self.hosts[0] } else { &name };
        let user = FIRST_USER_ID + host.0 as u32;
        let (number, proof) = match &self.key {
            Some(key) => (user, key.proof(proven, user)),
            None => (id.lan_number(), lan_proof(self.settings.password(), proven)),
        };
        Hello { version: family.version(), application: APPLICATION, id, number, proof, name }
    }

    fn narrate(&self, host: HostId, fact: &Fact, findings: &mut Findings) {
        let name = &self.hosts[host.0];
        match fact {
            Fact::Left { .. } => findings.degrade(Mode::LinkLost.into()),
            Fact::GaveUp {} => findings.degrade(Mode::GaveUp.into()),
            Fact::Overseer { peer: Some(peer) } if peer == name => {
                return findings.milestone(format!("{name} oversees"));
            }
            Fact::Overseer { peer }
                if self.checks.history.life(host).overseer.as_ref() == Some(name) =>
            {
                let heir = peer.as_ref().map(|peer| format!(" for {peer}"));
                return findings
                    .milestone(format!("{name} steps down{}", heir.unwrap_or_default()));
            }
            Fact::Published { pieces, topped_out: true, .. } => {
                return findings.milestone(format!("{name} tops out after piece {pieces}"));
            }
            Fact::Ready { .. } | Fact::Refused { .. } | Fact::LastPiece {} => {}
            _ => return,
        }
        findings.milestone(format!("{name} {fact}"));
    }
}

impl World for AbendsternWorld {
    type Summary = Summary;

    fn boot(&mut self, host: HostId) -> Box<dyn Node> {
        self.boots[host.0] += 1;
        let (hello, life) = (self.hello(host), self.boots[host.0]);
        if hello.name == STRANGER {
            return Box::new(Stranger::new(hello));
        }
        let stream =
            |purpose| self.seed.stream(&format!("host/{}/{life}/{purpose}", self.hosts[host.0]));
        let players = self.settings.player_count();
        let others = (0..players).map(HostId).filter(|other| *other != host);
        let search = match self.key {
            Some(_) => others.map(|other| other.ip().into()).collect(),
            None => vec![Ipv4Addr::BROADCAST.into()],
        };
        let kit = Kit {
            hello,
            family: self.settings.ids.unwrap_or_default(),
            gate: self.gate.clone(),
            defences: self.defences,
            search,
            players,
            pieces: self.settings.piece_count(),
            is_founder: host.0 == 0 && life == 1,
            dial_port: FIRST_DIAL_PORT + life % DIAL_RANGES * DIAL_PORTS,
            random: stream("choices"),
        };
        Box::new(Peer::new(kit, stream("pieces")))
    }

    fn label(&mut self, _: HostId, _: HostId, bytes: &Bytes) -> Label {
        let message = Datagram::decode(bytes).map_or("JUNK", |datagram| datagram.name());
        Label { message, content: xxh3_64(bytes) }
    }

    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings) {
        self.checks.observe(event, &mut findings.verdicts);
        if let Happening::Note(host, note) = event.what
            && let Some(fact) = (note as &dyn Any).downcast_ref::<Fact>()
        {
            self.narrate(host, fact, findings);
            if matches!(fact, Fact::Published { pieces, .. } if *pieces > self.checks.history.life(host).pieces)
            {
                self.last_piece = event.at;
            }
            self.checks.look_for_rivals(findings);
            self.checks.judge(host, fact, &mut findings.verdicts);
        }
    }

    fn deadline(&self) -> Option<Time> {
        self.checks.deadline()
    }

    fn progressed(&self) -> Time {
        self.last_piece
    }

    fn finish(&mut self, stuck: &[Stuck], findings: &mut Findings) -> Summary {
        let in_play = if findings.is_cut_short() { self.last_piece } else { Time::ZERO };
        self.checks.finish(stuck, in_play, &mut findings.verdicts);
        Summary::of(&self.settings, &self.checks.history, findings.is_cut_short())
    }

    fn outcome(summary: &Summary) -> &'static str {
        summary.outcome.into()
    }
}
