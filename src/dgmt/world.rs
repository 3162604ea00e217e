//! One run of DGMT: builds the server and the bots, names their frames and has the trace judged.

use std::any::Any;
use std::rc::Rc;

use bytes::Bytes;

use crate::bot::BotSpec;
use crate::dgmt::Outcome;
use crate::dgmt::catalogue::answer_mark;
use crate::dgmt::cheat::Cheat;
use crate::dgmt::cheat::hostile::{Orders, Sealer, Signer, Turncoat};
use crate::dgmt::client::{Bot, Kit};
use crate::dgmt::coverage::modes::Modes;
use crate::dgmt::coverage::situations::Situations;
use crate::dgmt::crowd::Conversation;
use crate::dgmt::crypto::{Crypto, KEY_BITS, PrivateKey};
use crate::dgmt::judge::facts::handshake::is_handshake;
use crate::dgmt::judge::facts::onlooker::Onlooker;
use crate::dgmt::judge::{self, Facts, Judges};
use crate::dgmt::labels::Labels;
use crate::dgmt::names::defence::{Defence, Defences};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::note::BotNote;
use crate::dgmt::peer::Decoder;
use crate::dgmt::power::Power;
use crate::dgmt::quirky::{Mood, QuirkyServer, QuirkyStore};
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::hosting::Hosting;
use crate::dgmt::scenario::seating::Seating;
use crate::dgmt::scenario::settings::Dgmt;
use crate::dgmt::server::{AccountStore, Limits, MemoryAccounts, PORT, Server, ServerConfig};
use crate::dgmt::summary::Summary;
use crate::dgmt::summary::captions;
use crate::dgmt::summary::milestones::Milestones;
use crate::dgmt::wire::{Frame, Revision};
use crate::node::{Node, Note};
use crate::program::Disk;
use crate::seed::{Seed, Stream};
use crate::sim::crowd::{Stride, Visitor, visitor_name};
use crate::sim::{
    CryptoMode, Event, Fault, FaultKind, Findings, Happening, HostId, Label, Setup, Stuck, World,
};
use crate::time::Time;

const PEER_PORT: u16 = 1380;

/// The state of one DGMT run.
pub struct DgmtWorld {
    seed: Seed,
    crypto: Crypto,
    decoder: Decoder,
    defences: Defences,
    /// The server's disk, which outlives its crashes.
    accounts: MemoryAccounts,
    /// By host: its key, which is on disk too, and how often it has booted.
    disks: Vec<(Option<PrivateKey>, u32)>,
    /// By host, the files of a node of the user's own.
    files: Vec<Disk>,
    power: Option<Power>,
    /// From `bot0` on. A recorded one keeps its place through a restart.
    strategies: Vec<BotSpec>,
    /// For the hosts that hostile faults name.
    orders: Vec<(HostId, Orders)>,
    /// If the server has quirks.
    mood: Option<Rc<Mood>>,
    situations: Option<Situations>,
    labels: Labels,
    onlooker: Onlooker,
    judges: Judges,
    milestones: Milestones,
    modes: Modes,
}

impl DgmtWorld {
    pub(crate) fn new(settings: &Dgmt, setup: &Setup, faults: &[Fault]) -> Self {
        let off = Defence::ALL.iter().filter(|defence| !setup.defends(defence.name()));
        let defences = off.fold(Defences::all(), |defences, &defence| defences.without(defence));
        let crypto = match setup.crypto() {
            CryptoMode::Real => Crypto::real(),
            CryptoMode::Model => Crypto::model(),
        };
        let facts = Facts::new(settings, (setup, faults), defences, crypto.clone());
        Self {
            seed: setup.seed(),
            crypto,
            decoder: Decoder::new(settings.revision),
            defences,
            accounts: MemoryAccounts::default(),
            disks: vec![(None, 0); facts.weather.names().len()],
            files: (0..facts.hosts()).map(|_| Disk::default()).collect(),
            power: Power::new(setup).filter(|_| settings.server.is_some()),
            strategies: settings.bot_hosts().map(|host| settings.strategy_on(host)).collect(),
            orders: facts.hostile.iter().map(|host| (*host, Orders::default())).collect(),
            mood: faults
                .iter()
                .any(|fault| matches!(fault.kind, FaultKind::Quirk(_)))
                .then(Rc::default),
            situations: setup.surveys.then(|| Situations::new(facts.hosts())),
            labels: Labels::new(settings.revision),
            onlooker: Onlooker::default(),
            milestones: Milestones::default(),
            modes: Modes::default(),
            judges: Judges::new(facts),
        }
    }

    /// Each life of a host has streams of its own, so that no session id or challenge repeats.
    fn stream(&self, host: HostId, purpose: &str) -> Stream {
        let name = &self.judges.facts.weather.names()[host.0];
        self.seed.stream(&format!("host/{name}/{}/{purpose}", self.disks[host.0].1))
    }

    fn key(&mut self, host: HostId) -> PrivateKey {
        let bits = self.judges.facts.settings.key_bits.unwrap_or(*KEY_BITS.start());
        let mut random = self.stream(host, "key");
        // Real keys take long, and a run that is stopped ends with this step.
        let crypto = if crate::stop::is_requested() { &Crypto::model() } else { &self.crypto };
        self.disks[host.0].0.get_or_insert_with(|| crypto.generate(bits, &mut random)).clone()
    }

    fn server(&mut self) -> Box<dyn Node> {
        let key = self.key(SERVER);
        self.judges.facts.server_key = Some(key.clone());
        let accounts: Box<dyn AccountStore> = match &self.mood {
            Some(mood) => Box::new(QuirkyStore::new(
                self.accounts.clone(),
                mood.clone(),
                self.stream(SERVER, "store"),
            )),
            None => Box::new(self.accounts.clone()),
        };
        let config = ServerConfig {
            crypto: self.crypto.clone(),
            key,
            defences: self.defences,
            accounts,
            sessions: self.stream(SERVER, "sessions"),
            pieces: self.stream(SERVER, "pieces"),
            limits: Limits::default(),
            ids: self.judges.facts.settings.ids,
        };
        if let Some(guest) = &self.judges.facts.settings.server {
            let (disk, revision) =
                (self.files[SERVER.0].clone(), self.judges.facts.settings.revision);
            return (guest.boot)(Hosting { config, disk, revision });
        }
        let server = Server::new(config);
        match &self.mood {
            Some(mood) => Box::new(QuirkyServer::new(
                server,
                mood.clone(),
                self.judges.facts.settings.revision,
                self.stream(SERVER, "quirks"),
            )),
            None => Box::new(server),
        }
    }

    /// A fault has begun or ended.
    fn weather_changed(&mut self, what: Happening<'_>) {
        self.mood.iter().for_each(|mood| mood.follow(what));
        if let Happening::FaultStart(_, fault) = what {
            let own =
                self.orders.iter().filter(|(host, _)| fault.culprit() == Some(&host_name(*host)));
            own.for_each(|(_, orders)| orders.give(fault));
        }
    }

    fn visitor(&mut self, host: HostId) -> Box<dyn Node> {
        let keys = (self.crypto.clone(), self.key(host).public().clone());
        let facts = &self.judges.facts;
        let (Dgmt { crowd, revision, .. }, nth) = (&facts.settings, host.0 - facts.hosts());
        let talk =
            Conversation::new(visitor_name(nth), *revision, keys, self.stream(host, "salts"));
        Box::new(Visitor::new(talk, (SERVER.ip(), PORT).into(), crowd, nth))
    }

    fn bot(&mut self, host: HostId) -> Box<dyn Node> {
        let key = self.key(host);
        let settings = &self.judges.facts.settings;
        let entrant = settings.entrant_on(host);
        // The others acknowledge a hostile host's rounds as they were told, which the bot within does not know.
        let is_hostile = self.judges.facts.hostile.contains(&host);
        let kit = Kit {
            crypto: self.crypto.clone(),
            decoder: self.decoder.clone(),
            key,
            salts: self.stream(host, "salts"),
            challenges: self.stream(host, "challenges"),
            defences: if is_hostile {
                self.defences.without(Defence::CompareHashes)
            } else {
                self.defences
            },
            strategy: self.strategies[host.0 - 1].clone(),
            topology: settings.topology.unwrap_or_default(),
            rules: settings.rules(),
            port: PEER_PORT,
            revision: settings.revision,
        };
        let plan = settings.plan_for(host);
        match entrant {
            Entrant::Honest(_) | Entrant::Recorded(..) => Box::new(Bot::new(plan, kit)),
            Entrant::Guest(guest) => {
                (guest.boot)(Seating { plan, kit, disk: self.files[host.0].clone() })
            }
            Entrant::Cheat(trick) => {
                Box::new(Cheat::new(trick, plan, kit, self.stream(host, "tricks")))
            }
        }
    }
}

impl World for DgmtWorld {
    type Summary = Summary;

    fn boot(&mut self, host: HostId) -> Box<dyn Node> {
        self.disks[host.0].1 += 1;
        let node = match host {
            SERVER => self.server(),
            _ if self.judges.facts.visits.is_visitor(host) => self.visitor(host),
            _ => self.bot(host),
        };
        let Some((_, orders)) = self.orders.iter().find(|(culprit, _)| *culprit == host).cloned()
        else {
            return node;
        };
        let signer = Signer::new(
            self.crypto.clone(),
            self.key(host),
            self.stream(host, "hostile"),
            self.judges.facts.settings.revision,
        );
        let sealer = Sealer { crypto: self.crypto.clone(), server_key: self.key(SERVER) };
        Box::new(Turncoat::new(node, (host, self.judges.facts.hosts()), orders, (signer, sealer)))
    }

    fn label(&mut self, _: HostId, _: HostId, bytes: &Bytes) -> Label {
        self.labels.label(bytes)
    }

    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings) {
        if let Some(power) = &mut self.power {
            power.observe(event, &self.files[SERVER.0], &mut findings.verdicts);
        }
        let received;
        let revision = self.judges.facts.settings.revision;
        let frame = match event.what {
            Happening::DialFailed { .. } => return,
            Happening::Lost(packet) => return self.judges.facts.links.lost(event.at, packet),
            Happening::Send(_) => self.labels.last_frame(),
            Happening::Receive(packet)
                if packet.from == SERVER
                    || packet.to == SERVER
                    || is_handshake(packet.message)
                    || !self.judges.facts.is_honest(packet.from) =>
            {
                received = Frame::decode_as(packet.bytes, revision).ok();
                received.as_ref()
            }
            _ => None,
        };
        let restated = frame.filter(|_| revision == Revision::V1_1_0_1).and_then(|frame| {
            let decrypt =
                |block: &[u8]| self.crypto.decrypt(self.disks[SERVER.0].0.as_ref()?, block);
            self.onlooker.restate(event.what, frame, decrypt)
        });
        let seen = judge::Event::new(event.what, restated.as_ref().or(frame));
        if self.judges.facts.visits.claim(event.at, seen) {
            if let (Happening::Send(_), Some(answer)) = (event.what, frame.and_then(answer_mark)) {
                findings.mark(answer);
            }
            Stride::chronicle(event.what, self.judges.facts.weather.names(), findings);
            return self.judges.observe_visit(seen, &mut findings.verdicts);
        }
        if let Some(situations) = &mut self.situations {
            situations.observe(seen, &self.judges.facts, findings);
        }
        self.judges.observe(seen, &mut findings.verdicts);
        if !matches!(
            seen,
            judge::Event::PeerSends(..)
                | judge::Event::PeerReads(..)
                | judge::Event::BotSays(_, BotNote::AcceptedRound { .. })
        ) {
            self.milestones.observe(seen, &self.judges.facts, findings);
            self.modes.observe(seen, &self.judges.facts, findings);
            if let (Happening::Send(_), Some(answer)) = (event.what, frame.and_then(answer_mark)) {
                findings.mark(answer);
            }
        }
        self.judges.facts.record(seen, &findings.verdicts);
        if matches!(event.what, Happening::FaultStart(..) | Happening::FaultEnd(..)) {
            self.weather_changed(event.what);
        }
    }

    fn caption(&self, host: HostId, note: &dyn Note) -> Option<String> {
        let note: &dyn Any = note;
        match note.downcast_ref() {
            Some(note) => captions::of_bot(host, note, &self.judges.facts),
            None if let Some(stride) = note.downcast_ref::<Stride>() => Some(stride.to_string()),
            None => captions::of_server(note.downcast_ref()?),
        }
    }

    fn deadline(&self) -> Option<Time> {
        self.judges.deadline()
    }

    fn progressed(&self) -> Time {
        self.judges.progressed()
    }

    fn finish(&mut self, stuck: &[Stuck], findings: &mut Findings) -> Summary {
        let grounds = self.judges.finish(stuck, findings);
        let summary = Summary::of(&self.judges.facts, grounds, self.judges.untold());
        Modes::finish(&Vec::from_iter(summary.games.iter().map(|game| game.outcome)), findings);
        summary
    }

    /// The outcome of the first game; `abandoned` if none began before the run came to its end.
    fn outcome(summary: &Summary) -> &'static str {
        let no_game = if summary.is_cut_short { Outcome::Unfinished } else { Outcome::Abandoned };
        summary.games.first().map_or(no_game, |game| game.outcome).into()
    }
}
