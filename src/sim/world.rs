//! What a protocol gives the simulator.

use std::collections::BTreeSet;
use std::fmt::{Debug, Display};

use bytes::Bytes;
use serde::Serialize;

use super::{
    Deed, Event, Fault, FaultKind, HostId, Hostile, Milestone, Preset, Rule, Setup, Stuck,
    Verdicts, own,
};
use crate::input::choose;
use crate::node::{Node, Note};
use crate::time::Time;

/// A protocol. A value of the type holds the settings that the protocol adds to a scenario.
pub trait Protocol: Clone + Debug + Default + Send + Sync + 'static {
    /// The state of one run.
    type World: World;

    /// The names that the protocol brings.
    fn catalogue() -> &'static Catalogue;

    /// The revision of the protocol that these settings speak, unless it is the default one. A
    /// trace records it, so that its frames can be decoded.
    fn other_revision(&self) -> Option<String> {
        None
    }

    /// The names in the catalogue that no run of these settings can reach.
    fn out_of_reach(&self) -> Vec<&'static str> {
        Vec::new()
    }

    /// The names of the hosts. A [`HostId`] is a place in this list.
    fn hosts(&self) -> Vec<String>;

    /// Draws the faults of `preset`, and any settings left open, from the seed.
    fn expand(&mut self, preset: Preset, setup: &mut Setup) -> Vec<Fault>;

    /// Settings that are each a step simpler, with `faults` fitted to them, for shrinking.
    fn simpler(&self, _faults: &[Fault]) -> Vec<(Self, Vec<Fault>)> {
        Vec::new()
    }

    /// Says what is wrong with the settings, if anything.
    fn check(&self) -> Result<(), String>;

    /// Prepares one run.
    fn world(&self, setup: &Setup, faults: &[Fault]) -> Self::World;
}

/// One run of a protocol: it builds the nodes, names their frames and judges the trace.
pub trait World: 'static {
    /// What the run came to, in the protocol's terms. Its keys join those of the JSON report,
    /// and its text is the middle of the summary.
    type Summary: Serialize + Display + Debug + Send;

    /// The program of `host`, at the start and after each restart.
    fn boot(&mut self, host: HostId) -> Box<dyn Node>;

    /// Names a frame. Called just before the frame's send event.
    fn label(&mut self, from: HostId, to: HostId, frame: &Bytes) -> Label;

    /// The frame last labelled, for traces and pages, if its bytes alone do not tell what it says.
    fn reading(&self) -> Option<&dyn Note> {
        None
    }

    /// Checks the invariants against one more event.
    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings);

    /// A note in words, if it is one that could help to explain a violation.
    fn caption(&self, _host: HostId, note: &dyn Note) -> Option<String> {
        (!note.is_routine()).then(|| note.to_string())
    }

    /// When the run should be called stuck, given what has happened so far.
    fn deadline(&self) -> Option<Time>;

    /// When the run last came closer to its end, in a way that it cannot do for ever. The default time
    /// limit counts from then.
    fn progressed(&self) -> Time {
        Time::ZERO
    }

    /// Makes the last checks. `stuck` is empty if every node finished.
    fn finish(&mut self, stuck: &[Stuck], findings: &mut Findings) -> Self::Summary;

    /// The word that a scenario's `[expect] outcome` is compared with.
    fn outcome(summary: &Self::Summary) -> &'static str;
}

/// A frame's name and fingerprint.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Label {
    /// The message's name.
    pub message: &'static str,
    /// A hash of the frame without its key, signature and ciphertext bytes.
    pub content: u64,
}

impl Label {
    /// A label with these fields.
    pub const fn new(message: &'static str, content: u64) -> Self {
        Self { message, content }
    }
}

/// What a protocol's hosts talk over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transport {
    /// Connections only.
    #[default]
    Tcp,
    /// Datagrams only.
    Udp,
    /// Some of each.
    Both,
}

/// A name and what it means.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Entry {
    /// The name, as users write it.
    pub name: &'static str,
    /// One line about it.
    pub summary: &'static str,
}

impl Entry {
    /// An entry with these fields.
    pub const fn new(name: &'static str, summary: &'static str) -> Self {
        Self { name, summary }
    }

    /// An enum's variants, by their names and doc comments.
    pub(crate) fn all<T>() -> Vec<Self>
    where
        T: strum::VariantArray + strum::EnumMessage + Copy + Into<&'static str>,
    {
        let entry = |&variant: &T| {
            Self::new(variant.into(), variant.get_documentation().unwrap_or_default())
        };
        T::VARIANTS.iter().map(entry).collect()
    }

    pub(crate) fn names(entries: &[Self]) -> Vec<&'static str> {
        entries.iter().map(|entry| entry.name).collect()
    }
}

// The invariants that the simulator itself checks.
pub(crate) const NO_PANIC: Entry = Entry { name: "no-panic", summary: "No host panics" };
pub(crate) const NEVER_ENDS: Entry = Entry {
    name: "never-ends",
    summary: "A run that sets no time limit comes closer to its end in every hour of simulated time",
};

/// Listed by a protocol that can seat programs.
pub(crate) const PROGRAM: Entry =
    Entry { name: "program", summary: "A node that is a program keeps to the node protocol" };

/// The names that a protocol brings.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Catalogue {
    /// The protocol's own name.
    pub name: &'static str,
    /// What it runs on, which decides the kinds of fault that apply.
    pub transport: Transport,
    /// Every message.
    pub messages: Vec<&'static str>,
    /// Every note that its nodes tell. A fault can follow one, as it can follow a message.
    pub notes: Vec<&'static str>,
    /// What a node's user can do, as kinds of fault.
    pub acts: Vec<Entry>,
    /// Those of the acts that no other preset than `deep` draws.
    pub(crate) deep_acts: Vec<&'static str>,
    /// The defences that can be turned off.
    pub defences: Vec<Entry>,
    /// The invariants, apart from the simulator's own `no-panic` and `never-ends`.
    pub invariants: Vec<Entry>,
    /// The rules that make up those invariants.
    pub(crate) rules: Vec<&'static Rule>,
    /// The words that [`World::outcome`] can give.
    pub outcomes: Vec<&'static str>,
    /// The ways in which a run can degrade, as told to [`Findings::degrade`].
    pub modes: Vec<Entry>,
    /// The marks that stand for answer codes. A search reports which it reached.
    pub answers: Vec<&'static str>,
    /// The marks that stand for cheats.
    pub cheats: Vec<&'static str>,
    /// Those of the cheats that no other preset than `deep` draws.
    pub(crate) deep_cheats: Vec<&'static str>,
    /// The marks that stand for the fouls that `deep` has a cheat commit.
    pub(crate) fouls: Vec<&'static str>,
    /// The marks that stand for rare branches.
    pub branches: Vec<&'static str>,
    /// The legal oddities of one host, and that host's name.
    pub(crate) quirks: (Vec<Entry>, &'static str),
    /// The fields of a message, if the protocol's hosts can be hostile.
    pub(crate) fields_of: Option<fn(&str) -> Vec<&'static str>>,
    /// By group, the marks that `deep` sets for a message or fault in a state. Each begins with that one's name.
    pub(crate) situations: Vec<(&'static str, Vec<&'static str>)>,
}

impl Catalogue {
    /// What a fault can follow.
    pub(crate) fn cues(&self) -> Vec<&'static str> {
        [&self.messages[..], &self.notes, &self.branches].concat()
    }

    /// Every kind of fault that applies, at its default strength, with its summary.
    pub(crate) fn fault_kinds(&self) -> Vec<(FaultKind, &'static str)> {
        let acts = self.acts.iter().map(|act| (FaultKind::Act(act.name), act.summary));
        let hostile = Deed::ALL.into_iter().filter(|_| self.fields_of.is_some());
        let quirks =
            self.quirks.0.iter().map(|quirk| (FaultKind::Quirk(quirk.name), quirk.summary));
        FaultKind::BUILT_IN
            .into_iter()
            .filter(|(kind, _)| kind.bears_on(self.transport))
            .chain(acts)
            .chain(
                hostile
                    .map(|(deed, summary)| (FaultKind::Hostile(Hostile::new(deed, "")), summary)),
            )
            .chain(quirks)
            .collect()
    }

    /// Whether no other preset than `deep` draws `kind`.
    pub(crate) fn is_deep(&self, kind: FaultKind) -> bool {
        kind.is_deep() || self.deep_acts.contains(&kind.name())
    }

    /// The kind of fault that a user means by `word`.
    pub(crate) fn fault_kind(&self, word: &str) -> Result<FaultKind, String> {
        let kinds = self.fault_kinds();
        let names: Vec<&str> = kinds.iter().map(|(kind, _)| kind.name()).collect();
        let elsewhere = FaultKind::BUILT_IN.into_iter().find(|(kind, _)| {
            !kind.bears_on(self.transport) && crate::input::same_name(word, kind.name())
        });
        if let Some((kind, _)) = elsewhere {
            let [needs, has] =
                if self.transport == Transport::Tcp { ["UDP", "TCP"] } else { ["TCP", "UDP"] };
            return Err(format!(
                "the fault kind `{}` exists only for {needs}, and {} uses {has}",
                kind.name(),
                self.name
            ));
        }
        Ok(kinds[choose("fault kind", word, &names)?].0)
    }

    /// Its own rules and the simulator's.
    pub(crate) fn all_rules(&self) -> Vec<&'static Rule> {
        let seats_programs = self.invariants.iter().any(|it| it.name == PROGRAM.name);
        let of_programs = [own::TURN_ENDS.id, own::NODE_PROTOCOL.id];
        let own = own::RULES.iter().filter(|it| seats_programs || !of_programs.contains(&it.id));
        let own = own.map(|&it| if it.id == own::NO_FLOOD.id { self.flood_rule() } else { it });
        self.rules.iter().copied().chain(own).collect()
    }

    pub(crate) fn rule(&self, id: &str) -> Option<&'static Rule> {
        self.all_rules().into_iter().find(|rule| rule.id == id)
    }

    pub(super) fn flood_rule(&self) -> &'static Rule {
        let has_bounded = self.invariants.iter().any(|it| it.name == own::NO_FLOOD.invariant);
        if has_bounded { &own::NO_FLOOD } else { &own::NO_ENDLESS_FLOOD }
    }

    pub(crate) fn all_invariants(&self) -> Vec<Entry> {
        [&self.invariants[..], &[NO_PANIC, NEVER_ENDS]].concat()
    }
}

/// Where a world puts what it finds: violations, milestones, failure modes and marks.
#[derive(Debug, Default)]
pub struct Findings {
    pub(crate) verdicts: Verdicts,
    pub(super) timeline: Vec<Milestone>,
    pub(super) modes: BTreeSet<&'static str>,
    pub(super) marks: BTreeSet<&'static str>,
    pub(super) is_cut_short: bool,
    /// The run is healthy, and its settings give it no end.
    pub(crate) is_endless: bool,
}

impl Findings {
    /// Records that `invariant` is broken, and which hosts it concerns. Only its first breach is
    /// kept: later ones mostly follow from it.
    pub fn violate(&mut self, invariant: &'static str, hosts: &[HostId], detail: impl Display) {
        self.verdicts.violate(invariant, invariant, hosts, detail.to_string());
    }

    /// Puts a line on the run's timeline.
    pub fn milestone(&mut self, text: impl Into<String>) {
        const MOST: usize = 50_000;
        let text = match self.timeline.len() {
            ..MOST => text.into(),
            MOST => "(the timeline is full, and leaves the rest out)".to_owned(),
            _ => return,
        };
        self.timeline.push(Milestone { at: self.now(), text });
    }

    /// Records that the run shows one of the catalogue's failure modes.
    pub fn degrade(&mut self, mode: &'static str) {
        self.modes.insert(mode);
    }

    /// Records that the run reached one of the catalogue's answers, cheats or branches.
    pub fn mark(&mut self, name: &'static str) {
        self.marks.insert(name);
    }

    /// Ends the run at once, for a violation that would otherwise grow without bound.
    pub fn halt(&mut self) {
        self.verdicts.halt();
    }

    pub(crate) fn is_halted(&self) -> bool {
        self.verdicts.is_halted
    }

    /// Whether the time limit has stopped the run.
    pub(crate) fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }

    /// The time of the event being judged.
    pub fn now(&self) -> Time {
        self.verdicts.now
    }
}
