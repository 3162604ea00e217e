//! From START_GAME to the last piece.

use std::collections::BTreeMap;
use std::time::Duration;

use super::super::requests::Answer;
use super::super::{LOBBY, PIECES, breach};
use super::entering::Lobby;
use super::news::{Deed, Topic};
use super::{Foreign, Moment};
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::{ClientMessage, LoadAnswer, PeerId};
use crate::sim::{ConnectionId, HostId};
use crate::time::Time;

const KINDS_OF_PIECE: u8 = 7;
/// A server may count down before it begins, and deals at its discretion, but not for ever.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Game {
    has_begun: bool,
    /// By number, each piece and who was first dealt it.
    pieces: BTreeMap<u64, (u8, HostId)>,
}

#[derive(Default)]
pub(super) struct Progress {
    is_loading: bool,
    /// When each LOADED_GAME came, and whom it could not reach.
    answers: Vec<(Time, Vec<PeerId>)>,
    /// The piece that it has asked for and not got, since when, and how often.
    lacks: Option<(u32, Time, u32)>,
}

impl Lobby {
    /// Takes a request that no news answers, and says whether the server may now be rid of its sender.
    pub(super) fn player_asks(
        &mut self,
        peer: PeerId,
        request: &ClientMessage,
        at: Moment<'_>,
    ) -> bool {
        let is_starting = self.standing_wishes(Deed::Start).any(|wish| wish.since == at.local);
        let Some(progress) = self.members.get_mut(&peer).map(|member| &mut member.progress) else {
            return false;
        };
        match request {
            ClientMessage::LoadedGame { answer } if progress.is_loading || is_starting => {
                let missing = if let LoadAnswer::Unreachable(peers) = answer {
                    peers.clone()
                } else {
                    Vec::new()
                };
                progress.answers.push((at.local, missing));
                *answer != LoadAnswer::Loaded
            }
            ClientMessage::GiveNewPieces { offset, .. } => {
                let (_, since, times) = progress
                    .lacks
                    .filter(|lack| lack.0 == *offset)
                    .unwrap_or((*offset, at.local, 0));
                progress.lacks = Some((*offset, since, times + 1));
                !progress.is_loading
            }
            ClientMessage::GameEnd { .. } => {
                progress.lacks = None;
                true
            }
            ClientMessage::LoadedGame { .. } | ClientMessage::KickUserFromLobby { .. } => true,
            _ => false,
        }
    }

    fn start(&mut self, at: Moment<'_>) {
        if self.game.is_none() {
            self.game = Some(Game::default());
            self.announce(
                Topic::Load,
                ("LOAD_GAME, though its lobby has started".to_owned(), "3.11"),
                None,
                at,
            );
        }
    }

    fn deal(&mut self, to: HostId, offset: u32, pieces: &[u8]) -> Verdict {
        let Some(game) = &mut self.game else { return Ok(()) };
        for (number, &piece) in (u64::from(offset)..).zip(pieces) {
            let (first, holder) = *game.pieces.entry(number).or_insert((piece, to));
            let flaw = match piece {
                KINDS_OF_PIECE.. => "and the seven pieces are 0 to 6".to_owned(),
                _ if piece != first => format!("but it dealt {} {first} there", host_name(holder)),
                _ => continue,
            };
            return breach(
                PIECES,
                Basis::Spec("3.14"),
                to,
                format_args!("deals {{}} {piece} as piece {number}, {flaw}"),
            );
        }
        Ok(())
    }
}

impl Foreign {
    pub(super) fn starts(&mut self, answer: Answer<'_>, at: Moment<'_>) -> Verdict {
        match self.seat_of(answer.connection) {
            Some((lobby, peer)) if lobby.creator.is_some_and(|creator| creator != peer) => answer
                .fail(LOBBY, Basis::Spec("3.11"), "0x00 (starting), though it is not the creator"),
            Some((lobby, peer)) if lobby.may_be_started_by(peer) => {
                lobby.start(at);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn loads(&mut self, to: ConnectionId, pieces: &[u8], at: Moment<'_>) -> Verdict {
        let host = self.clients[&to].host;
        let Some((lobby, peer)) = self.seat_of(to) else {
            return breach(
                LOBBY,
                Basis::Spec("3.12"),
                host,
                "sends {} LOAD_GAME, though it is in no lobby. Is a seat not freed?",
            );
        };
        let is_rightful = lobby.game.is_some()
            || lobby.creator.is_none()
            || lobby.standing_wishes(Deed::Start).any(|wish| wish.is_rightful);
        if let Some(wish) =
            lobby.standing_wishes(Deed::Start).find(|wish| wish.since == at.local && !is_rightful)
        {
            return breach(
                LOBBY,
                Basis::Spec("3.11"),
                wish.host,
                "starts a game at the word of {}, who is not the creator",
            );
        }
        lobby.start(at);
        lobby.is_told(Topic::Load, to);
        if lobby
            .members
            .get_mut(&peer)
            .is_some_and(|member| std::mem::replace(&mut member.progress.is_loading, true))
        {
            self.untracked = Some("what followed its second LOAD_GAME in one lobby");
            return Ok(());
        }
        lobby.deal(host, 0, pieces)
    }

    pub(super) fn begins(&mut self, to: ConnectionId, at: Moment<'_>) -> Verdict {
        let host = self.clients[&to].host;
        let fail = |why: String| {
            breach(
                LOBBY,
                Basis::Spec("3.13"),
                host,
                format_args!("sends {{}} BEGIN_GAME, though {why}"),
            )
        };
        let Some((lobby, _)) = self.seat_of(to) else {
            return fail("it is in no lobby. Is a seat not freed?".to_owned());
        };
        if lobby.game.as_ref().is_none_or(|game| !game.has_begun) {
            for (peer, member) in lobby.present() {
                let reaches_all = |(_, missing): &(Time, Vec<PeerId>)| {
                    missing.iter().all(|other| *other == peer || !lobby.is_present(*other))
                };
                if !member.progress.answers.iter().any(reaches_all) {
                    let why = if member.progress.answers.is_empty() {
                        "has not answered LOAD_GAME"
                    } else {
                        "has said that it cannot reach a player"
                    };
                    return fail(format!("{} {why}", host_name(member.host)));
                }
            }
            lobby.game.get_or_insert_default().has_begun = true;
            lobby.announce(
                Topic::Begin,
                ("BEGIN_GAME, though others have it".to_owned(), "3.13"),
                None,
                at,
            );
        }
        lobby.is_told(Topic::Begin, to);
        Ok(())
    }

    pub(super) fn deals(&mut self, to: ConnectionId, offset: u32, pieces: &[u8]) -> Verdict {
        let host = self.clients[&to].host;
        let Some((lobby, peer)) = self.seat_of(to) else { return Ok(()) };
        let covers = |wanted: u32| {
            wanted.checked_sub(offset).is_some_and(|place| (place as usize) < pieces.len())
        };
        lobby
            .members
            .entry(peer)
            .and_modify(|member| _ = member.progress.lacks.take_if(|lack| covers(lack.0)));
        lobby.deal(host, offset, pieces)
    }

    pub(super) fn keeps_the_game_going(&self, lobby: &Lobby, at: Moment<'_>) -> Verdict {
        let Some(game) = &lobby.game else { return Ok(()) };
        let players = lobby.present().map(|(_, member)| member);
        let is_sound = |member: &super::entering::Member| {
            at.history.is_honest(member.host) && !at.links.is_broken(member.connection)
        };
        let has_long_loaded = |member| {
            is_sound(member)
                && matches!(&member.progress.answers[..], [(since, missing)] if missing.is_empty() && at.has_waited(*since, LONGEST_WAIT))
        };
        let is_settled = lobby.news.is_empty() && lobby.members.len() == players.clone().count();
        if let Some(second) = players
            .clone()
            .nth(1)
            .filter(|_| !game.has_begun && is_settled && players.clone().all(has_long_loaded))
        {
            return breach(
                LOBBY,
                Basis::Spec("3.13"),
                second.host,
                "does not begin {}'s game, though all who are in its lobby loaded it 30 s ago",
            );
        }
        for member in players.filter(|member| is_sound(member)) {
            if let Some((offset, _, times)) = member
                .progress
                .lacks
                .filter(|&(_, since, times)| times > 2 && at.has_waited(since, LONGEST_WAIT))
            {
                return breach(
                    PIECES,
                    Basis::Spec("3.14"),
                    member.host,
                    format_args!(
                        "leaves {{}} without piece {offset}, for which it has asked {times} times in 30 s"
                    ),
                );
            }
        }
        Ok(())
    }
}
