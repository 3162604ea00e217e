//! Our server, made to show the quirks that a scenario puts in force.

mod store;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use rand::RngExt;
use rand::seq::SliceRandom;

pub(super) use self::store::QuirkyStore;
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::server::Server;
use crate::dgmt::wire::{JoinAnswer, Revision, ServerMessage};
use crate::node::{Input, LinkId, Node, Output, Outputs, Waiting};
use crate::seed::Stream;
use crate::sim::{FaultKind, Happening};
use crate::time::{Time, earliest};

const LATEST_PIECES: u64 = 8000;
const MOST_BITS: u8 = 4;

/// What the world, the server and its store share.
#[derive(Default)]
pub(super) struct Mood {
    in_force: RefCell<Vec<Quirk>>,
    /// By the server's clock: the time, and when the store next has an answer.
    now: Cell<Time>,
    store_due: Cell<Option<Time>>,
}

impl Mood {
    pub(super) fn follow(&self, what: Happening<'_>) {
        let (Happening::FaultStart(_, fault) | Happening::FaultEnd(_, fault)) = what else {
            return;
        };
        let FaultKind::Quirk(name) = fault.kind else { return };
        let (Ok(quirk), mut in_force) = (name.parse(), self.in_force.borrow_mut()) else { return };
        match in_force.iter().position(|other| *other == quirk) {
            Some(place) if matches!(what, Happening::FaultEnd(..)) => _ = in_force.remove(place),
            _ => in_force.push(quirk),
        }
    }

    fn has(&self, quirk: Quirk) -> bool {
        self.in_force.borrow().contains(&quirk)
    }
}

/// One player's pieces in its latest game.
#[derive(Default)]
struct Hand {
    /// Where the furthest batch ended.
    given: u32,
    was_ignored: bool,
    late: Vec<(Time, ServerMessage)>,
}

pub(super) struct QuirkyServer {
    server: Server,
    mood: Rc<Mood>,
    revision: Revision,
    random: Stream,
    hands: BTreeMap<LinkId, Hand>,
}

impl QuirkyServer {
    pub(super) fn new(server: Server, mood: Rc<Mood>, revision: Revision, random: Stream) -> Self {
        mood.store_due.set(None);
        Self { server, mood, revision, random, hands: BTreeMap::new() }
    }

    fn send(&self, link: LinkId, message: &ServerMessage, out: &mut Outputs) {
        out.send(
            link,
            message.encode_as(self.revision).expect("it is no longer than what the server sent"),
        );
    }

    fn pass_on(
        &mut self,
        link: LinkId,
        mut message: ServerMessage,
        is_answer: bool,
        out: &mut Outputs,
    ) {
        let shuffles = self.mood.has(Quirk::ShuffledLists);
        match &mut message {
            ServerMessage::LobbyList { lobbies } if shuffles => lobbies.shuffle(&mut self.random),
            ServerMessage::JoinedLobby { answer: JoinAnswer::Success(lobby), .. } if shuffles => {
                lobby.clients.shuffle(&mut self.random)
            }
            ServerMessage::LoadGame { pieces } => {
                _ = self.hands.insert(link, Hand { given: pieces.len() as u32, ..Hand::default() })
            }
            ServerMessage::NewPieces { offset, pieces } => {
                self.deal(link, *offset, pieces, is_answer, out);
                return self.deal_ahead(link, out);
            }
            _ => {}
        }
        self.send(link, &message, out);
        if matches!(message, ServerMessage::LoadGame { .. } | ServerMessage::BeginGame) {
            self.deal_ahead(link, out);
        }
    }

    fn deal_ahead(&mut self, link: LinkId, out: &mut Outputs) {
        if self.mood.has(Quirk::EarlyPieces)
            && let Some(offset) = self.hands.get(&link).map(|hand| hand.given)
            && let Some(pieces) = self.server.deal(link, offset, self.random.random())
        {
            self.deal(link, offset, &pieces, false, out);
        }
    }

    fn deal(
        &mut self,
        link: LinkId,
        offset: u32,
        pieces: &[u8],
        is_answer: bool,
        out: &mut Outputs,
    ) {
        let hand = self.hands.entry(link).or_default();
        if is_answer {
            hand.was_ignored = !hand.was_ignored && self.mood.has(Quirk::IgnoredRequests);
            if hand.was_ignored {
                return;
            }
        }
        hand.given = hand.given.max(offset + pieces.len() as u32);
        for batch in self.batches(offset, pieces) {
            if is_answer && self.mood.has(Quirk::LatePieces) {
                let due = self.mood.now.get()
                    + Duration::from_millis(self.random.random_range(0..=LATEST_PIECES));
                self.hands.entry(link).or_default().late.push((due, batch));
            } else {
                self.send(link, &batch, out);
            }
        }
    }

    fn batches(&mut self, offset: u32, pieces: &[u8]) -> Vec<ServerMessage> {
        let (len, random) = (pieces.len() as u8, &mut self.random);
        let mut cuts = vec![0, len];
        if self.mood.has(Quirk::OddBatches) {
            cuts.extend((1..MOST_BITS).map(|_| random.random_range(0..=len)));
            cuts.sort_unstable();
        }
        let mut batch = |ends: &[u8]| {
            let start = if random.random() { ends[0] } else { random.random_range(0..=ends[0]) };
            ServerMessage::NewPieces {
                offset: offset + u32::from(start),
                pieces: pieces[start.into()..ends[1].into()].to_vec(),
            }
        };
        let mut batches: Vec<ServerMessage> = cuts.windows(2).map(&mut batch).collect();
        batches.shuffle(random);
        batches
    }
}

impl Node for QuirkyServer {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        self.mood.now.set(now);
        self.server.handle(now, input, out);
        for output in Vec::from_iter(std::iter::from_fn(|| out.pop())) {
            match &output {
                Output::Send(link, frame) => match ServerMessage::decode_as(frame, self.revision) {
                    Ok(ServerMessage::Hello { .. }) | Err(_) => out.push(output),
                    Ok(message) => {
                        self.pass_on(*link, message, matches!(input, Input::Received(..)), out)
                    }
                },
                _ => out.push(output),
            }
        }
        let late = self.hands.iter_mut().flat_map(|(&link, hand)| {
            hand.late.extract_if(.., |(due, _)| *due <= now).map(move |(_, batch)| (link, batch))
        });
        for (link, batch) in late.collect::<Vec<_>>() {
            self.send(link, &batch, out);
        }
    }

    fn deadline(&self) -> Option<Time> {
        let late = self.hands.values().flat_map(|hand| &hand.late).map(|(due, _)| *due).min();
        earliest([self.server.deadline(), self.mood.store_due.get(), late])
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.server.waiting_for()
    }
}
