//! One run of Graveyard: builds the server and the bots, names their frames and has the trace judged.

use std::any::Any;
use std::collections::BTreeMap;

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;

use super::checks::Checks;
use super::client::Bot;
use super::crowd::Conversation;
use super::history::History;
use super::names::{Defences, Mode};
use super::note::{Fact, Parting};
use super::refusals::Refusals;
use super::server::Server;
use super::settings::{Graveyard, SERVER, host_name};
use super::summary::{Outcome, Summary};
use super::wire::{Message, PORT};
use crate::node::{Node, Note};
use crate::seed::Seed;
use crate::sim::crowd::{Stride, Visitor};
use crate::sim::{
    Event, Findings, Happening, HostId, Label, Packet, Protocol, Setup, Stuck, World,
};
use crate::time::Time;

pub(crate) struct GraveyardWorld {
    settings: Graveyard,
    seed: Seed,
    defences: Defences,
    boots: BTreeMap<HostId, u32>,
    history: History,
    checks: Checks,
    refusals: Refusals,
    last_move: Time,
    names: Vec<String>,
    /// Whether the server last heard from a visitor, whom its next notes then concern.
    serves_a_visitor: bool,
}

impl GraveyardWorld {
    pub(super) fn new(settings: &Graveyard, setup: &Setup) -> Self {
        Self {
            settings: settings.clone(),
            seed: setup.seed(),
            defences: Defences::of(setup),
            boots: BTreeMap::new(),
            history: History::default(),
            checks: Checks::new(settings, setup),
            refusals: Refusals::default(),
            last_move: Time::ZERO,
            names: settings.hosts(),
            serves_a_visitor: false,
        }
    }

    fn hear(&mut self, host: HostId, fact: &Fact, findings: &mut Findings) {
        self.history.record(host, fact);
        self.refusals.record(&self.settings, host, fact);
        // A bot's own words tell of the connections that the server turns away.
        if !fact.is_routine() && !matches!(fact, Fact::Dropped { game: None, .. }) {
            findings.milestone(format!("{} {fact}", host_name(host)));
        }
        match fact {
            Fact::Moved { .. } => self.last_move = findings.now(),
            Fact::HungUp { reason } | Fact::Dropped { reason, .. }
                if *reason == Parting::Silence =>
            {
                findings.degrade(Mode::TimedOut.into());
            }
            _ => {}
        }
    }
}

impl World for GraveyardWorld {
    type Summary = Summary;

    fn boot(&mut self, host: HostId) -> Box<dyn Node> {
        if host == SERVER {
            return Box::new(Server::new(self.settings.max_games(), self.defences));
        }
        if let Some(nth) = self.settings.visitor_on(host) {
            let name = &self.names[host.0];
            let random = &mut self.seed.stream(&format!("host/{name}/play"));
            let (talk, server) = (Conversation::new(name.clone(), random), (SERVER.ip(), PORT));
            return Box::new(Visitor::new(talk, server.into(), &self.settings.crowd, nth));
        }
        // Each life has a stream of its own, so that no shuffle repeats.
        let life = self.boots.entry(host).and_modify(|boots| *boots += 1).or_insert(1);
        let random = self.seed.stream(&format!("host/{}/{life}/play", host_name(host)));
        Box::new(Bot::new(self.settings.plan_for(host, self.defences), random))
    }

    fn label(&mut self, _: HostId, _: HostId, frame: &Bytes) -> Label {
        let message = Message::decode(frame).as_ref().map_or("JUNK", Message::name);
        Label { message, content: xxh3_64(frame) }
    }

    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings) {
        let fact = match event.what {
            Happening::Note(_, note) => (note as &dyn Any).downcast_ref::<Fact>(),
            _ => None,
        };
        self.checks.observe(event, fact, &self.history, &mut findings.verdicts);
        Stride::chronicle(event.what, &self.names, findings);
        match (event.what, fact) {
            (Happening::Receive(Packet { from: peer, to: SERVER, .. }), _)
            | (Happening::Close { host: SERVER, peer, .. }, _) => {
                self.serves_a_visitor = self.settings.visitor_on(peer).is_some()
            }
            (Happening::Note(SERVER, _), _) if self.serves_a_visitor => {}
            (Happening::Note(host, _), Some(fact)) => self.hear(host, fact, findings),
            (Happening::Halt(host), ..) => self.history.unseat(host),
            _ => {}
        }
    }

    /// Moves are routine in a log, but they are what explains a violation.
    fn caption(&self, _: HostId, note: &dyn Note) -> Option<String> {
        Some(note.to_string())
    }

    fn deadline(&self) -> Option<Time> {
        self.checks.liveness.deadline()
    }

    fn progressed(&self) -> Time {
        self.last_move.max(self.settings.crowd.end())
    }

    fn finish(&mut self, stuck: &[Stuck], findings: &mut Findings) -> Summary {
        self.checks.liveness.finish(stuck, &mut findings.verdicts);
        if self.refusals.has_a_failure(&self.settings) {
            findings.degrade(Mode::GaveUp.into());
        }
        let summary = Summary::of(&self.history, findings.is_cut_short());
        for game in &summary.games {
            match game.outcome {
                Outcome::Abandoned => findings.degrade(Mode::GameAbandoned.into()),
                Outcome::OneSided => findings.degrade(Mode::OneSidedResult.into()),
                Outcome::Agreed | Outcome::Disputed | Outcome::Unfinished => {}
            }
        }
        summary
    }

    /// The outcome of the first game; `abandoned` if none began.
    fn outcome(summary: &Summary) -> &'static str {
        let no_game = if summary.is_cut_short { Outcome::Unfinished } else { Outcome::Abandoned };
        summary.games.first().map_or(no_game, |game| game.outcome).into()
    }
}
