//! Dishonest players. Each is an honest bot whose frames are tampered with on their way out, so
//! the honest code has no hook for cheating.

mod forgery;
mod foul;
pub(super) mod hostile;
mod impostor;
mod recording;

use bytes::Bytes;
use rand::RngExt;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use self::forgery::{Retelling, counterfeits, forgeries, junk};
use self::impostor::Disguise;
use self::recording::Recording;
use crate::dgmt::client::{Act, Bot, Kit, Plan};
use crate::dgmt::names::defence::Defence;
use crate::dgmt::wire::{
    ClientMessage, Frame, Link, PeerMessage, Revision, RoundData, RoundHash, Signed,
};
use crate::node::{Glimpse, Input, LinkId, Node, Output, Outputs, Waiting};
use crate::seed::Stream;
use crate::tetris::{Board, FoulKind};
use crate::time::Time;

/// How many rounds after its impossible move a teleporter leaves, knowing that it has been seen.
const GETAWAY: u32 = 25;
/// The tricks that repeat do so every this many rounds, and this many times.
const PERIOD: u32 = 10;
const REPEATS: u32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Trick {
    /// Cheat: tells half of its peers different rounds from the rest
    TwoFaced,
    /// Cheat: replays old rounds and chat, its own and others', also from earlier games
    Replayer,
    /// Cheat: sends false signatures, and relays its own words under another's id
    Forger,
    /// Cheat: places pieces in mid-air, then leaves
    Teleporter,
    /// Cheat: lies in its hash list, about another's rounds or its own
    HashLiar,
    /// Cheat: claims in GAME_END to have won
    ResultLiar,
    /// Cheat: refuses to relay
    Hoarder,
    /// Cheat: stops sending rounds, but stays connected
    Staller,
    /// Cheat: never answers LOAD_GAME, but stays connected
    Sleeper,
    /// Cheat: sends bytes that are no message, to its peers and the server
    JunkSender,
    /// Cheat: opens a link to one peer in another's name
    Impostor,
    /// Cheat: commits any one of the game's fouls, then leaves
    Fouler,
    /// Cheat: sends rounds and chat with a signature that is empty, cut short or borrowed
    Counterfeiter,
}

impl Trick {
    /// Those that no other preset than `deep` draws.
    pub(crate) const DEEP: [Self; 2] = [Self::Fouler, Self::Counterfeiter];

    /// Those that every preset draws from. An impostor gets nowhere against a signed handshake.
    pub(crate) fn drawn_in(revision: Revision) -> Vec<Self> {
        let works = |trick: &Self| *trick != Self::Impostor || !revision.authenticates_links();
        Self::VARIANTS.iter().copied().filter(|it| works(it) && !Self::DEEP.contains(it)).collect()
    }

    pub(crate) fn name(self) -> &'static str {
        self.into()
    }

    pub(crate) fn summary(self) -> &'static str {
        self.get_documentation().unwrap_or_default()
    }
}

/// How far a fouler has come in its game.
#[derive(Clone, Copy)]
enum Plot {
    None,
    /// It waits for a board that allows this foul. It has the one of its next move.
    Waiting(FoulKind, Option<Board>),
    Committed {
        round: u32,
    },
}

pub(crate) struct Cheat {
    bot: Bot,
    trick: Trick,
    random: Stream,
    /// The round in which it starts to cheat.
    onset: u32,
    /// Whether a hash-liar lies about its own last round, which can be proved.
    brazen: bool,
    plot: Plot,
    retelling: Retelling,
    recording: Recording,
    wants_out: bool,
    wants_disguise: bool,
    disguise: Option<Disguise>,
    revision: Revision,
}

impl Cheat {
    pub(crate) fn new(trick: Trick, plan: Plan, mut kit: Kit, mut random: Stream) -> Self {
        // The others acknowledge the rounds as retold, which the bot within does not know.
        kit.defences = kit.defences.without(Defence::CompareHashes);
        let (onset, brazen) = (random.random_range(5..50), random.random());
        let revision = kit.revision;
        let (retelling, recording) = (Retelling::default(), Recording::new(revision));
        Self {
            bot: Bot::new(plan, kit),
            trick,
            random,
            onset,
            brazen,
            plot: Plot::None,
            retelling,
            recording,
            wants_out: false,
            wants_disguise: false,
            disguise: None,
            revision,
        }
    }

    /// What goes out on `link` in place of `bytes`.
    fn tamper(&mut self, link: LinkId, bytes: Bytes) -> Vec<Bytes> {
        let Ok(frame) = Frame::decode_as(&bytes, self.revision) else { return vec![bytes] };
        if let (Trick::Replayer, Some((_, peer))) = (self.trick, self.bot.seated()) {
            self.recording.keep(peer.id(), &bytes);
        }
        match (self.trick, frame) {
            (Trick::Hoarder, Frame::Peer(PeerMessage::MessageFrom(_)))
            | (Trick::Sleeper, Frame::Client(ClientMessage::LoadedGame { .. })) => Vec::new(),
            (Trick::JunkSender, Frame::Client(ClientMessage::GameEnd { .. })) => {
                vec![bytes, junk(Link::Server, &mut self.random)]
            }
            (Trick::ResultLiar, Frame::Client(ClientMessage::GameEnd { mut results })) => {
                let me = self.bot.seated().map(|(_, peer)| peer.id());
                for result in results.iter_mut().filter(|result| Some(result.peer_id) == me) {
                    (result.rank, result.score) = (1, result.score + 100);
                }
                ClientMessage::GameEnd { results }.encode_as(self.revision).into_iter().collect()
            }
            (_, Frame::Peer(PeerMessage::Round(round))) => {
                self.tamper_with_round(link, &round, &bytes).unwrap_or(vec![bytes])
            }
            _ => vec![bytes],
        }
    }

    fn study_the_board(&mut self) {
        let seated = self.bot.seated();
        let board = seated.as_ref().and_then(|(_, peer)| Some(peer.position()?.0));
        self.plot = match self.plot {
            _ if seated.is_none() => Plot::None,
            Plot::None => Plot::Waiting(foul::choose(&mut self.random), board),
            Plot::Waiting(foul, _) => Plot::Waiting(foul, board),
            committed => committed,
        };
    }

    fn impersonate(&mut self, input: Input<'_>, out: &mut Outputs) {
        let wants_disguise = std::mem::take(&mut self.wants_disguise);
        let Some((kit, peer)) = self.bot.seated() else { return };
        if wants_disguise && let Some(disguise) = Disguise::dial(peer, out) {
            out.mark(self.trick);
            self.disguise = Some(disguise);
        }
        self.disguise.iter_mut().for_each(|disguise| disguise.handle(kit, input, out));
    }

    fn tamper_with_round(
        &mut self,
        link: LinkId,
        round: &Signed<RoundData>,
        bytes: &Bytes,
    ) -> Option<Vec<Bytes>> {
        let (kit, peer) = self.bot.seated()?;
        let (me, listener) = (peer.id(), peer.peer_on(link)?);
        let onset = match self.trick {
            Trick::Replayer | Trick::Fouler => 0,
            _ => self.onset,
        };
        let since = round.body().round.checked_sub(onset)?;
        let on_the_beat = since % PERIOD == 0 && since < PERIOD * REPEATS;
        let and_then = |extra: Vec<Bytes>| [vec![bytes.clone()], extra].concat();
        Some(match self.trick {
            Trick::TwoFaced if peer.others().position(|other| other == listener)? % 2 == 1 => {
                vec![self.retelling.retell(kit, me, round, |data| data.moves.clear())]
            }
            Trick::Teleporter => {
                self.wants_out |= since == GETAWAY;
                vec![self.retelling.retell(kit, me, round, |data| {
                    data.moves.iter_mut().for_each(|played| played.y += 3)
                })]
            }
            Trick::Fouler => {
                let mut moves = None;
                match self.plot {
                    Plot::Committed { round } => self.wants_out |= since == round + GETAWAY,
                    Plot::Waiting(foul, board) if since >= self.onset / 2 => {
                        let position = board.zip(peer.position().map(|(_, pieces)| pieces))?;
                        let truth = round.body().moves.first()?;
                        moves = Some(foul::commit(foul, truth, position, &mut self.random)?);
                        self.plot = Plot::Committed { round: since };
                    }
                    _ => return None,
                }
                let edit = |data: &mut RoundData| moves.into_iter().for_each(|it| data.moves = it);
                vec![self.retelling.retell(kit, me, round, edit)]
            }
            Trick::Counterfeiter if on_the_beat => {
                let victim = peer.others().find(|other| *other != listener).unwrap_or(listener);
                let lent = self
                    .recording
                    .signature_of(victim)
                    .unwrap_or_else(|| round.signature().clone());
                and_then(counterfeits(kit, (victim, lent), round, &mut self.random))
            }
            Trick::HashLiar => {
                let lie = |data: &mut RoundData| {
                    let entry =
                        data.hashes.iter_mut().find(|entry| (entry.peer_id == me) == self.brazen);
                    entry
                        .into_iter()
                        .for_each(|entry| entry.hash = RoundHash(self.random.random()));
                };
                vec![self.retelling.retell(kit, me, round, lie)]
            }
            Trick::Staller => Vec::new(),
            Trick::Impostor if since == 0 => {
                self.wants_disguise =
                    self.disguise.as_ref().is_none_or(|old| old.lobby() != peer.lobby());
                return None;
            }
            Trick::Replayer if on_the_beat => {
                // Its own old rounds could prove it a cheat, so it keeps those for the last beat.
                let own = since == PERIOD * (REPEATS - 1);
                and_then(self.recording.sample(me, own, &mut self.random))
            }
            Trick::Forger if on_the_beat => {
                let victim = peer.others().find(|other| *other != listener).unwrap_or(listener);
                and_then(forgeries(kit, victim, round.body()))
            }
            Trick::JunkSender if on_the_beat && self.random.random() => {
                and_then(vec![junk(Link::Peer, &mut self.random)])
            }
            _ => return None,
        })
    }
}

impl Node for Cheat {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        if self.trick == Trick::Fouler {
            self.study_the_board();
        }
        self.bot.handle(now, input, out);
        if let (Trick::Replayer | Trick::Counterfeiter, Input::Received(link, bytes)) =
            (self.trick, input)
        {
            let speaker = self.bot.seated().and_then(|(_, peer)| peer.peer_on(link));
            self.recording.overhear(link, speaker, bytes);
        }
        for output in std::iter::from_fn(|| out.pop()).collect::<Vec<_>>() {
            match output {
                Output::Send(link, bytes) => {
                    let frames = self.tamper(link, bytes.clone());
                    if frames != [bytes] {
                        out.mark(self.trick);
                    }
                    frames.into_iter().for_each(|frame| out.send(link, frame));
                }
                other => out.push(other),
            }
        }
        self.impersonate(input, out);
        if std::mem::take(&mut self.wants_out) {
            self.bot.handle(now, Input::Act(Act::Leave.into()), out);
        }
    }

    fn deadline(&self) -> Option<Time> {
        self.bot.deadline()
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.bot.waiting_for()
    }

    fn glimpse(&self) -> Glimpse {
        self.bot.glimpse()
    }
}
