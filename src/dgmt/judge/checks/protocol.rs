//! Honest players say only what the protocol lets them, going by what each has been told.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::dgmt::judge::facts::handshake::{Step, is_handshake};
use crate::dgmt::judge::facts::speech::Gist;
use crate::dgmt::judge::facts::states::{Stage, State};
use crate::dgmt::judge::facts::stays::Phase;
use crate::dgmt::judge::rules::{
    HANDSHAKE_IN_TURN, OWN_SESSION, PLAYER_FRAMES_DECODE, REQUEST_IN_STATE, ROUND_IN_TIME,
    SAID_ONCE,
};
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::{ClientMessage, Frame, PeerMessage, Revision};
use crate::sim::{ConnectionId, Happening, Packet, Rule, Verdicts};
use crate::time::Time;

/// A client may act on a state for this long after it has read of a later one. To the server, that is
/// no different from a frame that crosses its own.
const AFTERTHOUGHT: Duration = Duration::from_secs(5);
/// Rounds take 100 ms. A timer may be a little fast, and a little ahead.
const SHORTEST_ROUND: Duration = Duration::from_millis(95);
const HEAD_START: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Client {
    /// The states that it has left or is about to enter, each until when by its waking time.
    also: Vec<(State, Time)>,
    /// What it has sent that it may send only once in its state.
    spent: Vec<&'static str>,
}

#[derive(Default)]
pub(crate) struct Protocol {
    clients: BTreeMap<ConnectionId, Client>,
}

impl Check for Protocol {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        match event {
            Event::PeerSends(packet, message) if facts.is_honest(packet.from) => {
                peer_sends(packet, message, facts, verdicts)
            }
            Event::ClientSends(packet, message) => {
                self.client_sends(packet, message, facts, verdicts)
            }
            Event::ClientReads(packet, message) => {
                let before = facts.states.on(packet.connection).read;
                if before.after(message, facts.settings.revision).stage != before.stage {
                    let client = self.clients.entry(packet.connection).or_default();
                    client.spent.clear();
                    client.also.push((before, verdicts.waking(packet.to) + AFTERTHOUGHT));
                }
            }
            Event::Other(Happening::Send(packet)) if packet.from != SERVER => {
                let error = Frame::decode_as(packet.bytes, facts.settings.revision).err();
                let why = error.map_or("on the wrong kind of link".to_owned(), |error| {
                    format!("that does not decode: {error}")
                });
                judge(&PLAYER_FRAMES_DECODE, packet, Some(&why), verdicts);
            }
            Event::Other(Happening::Close { connection, peer: SERVER, .. }) => {
                self.clients.remove(&connection);
            }
            _ => {}
        }
    }
}

#[inline]
fn judge(rule: &'static Rule, packet: Packet<'_>, flaw: Option<&str>, verdicts: &mut Verdicts) {
    verdicts.require(rule, &[packet.from, packet.to], flaw.is_none(), || {
        let (from, to) = (host_name(packet.from), host_name(packet.to));
        format!("{from} sends {to} {} {}", packet.message, flaw.unwrap_or_default())
    });
}

impl Protocol {
    fn client_sends(
        &mut self,
        packet: Packet<'_>,
        message: &ClientMessage,
        facts: &Facts,
        verdicts: &mut Verdicts,
    ) {
        use ClientMessage::{GameEnd, Hello, LoadedGame, Login, SealedLogin};
        let client = self.clients.entry(packet.connection).or_default();
        let (state, waking) =
            (facts.states.on(packet.connection).read, verdicts.waking(packet.from));
        client.also.retain(|(_, until)| waking <= *until);
        let is_allowed = |state| allows(state, message, facts.settings.revision);
        judge(&PLAYER_FRAMES_DECODE, packet, None, verdicts);
        let is_out_of_place = !is_allowed(state) && !client.also.iter().any(|it| is_allowed(it.0));
        let flaw = is_out_of_place.then(|| state.stage.to_string());
        judge(&REQUEST_IN_STATE, packet, flaw.as_deref(), verdicts);
        if matches!(message, Hello { .. } | LoadedGame { .. } | GameEnd { .. }) && is_allowed(state)
        {
            let flaw =
                client.spent.contains(&packet.message).then(|| format!("twice {}", state.stage));
            judge(&SAID_ONCE, packet, flaw.as_deref(), verdicts);
            client.spent.push(packet.message);
        }
        // It need not wait for the answer before it goes on.
        if matches!(message, Login { .. } | SealedLogin { .. }) {
            client.also.push((State::at(Stage::LoggedIn), waking + AFTERTHOUGHT));
        }
    }
}

fn allows(
    State { stage, is_creator, .. }: State,
    message: &ClientMessage,
    revision: Revision,
) -> bool {
    use {ClientMessage as M, Stage as S};
    match message {
        M::Hello { .. } => stage == S::Stranger,
        M::KeepAlive | M::CreateUser { .. } | M::SealedCreateUser { .. } => stage >= S::Welcomed,
        M::Login { .. } | M::SealedLogin { .. } => stage == S::Welcomed,
        M::GetLobbyList => stage >= S::LoggedIn,
        // In 1.1.0.1, a member may ask for another lobby.
        M::CreateLobby { .. } | M::JoinLobby { .. } => {
            stage == S::LoggedIn || (stage > S::LoggedIn && !revision.seats_the_creator())
        }
        M::LeaveLobby => stage >= S::Member,
        M::StartGame | M::KickUserFromLobby { .. } => stage >= S::Member && is_creator,
        M::LoadedGame { .. } => stage == S::Loading,
        M::GiveNewPieces { .. } => stage >= S::Loading,
        M::GameEnd { .. } => stage == S::Playing,
    }
}

#[inline]
fn peer_sends(packet: Packet<'_>, message: &PeerMessage, facts: &Facts, verdicts: &mut Verdicts) {
    let Some(end) = facts.links.get(packet.connection).map(|it| it.end(packet.from)) else {
        return;
    };
    // What follows a false handshake is a matter for `links`.
    if (!matches!(end.step, Step::Up(_)) || is_handshake(packet.message)) && end.refusal.is_none() {
        let flaw = match (end.step, message) {
            (Step::Dialled, PeerMessage::Hello { .. } | PeerMessage::ConnectionRequest(_))
            | (Step::Heard(_), PeerMessage::ConnectionAccepted(_))
            | (Step::Answering(_, Some(_)), PeerMessage::ConnectionAcknowledged(_))
            | (Step::Answering(_, None), PeerMessage::Hello { .. }) => None,
            _ if is_handshake(packet.message) => Some("out of turn"),
            _ => Some("before the handshake is done"),
        };
        return judge(&HANDSHAKE_IN_TURN, packet, flaw, verdicts);
    }
    if !facts.speech.is_repeat {
        speaks(packet, message, facts, verdicts);
    }
}

fn speaks(packet: Packet<'_>, message: &PeerMessage, facts: &Facts, verdicts: &mut Verdicts) {
    let Some(stay) = facts.stay_behind(packet) else { return };
    let session = match (message, &facts.speech.gist) {
        (PeerMessage::Round(round), _) | (_, Gist::NewRound { signed: round, .. }) => {
            let (number, played) =
                (round.body().round, verdicts.local(packet.from) - stay.since.local);
            let flaw = if stay.game.is_none() {
                Some("before BEGIN_GAME".to_owned())
            } else {
                (stay.phase == Phase::Playing && played + HEAD_START < SHORTEST_ROUND * number)
                    .then(|| {
                        let played = played.as_secs_f64();
                        format!("{number} only {played:.1} s into its game, at 100 ms a round")
                    })
            };
            judge(&ROUND_IN_TIME, packet, flaw.as_deref(), verdicts);
            round.body().session_id
        }
        (_, Gist::Line(author, line))
            if facts.settings.revision.binds_chat() && author.is_none_or(|it| it == stay.me) =>
        {
            line.body().session_id
        }
        _ => return,
    };
    judge(
        &OWN_SESSION,
        packet,
        (session != stay.session).then_some("of another session"),
        verdicts,
    );
}
