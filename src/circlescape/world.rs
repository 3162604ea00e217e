//! One run of CircleScape: builds the nodes, names their frames and has the trace judged.

use bytes::Bytes;
use rand::RngExt;
use xxhash_rust::xxh3::xxh3_64;

use super::checks::{Checks, Said, liveness};
use super::crowd::Conversation;
use super::crypto::{KeyLog, Keys};
use super::history::{History, fact};
use super::names::Mode;
use super::nodes::{Client, Config, Disk, Master, Slave, master_address};
use super::note::Fact;
use super::settings::{CircleScape, Role};
use super::summary::Summary;
use super::wire::{Frame, Message, Opcode, Route, upgrade_name};
use crate::node::{Node, Note};
use crate::seed::Seed;
use crate::sim::crowd::{Stride, Visitor};
use crate::sim::{Event, Findings, Happening, HostId, Label, Setup, Stuck, World};
use crate::time::Time;

const JUNK: &str = "JUNK";

pub(crate) struct CircleScapeWorld {
    seed: Seed,
    config: Config,
    disk: Disk,
    key_log: KeyLog,
    /// How often each host has booted.
    lives: Vec<u32>,
    /// The message last labelled, for its send event.
    sending: Option<Said>,
    watch_began: Time,
    history: History,
    checks: Checks,
}

fn passphrase(seed: Seed, owner: &str) -> String {
    hex::encode(seed.stream(&format!("passphrase/{owner}")).random::<[u8; 8]>())
}

impl CircleScapeWorld {
    pub(super) fn new(settings: &CircleScape, setup: &Setup) -> Self {
        let (seed, config) = (setup.seed(), Config::new(setup));
        let history = History::new(settings, config.beat, passphrase(seed, "master"));
        let ((disk, key_log), checks) = (Default::default(), Checks::new(&history));
        let lives = vec![0; history.names.len()];
        Self {
            seed,
            config,
            disk,
            key_log,
            lives,
            sending: None,
            watch_began: Time::ZERO,
            history,
            checks,
        }
    }

    /// The message in a frame, as its sender meant it, or else the frame's name.
    fn read(&self, from: HostId, to: HostId, bytes: &[u8]) -> Result<Said, &'static str> {
        let route = match [from, to].map(|host| self.history.settings.role(host)) {
            [Role::Client | Role::Visitor(_), _] => Route::FromClient,
            [_, Role::Client | Role::Visitor(_)] => Route::ToClient,
            [Role::Master, _] => Route::ToSlave,
            _ => Route::FromSlave,
        };
        let packet = match (route, upgrade_name(bytes)) {
            (Route::ToSlave | Route::FromSlave, _) => bytes.to_vec(),
            (_, Some(name)) => return Err(if bytes.ends_with(b"\r\n\r\n") { name } else { JUNK }),
            (_, None) => match Frame::decode(bytes).ok().flatten().ok_or(JUNK)?.0 {
                Frame { opcode: Opcode::Binary, payload, .. } => payload,
                frame => return Err(frame.opcode.name()),
            },
        };
        let opened = self.key_log.open(&packet);
        let message = Message::decode(route, opened.as_ref().unwrap_or(&packet)).or(Err(JUNK))?;
        Ok(Said { message, ciphertext: opened.map(|_| packet) })
    }

    /// Puts a fact on the timeline, and counts the failure mode that it shows.
    fn chronicle(&self, host: HostId, fact: &Fact, findings: &mut Findings) {
        let history = &self.history;
        let mode = match fact {
            Fact::OutOfStep { .. } => Some(Mode::OutOfStep),
            Fact::Delisted { slave } if history.running.contains(&history.host_at(*slave)) => {
                Some(Mode::LivingSlaveDelisted)
            }
            Fact::VisitFailed { .. } => Some(Mode::VisitFailed),
            Fact::GaveUp {} => Some(Mode::ClientGaveUp),
            _ => None,
        };
        mode.into_iter().for_each(|mode| findings.degrade(mode.into()));
        let name = |address| &history.names[history.host_at(address).0];
        let deed = match *fact {
            Fact::Listed { slave, .. } => format!("lists {}", name(slave)),
            Fact::Delisted { slave } => format!("delists {}", name(slave)),
            Fact::Updated { .. } | Fact::Keyed {} => return,
            // These come in long runs, of which the first tells enough.
            _ if history.times(host, fact) > 1 => return,
            Fact::OutOfStep { with } => format!("is out of step with {}", name(with)),
            _ => fact.to_string(),
        };
        findings.milestone(format!("{} {deed}", history.names[host.0]));
    }
}

impl World for CircleScapeWorld {
    type Summary = Summary;

    fn boot(&mut self, host: HostId) -> Box<dyn Node> {
        self.lives[host.0] += 1;
        let History { settings, names, secret, .. } = &self.history;
        let (name, life, config) = (&names[host.0], self.lives[host.0], self.config.clone());
        let stream = |purpose| self.seed.stream(&format!("host/{name}/{life}/{purpose}"));
        let keys = Keys { random: stream("keys"), log: self.key_log.clone() };
        let (own, place) = (passphrase(self.seed, name), (host.0 as u16, host.ip()));
        match settings.role(host) {
            Role::Master => {
                let watch = settings.watch_beats() * config.beat;
                Box::new(Master::new(config, keys, secret.clone(), self.disk.clone(), watch))
            }
            Role::Slave => {
                Box::new(Slave::new(config, keys, secret.clone(), place, stream("crowd")))
            }
            Role::Stranger => Box::new(Slave::new(config, keys, own, place, stream("crowd"))),
            Role::Client => {
                Box::new(Client::new(config, keys, name.clone(), own, stream("visits")))
            }
            Role::Visitor(nth) => {
                let talk = Conversation::new(keys, stream("visits"));
                Box::new(Visitor::new(talk, master_address(), &settings.crowd, nth))
            }
        }
    }

    fn label(&mut self, from: HostId, to: HostId, frame: &Bytes) -> Label {
        let read = self.read(from, to, frame);
        let label = match read.as_ref().map(|said| &said.message) {
            Ok(exchange @ (Message::KeyOffer { .. } | Message::KeyAnswer { .. })) => {
                Label { message: exchange.name(), content: 0 }
            }
            Ok(message) => Label { message: message.name(), content: xxh3_64(&message.encode()) },
            Err(name) => Label { message: name, content: xxh3_64(frame) },
        };
        self.sending = read.ok();
        label
    }

    fn reading(&self) -> Option<&dyn Note> {
        self.sending.as_ref().map(|said| &said.message as &dyn Note)
    }

    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings) {
        self.history.record(event);
        if let Happening::Boot(HostId(0)) = event.what {
            self.watch_began = event.at;
        }
        let sent = self.sending.take_if(|_| matches!(event.what, Happening::Send(_)));
        self.checks.observe(event, sent, &self.history, &mut findings.verdicts);
        Stride::chronicle(event.what, &self.history.names, findings);
        if let Some((host, fact)) = fact(event) {
            self.chronicle(host, fact, findings);
        }
    }

    fn deadline(&self) -> Option<Time> {
        liveness::deadline(&self.history)
    }

    fn progressed(&self) -> Time {
        // A slow clock stretches the watch tenfold at most.
        let settings = &self.history.settings;
        (self.watch_began + 10 * settings.watch_beats() * self.config.beat)
            .max(settings.crowd.end())
    }

    fn finish(&mut self, stuck: &[Stuck], findings: &mut Findings) -> Summary {
        self.checks.finish(stuck, &self.history, &mut findings.verdicts);
        Summary::of(&self.history)
    }

    fn outcome(summary: &Summary) -> &'static str {
        summary.directory.into()
    }
}
